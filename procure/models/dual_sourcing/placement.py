"""Putting a Policy on the lattice and through the evaluator."""

import math
from dataclasses import astuple, dataclass, replace
from numbers import Real

import numpy as np

from procure.errors import Unsolvable
from procure.models.dual_sourcing.evaluation import Flows, evaluate
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.policy import Levels, Policy, is_rule, tabulate_level
from procure.models.dual_sourcing.problem import Problem, at_constant_price
from procure.models.dual_sourcing.refinement import (
    TARGET_PCT,
    Discretised,
    discretised,
    finer_in_price,
    for_simple_policies,
)
from procure.uncertainty.laws import Array

_SAMPLES_PER_CELL = 16
# Against simulation, the mean of the samples was off by about a tenth of their spread.
_SHARE_OF_SPREAD = 1 / 8


@dataclass(frozen=True)
class Placement:
    grid: Discretised
    levels: Levels
    flows: Flows
    error_pct: float | None
    warnings: list[str]


def _levels_at(problem: Problem, policy: Policy, prices: Array) -> tuple[Levels, float]:
    """The levels in whole steps, and the most that rounding moved one."""
    both = (policy.contract_level, policy.spot_level if policy.spot_market else -math.inf)
    exact = (
        np.array(np.broadcast_arrays(*(tabulate_level(one, prices, problem.periods) for one in both))) / problem.step
    )
    tables, finite = np.floor(exact + 0.5), np.isfinite(exact)
    moved = np.abs(tables[finite] - exact[finite]).max(initial=0)
    tables = np.minimum(tables, problem.limits[1]) if problem.limits else tables
    return Levels(math.floor(policy.reservation / problem.step + 0.5), tables[0], tables[1]), moved


def _flows(problem: Problem, levels: Levels, spot_market: bool) -> Flows:
    if spot_market:
        return evaluate(problem, levels)
    if np.any(levels.contract != levels.contract[:, :1]):
        raise Unsolvable("with no spot market, the contract level cannot depend on the spot price")
    alone = Levels(levels.capacity, levels.contract[:, :1].copy(), levels.spot[:, :1].copy())
    return evaluate(at_constant_price(problem, problem.contract_price), alone)


def _across_cells(problem: Problem, policy: Policy) -> tuple[Flows, float]:
    """The mean flows of a rule read at points across each grid price's cell, and their error in percent.

    A rule such as "buy when the price is under 10" jumps between grid prices, where one reading would misplace it.
    """
    prices, positions = problem.chain.values, np.arange(len(problem.chain.values))
    samples = []
    for shift in (np.arange(_SAMPLES_PER_CELL) + 0.5) / _SAMPLES_PER_CELL - 0.5:
        levels, _ = _levels_at(problem, policy, np.interp(positions + shift, positions, prices))
        samples.append(_flows(problem, levels, policy.spot_market))
    costs = [flows.cost(problem) for flows in samples]
    *means, binds = np.mean([astuple(flows) for flows in samples], axis=0).tolist()
    error = 100 * _SHARE_OF_SPREAD * (max(costs) - min(costs)) / (abs(costs[0]) or problem.cost_scale)
    return replace(Flows(*means), bottom_binds=binds > 0), error


def _needs_sampling(grid: Discretised, policy: Policy) -> bool:
    approximates_prices = grid.error_pct is not None and not grid.problem.chain.exact
    return approximates_prices and (is_rule(policy.contract_level) or is_rule(policy.spot_level))


def _sampled(instance: DualSourcing, first: Discretised, policy: Policy) -> tuple[Discretised, Flows, float | None]:
    """A price grid fine enough for the rule, its flows there, and the whole error in percent."""
    # An array of levels is tied to its own grid.
    tied = any(isinstance(level, np.ndarray) for level in (policy.contract_level, policy.spot_level))
    for grid in [first] if tied else finer_in_price(instance, first):
        flows, sampling_error = _across_cells(grid.problem, policy)
        if sampling_error <= TARGET_PCT:
            break
    return grid, flows, (grid.error_pct or 0) + sampling_error


def _reaches_top(problem: Problem, levels: Levels) -> bool:
    possible = problem.chain.stationary > 0
    used = [levels.spot[:, possible], levels.contract[:, possible & problem.dear & (levels.capacity > 0)]]
    return any(problem.limits and np.any(table >= problem.limits[1]) for table in used)


def place(instance: DualSourcing, policy: Policy) -> Placement:
    if not isinstance(policy, Policy):
        raise Unsolvable(f"a dual_sourcing solver must return a procure.Policy, not {type(policy).__name__}")
    if not 0 <= policy.reservation < math.inf:
        raise Unsolvable(f"the reservation must be a number of 0 or more, not {policy.reservation}")
    grid = grid_for(instance, policy)
    if _needs_sampling(grid, policy):
        grid, flows, error = _sampled(instance, grid, policy)
        # Rounding averages out over the samples.
        levels, moved = _levels_at(grid.problem, policy, grid.problem.chain.values)[0], 0.0
    else:
        levels, moved = _levels_at(grid.problem, policy, grid.problem.chain.values)
        flows, error = _flows(grid.problem, levels, policy.spot_market), grid.error_pct
    problem = grid.problem
    findings = {
        "the policy was rounded to multiples of the quantity step; numerics.quantity_step sets it": (
            max(moved, abs(levels.capacity - policy.reservation / problem.step)) > 1e-6
        ),
        "the top of numerics.inventory_range binds: it caps an order-up-to level": _reaches_top(problem, levels),
        "the bottom of numerics.inventory_range binds: a deeper one changes the cost": flows.bottom_binds,
        "backorders cost nothing, so the backlog is left to grow without limit": math.isinf(flows.backlog),
    }
    return Placement(grid, levels, flows, error, [warning for warning in findings if findings[warning]])


def grid_for(instance: DualSourcing, policy: Policy) -> Discretised:
    constant = all(isinstance(level, Real) for level in (policy.contract_level, policy.spot_level))
    return for_simple_policies(instance) if constant or not policy.spot_market else discretised(instance)
