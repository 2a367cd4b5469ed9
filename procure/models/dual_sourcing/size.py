"""How large a problem is, and how large it may be."""

import math
from functools import lru_cache

import numpy as np

from procure.errors import Unsolvable
from procure.models.dual_sourcing.prices import Chain
from procure.models.dual_sourcing.problem import Problem

MOST_STATES = 3_000_000
MOST_OPERATIONS = 5e11
_MOST_PERIODS_AHEAD = 100_000
ADVICE = (
    "Raise numerics.quantity_step or numerics.price_step, cap the stock with numerics.inventory_range, "
    "or state the problem in longer periods (for a price history: procure fit FILE --resample month)"
)


@lru_cache(maxsize=256)
def periods_ahead(
    chain: Chain, contract_price: float, holding_cost: float, discount: float, periods: int | None
) -> int:
    """For how many periods it can pay to buy ahead, if demand is certain and nothing is reserved."""
    rows = chain.rows if chain.depends_on == "price" else chain.stationary[None, :]
    cheapest = np.minimum(chain.values, contract_price)
    worth = chain.values
    limit = min(periods or math.inf, _MOST_PERIODS_AHEAD)
    ahead = 1
    while ahead < limit:
        held = discount * (rows @ worth) - holding_cost
        if np.all(held <= cheapest):
            break
        worth = np.minimum(held, chain.values)
        ahead += 1
    return ahead


def first_bottom(problem: Problem) -> int:
    opening = math.floor(problem.opening)
    return min(problem.limits[0], opening) if problem.limits else min(opening, 0) - 2 * problem.high_demand


def first_range(problem: Problem) -> tuple[int, int]:
    """The spec's inventory range, or a first guess at one that does not bind."""
    if problem.limits:
        return first_bottom(problem), problem.limits[1]
    costs = (problem.contract_price, problem.holding_cost, problem.discount)
    ahead = periods_ahead(problem.chain, *costs, problem.periods)
    return first_bottom(problem), math.ceil(1.1 * ahead * problem.mean_demand) + problem.high_demand


def first_rows(problem: Problem) -> int:
    low, high = first_range(problem)
    return max(high, math.ceil(problem.opening)) - low


def states(problem: Problem, rows: int) -> int:
    return (rows + problem.most_demand) * max(len(problem.chain.values), problem.mixing.shape[0])


def operations(problem: Problem, rows: int) -> float:
    """Roughly, for a whole search over the reservation."""
    per_row = len(problem.chain.values) * (len(problem.mixing) + 20) + problem.regimes * problem.most_demand
    sweeps = problem.periods or 100 * math.sqrt(max(problem.chain.memory / 15, 1))
    return 10.0 * rows * per_row * sweeps


def excess(problem: Problem, rows: int) -> str | None:
    """Why the problem is too large, if it is."""
    if states(problem, rows) <= MOST_STATES and operations(problem, rows) <= MOST_OPERATIONS:
        return None
    return (
        f"too large to solve: about {rows:,} inventory levels by {len(problem.chain.values):,} prices, which is "
        f"{states(problem, rows):,} states and {operations(problem, rows):.0e} operations "
        f"(the limits are {MOST_STATES:,} and {MOST_OPERATIONS:.0e}). {ADVICE}"
    )


def require_fit(problem: Problem, rows: int) -> None:
    if reason := excess(problem, rows):
        raise Unsolvable(reason)
