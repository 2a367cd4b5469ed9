"""The exact dynamic program in whole units, for any mix of capacities and fixed costs. With M(y) = E min(D, y):

    G_i(y) = c_i y + h'_i M(y) + f_(i+1)(y)
    f_i(x) = -c_i x - h'_i M(x) + min(G_i(x), K_i + min over x < y <= x + Q_i of G_i(y))

Row m of a table is for m contracts still to be signed; without a limit there is one row.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from procure.errors import NotApplicable, Unsolvable
from procure.models.common import windows
from procure.models.options.instance import OptionPortfolio, Portfolio, Terms
from procure.uncertainty.laws import Array

_MOST_STATES = 10_000_000


class Recursion:
    def __init__(self, instance: OptionPortfolio, contracts: Sequence[Terms], most: float = math.inf) -> None:
        self.instance, self.contracts, self.limited = instance, contracts, int(instance.limit_matters)
        self.rows = (instance.max_contracts or 0) + 1 if self.limited else 1
        self.top = int(min(instance.most_worth_reserving(), most))
        if self.rows * self.top > _MOST_STATES:
            raise Unsolvable(
                f"too large to solve: {self.rows * self.top:,} states, and the limit is {_MOST_STATES:,}. "
                "State quantities in a larger unit"
            )
        self.served = instance.demand.whole.limited_mean(np.arange(self.top + 1))
        self.last = np.tile(instance.mean_spot_price * (instance.demand.whole.mean - self.served), (self.rows, 1))

    def _stage(self, number: int, later: Array) -> Array:
        terms = self.contracts[number]
        # Beyond its own reach a contract changes nothing.
        reach = min(self.instance.reach(terms), self.top)
        execution, table = terms.effective_price * self.served[: reach + 1], later.copy()
        best = table[:, : reach + 1]
        best += execution
        piece = windows.Piece(1, int(min(terms.capacity, reach)), terms.fixed_cost, terms.reservation_price)
        # From the top, so that each row reads the one below before that changes.
        for row in reversed(range(self.limited, self.rows if piece.most else 0)):
            windows.offer(best[row], best[row - 1] if self.limited else best[row].copy(), piece)
        best -= execution
        return table

    def stages(self) -> Iterator[tuple[Terms, Array]]:
        """Each contract i with f_(i+1)."""
        return zip(self.contracts, windows.backward_tables(self.last, self._stage, len(self.contracts)), strict=True)

    def solve(self) -> Portfolio:
        reserved, total, row = {}, 0, self.rows - 1
        for terms, later in self.stages():
            if row < self.limited:
                break
            stop = int(min(total + terms.capacity, self.top)) + 1
            costs = later[row - self.limited, total:stop] + terms.effective_price * (
                self.served[total:stop] - self.served[total]
            )
            costs += terms.fixed_cost + terms.reservation_price * np.arange(stop - total)
            costs[0] = later[row, total]
            reserved[terms.name] = units = int(windows.near_least(costs)[0])
            total, row = total + units, row - self.limited * (units > 0)
        return Portfolio(reserved)


def _optimum(instance: OptionPortfolio, contracts: Sequence[Terms]) -> Portfolio:
    return Recursion(instance, contracts, most=sum(terms.capacity for terms in contracts)).solve()


def exact(instance: OptionPortfolio) -> Portfolio:
    """The optimum in whole units. Ties go to the contract that is executed later."""
    return _optimum(instance, instance.useful)


def ignore_fixed_costs(instance: OptionPortfolio) -> Portfolio:
    """The portfolio that would be optimal without fixed costs; it is charged them all the same."""
    return _optimum(instance, [terms._replace(fixed_cost=0.0) for terms in instance.useful])


@dataclass(frozen=True)
class Thresholds:
    """By x, the units reserved from earlier contracts: under s, signing pays; above s', up to S, it does not."""

    s: int
    s_prime: int
    S: int
    """The total that this contract would bring the reservation to with no capacity or fixed cost."""


def thresholds(instance: OptionPortfolio) -> dict[str, Thresholds]:
    """The critical levels of the PRM-CK policy (section 4.4 of the paper), in order of execution."""
    if instance.limit_matters:
        raise NotApplicable("the thresholds are not defined under max_contracts")
    recursion = Recursion(instance, instance.useful)
    found = {terms.name: Thresholds(0, 0, 0) for terms in instance.terms}
    for terms, later in recursion.stages():
        cost = (
            terms.reservation_price * np.arange(recursion.top + 1) + terms.effective_price * recursion.served + later[0]
        )
        target = int(windows.near_least(cost)[0])
        signed = np.full(len(cost), np.inf)
        windows.offer(signed, cost, windows.Piece(0, int(min(terms.capacity, recursion.top)), terms.fixed_cost, 0.0))
        advantage, slack = (signed - cost)[: target + 1], windows.tie_tolerance(cost[target])
        s = int(np.argmax(advantage >= -slack))
        found[terms.name] = Thresholds(s, int(np.flatnonzero(advantage <= slack).max(initial=0)), target)
    return found
