"""Scoring a Policy: onto the lattice, through the evaluator, and back into the user's units."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from procure.errors import Unsolvable
from procure.laws import Array, Atoms
from procure.models.contract import Score
from procure.models.dual_sourcing import prices
from procure.models.dual_sourcing.evaluation import evaluate
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.parameters import Price
from procure.models.dual_sourcing.policy import Levels, Policy, interpolate, tabulate_level
from procure.models.dual_sourcing.problem import Problem, at_constant_price
from procure.models.dual_sourcing.refinement import Discretised, discretised

_LARGE_ERROR_PCT = 0.5


def _on_lattice(problem: Problem, policy: Policy) -> tuple[Levels, list[str]]:
    if not isinstance(policy, Policy):
        raise Unsolvable(f"a dual_sourcing solver must return a procure.Policy, not {type(policy).__name__}")
    if not 0 <= policy.reservation < math.inf:
        raise Unsolvable(f"the reservation must be a number of 0 or more, not {policy.reservation}")
    both = (policy.contract_level, policy.spot_level if policy.spot_market else -math.inf)
    exact = np.array(np.broadcast_arrays(*(tabulate_level(one, problem.chain.values, problem.periods) for one in both)))
    exact /= problem.step
    tables, capacity = np.floor(exact + 0.5), math.floor(policy.reservation / problem.step + 0.5)
    warnings = []
    finite = np.isfinite(exact)
    if (
        max(np.abs(tables[finite] - exact[finite]).max(initial=0), abs(capacity - policy.reservation / problem.step))
        > 1e-6
    ):
        warnings.append("the policy was rounded to multiples of the quantity step; numerics.quantity_step sets it")
    if problem.limits:
        tables = np.minimum(tables, problem.limits[1])
        possible = problem.chain.stationary > 0
        used = [tables[1][:, possible], tables[0][:, possible & problem.dear & (capacity > 0)]]
        if any(np.any(table >= problem.limits[1]) for table in used):
            warnings.append("the top of numerics.inventory_range binds: it caps an order-up-to level")
    return Levels(capacity, tables[0], tables[1]), warnings


@lru_cache(maxsize=8)
def _price_moments(price: Price, problem: Problem) -> dict[str, float]:
    chain = problem.chain
    correlation = 0.0
    if chain.depends_on == "price":
        correlation = prices.autocorrelation(
            chain, np.log(chain.values) if price.process == "log_ar1" else chain.values
        )
    elif problem.linked:
        points = np.arange(len(problem.demand))
        spreads = Atoms(points, problem.demand).sd * chain.sd
        correlation = (
            float((points - problem.mean_demand) @ problem.mixing @ chain.values / spreads) if spreads else 0.0
        )
    pairs = zip(
        ("mean", "sd", "correlation"), prices.stated_moments(price), (chain.mean, chain.sd, correlation), strict=True
    )
    return {
        key: value
        for name, *both in pairs
        for key, value in zip((f"stated_{name}", f"chain_{name}"), both, strict=True)
    }


def _numerics_warnings(instance: DualSourcing, grid: Discretised, moments: dict[str, float]) -> list[str]:
    chain, warnings = grid.problem.chain, []
    if chain.clipped:
        warnings.append(
            "numerics.price_range binds: it cuts off part of the price process"
            if instance.numerics.price_range
            else "the price range binds: prices under its automatic floor were raised to it"
        )
    if chain.stationary[chain.values < 0].sum() > 0.005:
        warnings.append("the price process goes negative in over 0.5% of periods; log_ar1 or gamma stays positive")
    if any(
        abs(moments[f"chain_{key}"] - moments[f"stated_{key}"]) > 0.1 * moments["stated_sd"] + 1e-9
        for key in ("mean", "sd")
    ):
        warnings.append("the price grid distorts the process: compare chain_mean and chain_sd with the stated ones")
    if (grid.error_pct or 0) > _LARGE_ERROR_PCT:
        warnings.append(f"the discretisation error may exceed {_LARGE_ERROR_PCT}% (see error_pct); set smaller steps")
    return warnings + instance.demand.warnings()


def _listed(levels: Array) -> list[Any]:
    """Minus infinity, for never, becomes null."""
    rows = [[None if math.isinf(level) else level for level in row] for row in np.round(levels, 9).tolist()]
    return rows[0] if len(rows) == 1 else rows


def score(instance: DualSourcing, policy: Policy) -> Score:
    grid = discretised(instance)
    problem, step = grid.problem, grid.problem.step
    levels, warnings = _on_lattice(problem, policy)
    if policy.spot_market:
        flows = evaluate(problem, levels)
    elif np.any(levels.contract != levels.contract[:, :1]):
        raise Unsolvable("with no spot market, the contract level cannot depend on the spot price")
    else:
        alone = Levels(levels.capacity, levels.contract[:, :1].copy(), levels.spot[:, :1].copy())
        flows = evaluate(at_constant_price(problem, problem.contract_price), alone)
    if flows.bottom_binds:
        warnings.append("the bottom of numerics.inventory_range binds: a deeper one changes the cost")
    if math.isinf(flows.backlog):
        warnings.append("backorders cost nothing, so the backlog is left to grow without limit")

    reservation = round(levels.capacity * step, 9)
    parts = {"reservation": instance.reservation_price * reservation * problem.weight}
    parts |= {name: value * step for name, value in flows.parts(problem).items()}
    moments = _price_moments(instance.price, problem)
    bought = flows.contract + flows.spot
    level_at_c = interpolate(problem.chain.values, levels.contract[0], problem.contract_price)
    return Score(
        cost=sum(parts.values()),
        columns={
            "reservation": reservation,
            "contract_level": round(level_at_c * step, 9),
            "on_hand": max(flows.stock, 0) * step,
            "backorders": max(flows.backlog, 0) * step,
            "contract_share": min(max(flows.contract / bought, 0.0), 1.0) if bought > 0 else 0.0,
            "error_pct": grid.error_pct,
            "quantity_step": step,
            "price_step": None if problem.chain.exact else grid.steps.price,
            **moments,
        },
        parts=parts,
        decision={
            "reservation": reservation,
            "contract_price": problem.contract_price,
            "spot_market": policy.spot_market,
            "prices": np.round(problem.chain.values, 12).tolist(),
            "probabilities": problem.chain.stationary.round(6).tolist(),
            "contract_levels": _listed(levels.contract * step),
            "spot_levels": _listed(levels.spot * step),
        },
        warnings=warnings + _numerics_warnings(instance, grid, moments),
    )
