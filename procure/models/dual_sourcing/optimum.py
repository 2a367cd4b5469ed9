"""The optimal reservation and levels, on an inventory range that is shown not to matter."""

import math
from dataclasses import dataclass
from functools import lru_cache

from procure.models.common.search import least_minimiser
from procure.models.dual_sourcing.evaluation import evaluate
from procure.models.dual_sourcing.problem import Problem
from procure.models.dual_sourcing.size import first_bottom, first_range, require_fit
from procure.models.dual_sourcing.values import COST_TOLERANCE, TIE, Solution, ValueIteration


@dataclass(frozen=True)
class Optimum:
    cost: float
    """With the reservation's price; per step."""
    solution: Solution
    iteration: ValueIteration


@lru_cache(maxsize=8)
def iteration_on(problem: Problem, low: int, high: int) -> ValueIteration:
    require_fit(problem, max(high, math.ceil(problem.opening)) - low)
    return ValueIteration(problem, low, high)


def _best_capacity(iteration: ValueIteration, reservation_price: float, guess: int) -> int:
    problem, known = iteration.problem, iteration.known
    # No unit of capacity can save more than the whole premium of the dearest price.
    if reservation_price >= problem.chain.values[-1] - problem.contract_price:
        return 0
    rent, tie = reservation_price * problem.weight, TIE * problem.cost_scale / max(problem.mean_demand / 10, 1)
    best = least_minimiser(
        lambda size: iteration.estimate(size).cost + rent * size, 0, [0, *known, guess, guess + 1], tie
    )
    # Rough costs settle it if both neighbours are worse beyond doubt.
    least = iteration.solve(best).cost + rent * best
    rivals = {size: iteration.estimate(size) for size in (best - 1, best + 1) if size >= 0}
    if all(rival.cost + rent * size - rival.error > least + 2 * tie for size, rival in rivals.items()):
        return best
    return least_minimiser(lambda size: iteration.solve(size).cost + rent * size, 0, [best, *rivals], tie)


def optimise(
    problem: Problem, reservation_price: float, capacity: int | None, guess: float | None = None, top: int | None = None
) -> Optimum:
    """`capacity` fixes the reservation, and `guess` says where to start the search.

    `top` is for a problem without a usable spot market: it bounds the levels of a reservation too small to reach them.
    """
    low, high = first_range(problem) if top is None or problem.limits else (first_bottom(problem), top)
    while True:
        iteration = iteration_on(problem, low, high)
        best = capacity
        if best is None:
            best = _best_capacity(iteration, reservation_price, round(problem.mean_demand if guess is None else guess))
        solution = iteration.solve(best)
        optimum = Optimum(solution.cost + reservation_price * best * problem.weight, solution, iteration)
        if problem.limits:
            return optimum
        # Levels are highest with no reservation; a top that none of them reaches changes nothing.
        highest = iteration.solve(0 if capacity is None and top is None else best).levels
        if max(highest.spot.max(), highest.contract.max()) >= high and (top is None or best > problem.mean_demand):
            high *= 2
        # Extending V linearly understates every reservation's cost, and the evaluator gives this one's true cost.
        # Where the two meet, the policy is optimal.
        elif (
            evaluate(problem, solution.levels).cost(problem) > solution.cost + 20 * COST_TOLERANCE * problem.cost_scale
        ):
            low *= 2
        else:
            return optimum
