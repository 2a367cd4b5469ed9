"""The optimal reservation and levels, on an inventory range that is shown not to matter."""

import math
from dataclasses import dataclass

from procure.models.common.search import least_minimiser
from procure.models.common.solves import SharedSolves, cached_solve
from procure.models.dual_sourcing.evaluation.evaluator import evaluate
from procure.models.dual_sourcing.lattice import size
from procure.models.dual_sourcing.lattice.problem import Problem
from procure.models.dual_sourcing.optimum.values import ROUGH, Estimate, ValueIteration
from procure.models.dual_sourcing.policy import Levels
from procure.rounding import exceeds


@dataclass(frozen=True)
class Search:
    """The costs of reservations on one range.

    Each solve starts from that of `anchor`, and not from whichever came before it, so that it can be shared.
    """

    solves: SharedSolves
    iteration: ValueIteration
    anchor: float

    @cached_solve
    def _anchored(self) -> Estimate:
        return self.rough(self.anchor)

    def rough(self, capacity: float) -> Estimate:
        if self.iteration.problem.periods:
            return self.solves.once(self.iteration.over_horizon, capacity)
        start = None if capacity in (0, self.anchor) else self._anchored
        return self.solves.once(self.iteration.without_end, capacity, ROUGH, start)

    def precise(self, capacity: float, precision: float | None = None) -> Estimate:
        problem, rough = self.iteration.problem, self.rough(capacity)
        precision = precision or problem.precision
        # With a horizon it is exact, and with no reservation it often is.
        if 2 * rough.error <= 1e-3 * precision * problem.cost_scale:
            return rough
        return self.solves.once(self.iteration.without_end, capacity, precision, rough)

    def levels(self, estimate: Estimate) -> Levels:
        return self.solves.once(self.iteration.levels, estimate)

    def _never_pays(self, reservation_price: float) -> bool:
        """No unit of capacity can save more than the whole premium of the dearest price."""
        problem = self.iteration.problem
        return not exceeds(problem.chain.values[-1], problem.contract_price + reservation_price)

    def roughly_best(self, reservation_price: float) -> int:
        if self._never_pays(reservation_price):
            return 0
        problem, guess = self.iteration.problem, round(self.anchor)
        rent = reservation_price * problem.weight
        return least_minimiser(lambda one: self.rough(one).cost + rent * one, 0, [0, guess, guess + 1], _tie(problem))

    def best(self, reservation_price: float) -> int:
        if self._never_pays(reservation_price):
            return 0
        problem, best = self.iteration.problem, self.roughly_best(reservation_price)
        rent, tie = reservation_price * problem.weight, _tie(problem)
        # Rough costs settle it if both neighbours are worse beyond doubt.
        least = self.precise(best).cost + rent * best
        neighbours = [one for one in (best - 1, best + 1) if one >= 0]
        if all(self.rough(one).cost + rent * one - self.rough(one).error > least + 2 * tie for one in neighbours):
            return best
        return least_minimiser(lambda one: self.precise(one).cost + rent * one, 0, [best, *neighbours], tie)


def _tie(problem: Problem) -> float:
    """A step of capacity that saves no more than this is not reserved."""
    return 10 * problem.precision * problem.cost_scale / max(problem.demand.mean / 10, 1)


@dataclass(frozen=True)
class Optimum:
    cost: float
    """With the reservation's price; per step."""
    levels: Levels
    estimate: Estimate
    iteration: ValueIteration


def search_on(solves: SharedSolves, problem: Problem, low: int, high: int, anchor: float) -> Search:
    return Search(solves, solves.once(ValueIteration, problem, low, high), anchor)


def _reaches_top(search: Search, estimate: Estimate) -> bool:
    return search.levels(estimate).highest >= search.iteration.high


def _backlog_outruns_range(problem: Problem, levels: Levels, low: int) -> bool:
    """With no spot level and little spare capacity, the backlog's steady state is long and takes long to compute."""
    if not (problem.averaged and problem.backorder_cost and levels.capacity) or levels.spot.max() > -math.inf:
        return False
    # Kingman's bound on the mean backlog is sd^2 / (2 spare).
    return problem.demand.sd**2 > 2 * (levels.capacity - problem.demand.mean) * -low


def optimise(
    solves: SharedSolves, problem: Problem, reservation_price: float, capacity: float | None, guess: float | None = None
) -> Optimum:
    """`capacity` fixes the reservation, and `guess` says where to start the search. Both are in steps."""
    low, high = solves.once(size.first_range, problem)
    anchor = round(problem.demand.mean if guess is None else guess) if capacity is None else capacity
    while True:
        search = search_on(solves, problem, low, high, anchor)
        # Levels are highest with no reservation; a top that none of them reaches changes nothing.
        if not problem.limits and problem.spot_market and _reaches_top(search, search.rough(capacity or 0)):
            high *= 2
            continue
        best = search.best(reservation_price) if capacity is None else capacity
        estimate = search.precise(best)
        levels = search.levels(estimate)
        optimum = Optimum(estimate.cost + reservation_price * best * problem.weight, levels, estimate, search.iteration)
        if problem.limits:
            return optimum
        # With no spot market, stock is worth holding for ever; but only spare capacity can build any.
        if not problem.spot_market and best > problem.demand.mean and _reaches_top(search, estimate):
            high *= 2
            continue
        if _backlog_outruns_range(problem, levels, low):
            low *= 2
            continue
        # Extending V linearly understates every reservation's cost, and the evaluator gives this one's true cost.
        # Where the two meet, the policy is optimal.
        understated = evaluate(solves, problem, levels).cost(problem) - estimate.cost
        if understated <= 20 * problem.precision * problem.cost_scale:
            return optimum
        low *= 2
