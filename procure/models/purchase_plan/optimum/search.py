"""The best reservations: a local search, and then a proof by branch and bound where that is affordable."""

import heapq
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple

from procure import rounding
from procure.models.common.search import least_minimiser
from procure.models.purchase_plan.optimum.choices import choices_of
from procure.models.purchase_plan.optimum.descent import Descent, Point
from procure.models.purchase_plan.optimum.induction import Induction

Box = tuple[tuple[int, int], ...]
"""For each open contract, the first and the last of its choices."""

# In the nominal seconds of `Induction.effort`.
_ROUGH_EFFORT, _FINE_EFFORT, _PROOF_EFFORT, _EXACT_PROOF_EFFORT = 3.0, 1.5, 0.5, 6.0
# Minima this close on the rough lattice may change places on the fine one.
_CLOSE = 1e-3


class Found(NamedTuple):
    reserved: dict[str, float]
    search: Literal["exhaustive", "local"]


class Search:
    def __init__(self, fine: Induction, rough: Induction) -> None:
        self.fine, self.rough, self.terms = fine, rough, fine.terms
        self.open = {name: source for name, source in self.terms.sources.items() if source.is_open}
        self.choices = [choices_of(fine, source) for source in self.open.values()]
        # So that of equal costs, the smallest reservation wins.
        self._rent = 10 * fine.problem.tie / self.terms.mean_demand

    def _reserved(self, point: Point) -> dict[str, float]:
        amounts = (round(amount) if amount % 1 == 0 else amount for amount in point)
        return self.terms.signed | dict(zip(self.open, amounts, strict=True))

    def _cost_on(self, induction: Induction) -> Callable[[Point], float]:
        return lambda point: induction.cost(self._reserved(point)) + self._rent * sum(point)

    def _descent(self, induction: Induction, effort: float) -> Descent:
        most = induction.solves + effort / induction.effort
        return Descent(self._cost_on(induction), self.choices, self.terms.mean_demand, lambda: induction.solves > most)

    def _is_convex_in_one(self) -> bool:
        terms = self.terms
        if len(self.open) > 1 or any(source.signing_fee for source in self.open.values()):
            return False
        if not all(source.is_linear for source in terms.sources.values()):
            return False
        return not self.fine.problem.counts_exactly or not self._may_have_dents()

    def _may_have_dents(self) -> bool:
        """Small ones, which only an exact lattice would show."""
        terms, outlook = self.terms, self.fine.problem.outlook
        committing = [source for source in terms.sources.values() if source.take_or_pay]
        lowest = min(float(values[0]) for values in outlook.values)
        if any(source.take_or_pay < 1 or source.lowest_price(lowest) < 0 for source in committing):
            return True
        dearest_left = float(terms.closing_values(outlook.values[-1]).max())
        if terms.loses_sales and dearest_left > self.fine.problem.shortage_cost + terms.holding_cost:
            return True
        # Above a ceiling nothing can be ordered, which matters if the position can get there.
        lead_times = sorted({source.lead_time for source in terms.sources.values()})
        ceilings = [terms.highest(period, lead) for period in range(terms.periods) for lead in lead_times]
        return any(rounding.exceeds(earlier, later) for earlier, later in pairwise([terms.opening, *ceilings]))

    def _convex_minimum(self) -> Point:
        values = self.choices[0].values.tolist()

        def best_place(induction: Induction, guess: int) -> int:
            cost = self._cost_on(induction)
            # Beyond the last choice the cost stays, which ends the search.
            place = least_minimiser(lambda n: cost((values[min(n, len(values) - 1)],)), 0, [guess, guess + 1], 0)
            return min(place, len(values) - 1)

        guess = values.index(self.choices[0].nearest(self.terms.mean_demand))
        return (values[best_place(self.fine, best_place(self.rough, guess))],)

    def _local_minimum(self) -> Point:
        rough, fine = self._descent(self.rough, _ROUGH_EFFORT), self._descent(self.fine, _FINE_EFFORT)
        step, rough_step = self.fine.nodes.step, self.rough.nodes.step
        first, *others = rough.from_several_starts(min(rough_step, self.terms.mean_demand / 8))
        close = rough.cost(first) + _CLOSE * self.fine.problem.cost_scale * self.terms.periods
        found = [fine.settled(first, min(2 * step, rough_step), step)]
        for other in others:
            if rough.cost(other) <= close:
                found.append(other if fine.is_spent() or not any(other) else fine.settled(other, step, step))
        return min(found, key=fine.cost)

    def _ends(self, box: Box) -> tuple[Point, Point]:
        lows, highs = zip(
            *((own.values[low], own.values[high]) for own, (low, high) in zip(self.choices, box, strict=True)),
            strict=True,
        )
        return tuple(map(float, lows)), tuple(map(float, highs))

    def _bound(self, box: Box) -> float:
        """No reservation in the box beats the capacity of its top at the fees and commitments of its bottom."""
        low, high = self._ends(box)
        least = self._reserved(low)
        return self.terms.fees(least) + self._rent * sum(low) + self.fine.cost_without_fees(self._reserved(high), least)

    def _halves(self, box: Box) -> list[Box]:
        """Cut where the bound gives away most."""
        terms, gifts = self.terms, []
        for source, low, high in zip(self.open.values(), *self._ends(box), strict=True):
            per_unit = terms.periods * ((source.reservation_price or 0) + source.take_or_pay * terms.unit_scale)
            gifts.append((per_unit + self._rent) * (high - low) + (source.signing_fee if high > low == 0 else 0))
        place = gifts.index(max(gifts))
        first, last = box[place]
        middle = (first + last) // 2
        return [(*box[:place], half, *box[place + 1 :]) for half in ((first, middle), (middle + 1, last))]

    def _proved(self, best: Point, effort: float) -> tuple[Point, bool]:
        """The best that it finds, and whether it is sure."""
        least, most_solves = self._cost_on(self.fine)(best), self.fine.solves + effort / self.fine.effort
        whole = tuple((0, len(own.values) - 1) for own in self.choices)
        boxes = [(self._bound(whole), whole)]
        while boxes and boxes[0][0] < least:
            if self.fine.solves > most_solves:
                return best, False
            bound, box = heapq.heappop(boxes)
            if all(first == last for first, last in box):
                best, least = self._ends(box)[0], bound
            else:
                for half in self._halves(box):
                    heapq.heappush(boxes, (self._bound(half), half))
        return best, True

    def best(self) -> Found:
        if not self.open:
            return Found(dict(self.terms.signed), "exhaustive")
        if self._is_convex_in_one():
            return Found(self._reserved(self._convex_minimum()), "exhaustive")
        point, is_sure = self._local_minimum(), False
        if self.fine.problem.is_exact:
            point, is_sure = self._proved(point, _EXACT_PROOF_EFFORT)
        elif len(self.open) == 1 or self.fine.problem.counts_exactly:
            point, is_sure = self._proved(point, _PROOF_EFFORT)
        return Found(self._reserved(point), "exhaustive" if is_sure else "local")
