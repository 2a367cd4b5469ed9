"""The least backorder cost at which the optimal plan meets a fill rate."""

import math
from dataclasses import replace

from procure.errors import Unsolvable
from procure.models.purchase_plan.evaluation.evaluator import evaluate
from procure.models.purchase_plan.grid import Grid
from procure.models.purchase_plan.optimum.induction import Induction
from procure.models.purchase_plan.ordering.best import BestOrdering
from procure.models.purchase_plan.stated.terms import Terms

# Times the cost of a unit.
_LEAST_COST, _GREATEST_COST = 1e-6, 1e4
_PRECISION = 1.01
_MOST_ROUNDS = 4


def _fill_rate(grid: Grid) -> float:
    return evaluate(grid.problem, grid.optimum).fill_rate


def _least_cost_with_these_contracts(grid: Grid, target: float, low: float, high: float) -> float:
    """Reservations move little with the cost, and holding them fixed spares a search for each trial."""
    optimum = grid.optimum

    def meets(cost: float) -> bool:
        problem = replace(optimum.problem, shortage_cost=cost)
        ordering = BestOrdering(Induction(problem, optimum.induction.span), optimum.reserved)
        return evaluate(problem, ordering).fill_rate >= target

    # The answer is seldom far from the cost that was last tried, which is one end of the bracket.
    factor, downward = 1.1, grid.shortage_cost == high
    while high > _PRECISION * low:
        middle = math.sqrt(low * high)
        trial = max(high / factor, middle) if downward else min(low * factor, middle)
        low, high = (low, trial) if meets(trial) else (trial, high)
        factor *= factor
    return high


def grid_meeting(terms: Terms, target: float) -> Grid:
    """It is the very grid of a spec that states the cost which is found."""
    low, greatest = _LEAST_COST * terms.unit_scale, _GREATEST_COST * terms.unit_scale
    best: Grid | None = None
    cost = min(max(terms.holding_cost * target / (1 - target) / 4, terms.unit_scale / 100), greatest)
    for attempt in range(100):
        grid = Grid(terms, cost)
        if (reached := _fill_rate(grid)) >= target:
            best = grid
        elif cost >= greatest:
            raise Unsolvable(
                f"no plan meets a fill rate of {100 * target:g}%: the capacities and the storage limit allow "
                f"{100 * reached:.4g}% at most. Lower fill_rate, or add a source or storage"
            )
        else:
            low = cost
        high = best.shortage_cost if best else greatest
        if best and (high <= _PRECISION * low or attempt >= 2 * _MOST_ROUNDS):
            break
        if attempt >= _MOST_ROUNDS:
            cost = math.sqrt(low * high) if best else min(2 * cost, greatest)
        else:
            cost = _least_cost_with_these_contracts(grid, target, low, high)
        if best is grid and cost == high:
            break
        if cost == high and (best or cost > 30 * low):
            # These contracts cannot meet it. A higher cost may sign others.
            cost = min(math.sqrt(low * high), 30 * low)
    assert best is not None
    return best
