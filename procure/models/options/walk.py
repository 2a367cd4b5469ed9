"""Walk-and-Stop in its polynomial form, for capacities without fixed costs.

The paper pins a contract at q + x >= Q - 1, which is one unit too soon; here it is q + x >= Q.
"""

from bisect import bisect_left

import numpy as np

from procure.errors import NotApplicable
from procure.models.options.instance import OptionPortfolio, Portfolio
from procure.uncertainty.laws import Array


class Walk:
    def __init__(self, instance: OptionPortfolio) -> None:
        self.demand, self.spot, self.top = (
            instance.demand.whole,
            instance.mean_spot_price,
            instance.most_worth_reserving(),
        )
        table = np.array([terms[1:4] for terms in instance.useful], dtype=np.float64).reshape(-1, 3)
        self.reservation_prices, effective, self.capacities = table.T
        self.price_rises = np.diff(effective, append=self.spot)
        self.pinned: list[int] = []

    def _winner(self, reserved: Array, pointer: int) -> int:
        """Who gets the next unit: a free contract from `pointer` on, or the spot market, last. Ties go to the later."""
        # One more unit from j moves every later boundary up by one, onto a cheaper source.
        savings = self.price_rises * self.demand.survival(np.cumsum(reserved))
        changes = np.append(self.reservation_prices - np.cumsum(savings[::-1])[::-1], 0.0)
        changes[:pointer] = changes[self.pinned] = np.inf
        return int(np.flatnonzero(changes <= changes.min() + 1e-13 * self.spot)[-1])

    def _run_length(self, reserved: Array, winner: int) -> int:
        """How many units in a row `winner` gets, by bisection, up to its capacity."""

        def loses_after(units: int) -> bool:
            trial = reserved.copy()
            trial[winner] += units
            return self._winner(trial, winner) != winner

        return bisect_left(range(int(min(self.capacities[winner], self.top + 1))), True, lo=1, key=loses_after)

    def solve(self) -> Array:
        while True:
            reserved = np.zeros(len(self.capacities))
            reserved[self.pinned] = self.capacities[self.pinned]
            pointer = 0
            while (winner := self._winner(reserved, pointer)) < len(reserved):
                reserved[winner] = self._run_length(reserved, winner)
                if reserved[winner] >= self.capacities[winner]:
                    self.pinned.append(winner)
                    break
                pointer = winner + 1
            else:
                return reserved


def walk_and_stop(instance: OptionPortfolio) -> Portfolio:
    if any(terms.fixed_cost for terms in instance.terms):
        raise NotApplicable("walk_and_stop is for contracts without fixed costs; use exact")
    if instance.limit_matters:
        raise NotApplicable("walk_and_stop cannot limit the number of contracts; use exact")
    walk, names = Walk(instance), [terms.name for terms in instance.useful]
    reserved = dict(zip(names, map(int, walk.solve()), strict=True))
    return Portfolio(reserved, saturation_order=[names[position] for position in walk.pinned])
