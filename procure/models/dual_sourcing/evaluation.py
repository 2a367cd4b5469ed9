"""The exact cost of any policy, from the law of inventory. It shares no logic with value iteration."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from procure.errors import Unsolvable
from procure.models.dual_sourcing import flow_kernels as kernels
from procure.models.dual_sourcing.fixed_point import settle
from procure.models.dual_sourcing.policy import Levels
from procure.models.dual_sourcing.problem import Problem
from procure.models.dual_sourcing.size import require_fit
from procure.uncertainty.laws import Array

_PROBABILITY_TOLERANCE = 3e-11
_RANGE_TOLERANCE = 1e-9
_NOTICEABLE = 1e-5


@dataclass(frozen=True)
class Flows:
    """Means per period, in steps. With a horizon, periods count by their discount factors."""

    contract: float
    spot: float
    spot_outlay: float
    stock: float
    backlog: float
    spill: float
    """How much inventory lies under the bottom of the range."""
    bottom_binds: bool = False

    def parts(self, problem: Problem) -> dict[str, float]:
        per_period = {
            "contract purchases": problem.contract_price * self.contract,
            "spot purchases": self.spot_outlay,
            "holding": problem.holding_cost * self.stock,
            "backorders": problem.backorder_cost * self.backlog if problem.backorder_cost else 0.0,
        }
        return {name: problem.weight * value for name, value in per_period.items()}

    def cost(self, problem: Problem) -> float:
        return sum(self.parts(problem).values())


def _levels_in_use(problem: Problem, levels: Levels) -> Array:
    used = np.append(levels.spot, levels.contract[:, problem.dear] if levels.capacity else [])
    return used[np.isfinite(used)]


def _flows_on(problem: Problem, levels: Levels, low: int) -> Flows:
    chain = problem.chain
    high = int(max(_levels_in_use(problem, levels).max(initial=0), math.ceil(problem.opening)))
    convolution, repeats = problem.blocking(high + 2 - low)
    rows = math.ceil((high + 2 - low) / len(convolution)) * len(convolution)
    require_fit(problem, rows)
    capacity = np.where(problem.dear, min(levels.capacity, 2 * rows), 0).astype(np.int32)
    contract_rows, spot_rows = (
        np.clip(table - low, -1, rows - 1).astype(np.int32) for table in (levels.contract, levels.spot)
    )
    stock, backlog = problem.stock_and_backlog(low, rows)

    split = (rows + 1) * len(chain.values)
    state = np.zeros(split + (rows + problem.most_demand) * problem.regimes)
    before, after = state[:split].reshape(rows + 1, -1), state[split:].reshape(-1, problem.regimes)
    after[rows:] = chain.stationary if problem.regimes > 1 else 1.0
    opening = np.clip(np.arange(rows) + low + 1.0 - (high if problem.averaged else problem.opening), 0, 1)
    before[1:] = opening[:, None] * chain.stationary

    # Endless discounting is a steady state in which 1 - a of the flow starts afresh each period.
    carried = 1.0 if problem.periods else problem.discount
    dynamics = kernels.Dynamics(
        carried * problem.mixing,
        convolution,
        repeats,
        problem.demand_at_least,
        (1 - carried) * opening,
        chain.stationary,
        problem.linked,
    )
    orders = kernels.tabulate(rows, capacity, contract_rows[0], spot_rows[0])
    if not problem.periods:
        kernels.advance(dynamics, orders, before, after)
        settle(partial(kernels.sweep, dynamics, orders, before, after), state, _PROBABILITY_TOLERANCE)
        return Flows(*kernels.expectations(orders, before, chain.values, stock, backlog).tolist())
    totals = np.zeros(6)
    for period in range(problem.periods):
        if 0 < period < len(spot_rows):
            orders = kernels.tabulate(rows, capacity, contract_rows[period], spot_rows[period])
        totals += problem.discount**period * kernels.expectations(orders, before, chain.values, stock, backlog)
        kernels.advance(dynamics, orders, before, after)
    return Flows(*(totals / problem.weight).tolist())


def _runaway_flows(problem: Problem, levels: Levels) -> Flows | None:
    """The flows of a policy that cannot keep up with demand, if that costs nothing. None for a stable policy."""
    stationary = problem.chain.stationary
    if not problem.averaged or stationary[np.isfinite(levels.spot[0])].sum() > 0:
        return None
    uptime = float(stationary[problem.dear & np.isfinite(levels.contract[0])].sum())
    supply = levels.capacity * uptime
    if supply > problem.mean_demand * (1 + 1e-9) or (uptime > 1 - 1e-12 and levels.capacity >= problem.most_demand):
        return None
    if problem.backorder_cost == 0:
        return Flows(supply, 0.0, 0.0, 0.0, math.inf, 0.0)
    raise Unsolvable(
        f"unstable: the policy buys at most {supply * problem.step:g} a period and cannot keep up with a mean demand "
        f"of {problem.mean_demand * problem.step:g}, so its cost is infinite. Reserve more, or buy on the spot market"
    )


@lru_cache(maxsize=64)
def evaluate(problem: Problem, levels: Levels) -> Flows:
    runaway = _runaway_flows(problem, levels)
    if runaway:
        return runaway
    lowest = int(min(_levels_in_use(problem, levels).min(initial=0), math.floor(problem.opening)))
    # A spec's own bottom is kept, as in value iteration, unless the policy reaches under it.
    floor = min(problem.limits[0], lowest - (lowest < 0)) if problem.limits else -math.inf
    # A backlog builds up only at prices where nothing is bought on the spot market.
    depth = 5 if levels.capacity and levels.spot.min() == -math.inf else 1
    low = int(max(lowest - depth * problem.high_demand, floor))
    flows = _flows_on(problem, levels, low)
    unit_error = (
        problem.chain.values[-1] - problem.chain.values[0] + problem.price_scale + problem.backorder_cost
    ) * problem.weight
    while True:
        tolerance = (_NOTICEABLE if low == floor else _RANGE_TOLERANCE) * problem.cost_scale
        # With no contract, a backlog's cost is exactly linear.
        if (not levels.capacity and low < 0) or flows.spill * unit_error <= tolerance:
            return flows
        next_low = 2 * low - problem.high_demand
        next_low = next_low if low == floor else int(max(next_low, floor))
        deeper = _flows_on(problem, levels, next_low)
        moved = abs(deeper.cost(problem) - flows.cost(problem)) > tolerance
        if low == floor:
            return replace(flows, bottom_binds=moved)
        if not moved:
            return deeper
        low, flows = next_low, deeper
