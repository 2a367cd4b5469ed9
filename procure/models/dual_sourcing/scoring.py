"""A Policy's score in the user's units, with what the numerics have to say about it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from procure.models.dual_sourcing import prices
from procure.models.dual_sourcing.instance import DualSourcing
from procure.models.dual_sourcing.parameters import Price
from procure.models.dual_sourcing.placement import Placement, place
from procure.models.dual_sourcing.policy import Policy, interpolate
from procure.models.dual_sourcing.problem import Problem
from procure.models.interface import Score
from procure.uncertainty.laws import Array, Atoms

_LARGE_ERROR_PCT = 0.5


@lru_cache(maxsize=8)
def _price_moments(price: Price, problem: Problem) -> dict[str, float]:
    chain, correlation = problem.chain, 0.0
    if chain.depends_on == "price":
        series = np.log(chain.values) if price.process == "log_ar1" else chain.values
        correlation = prices.autocorrelation(chain, series)
    elif problem.linked:
        points = np.arange(len(problem.demand))
        covariance = float((points - problem.mean_demand) @ problem.mixing @ chain.values)
        correlation = covariance / (Atoms(points, problem.demand).sd * chain.sd or math.inf)
    stated, actual, moments = prices.stated_moments(price), (chain.mean, chain.sd, correlation), {}
    for position, name in enumerate(("mean", "sd", "correlation")):
        moments[f"stated_{name}"], moments[f"chain_{name}"] = stated[position], actual[position]
    return moments


def _numerics_warnings(instance: DualSourcing, placed: Placement, moments: dict[str, float]) -> list[str]:
    chain, warnings = placed.grid.problem.chain, []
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
    if (placed.error_pct or 0) > _LARGE_ERROR_PCT:
        warnings.append(f"the discretisation error may exceed {_LARGE_ERROR_PCT}% (see error_pct); set smaller steps")
    return warnings + instance.demand.warnings()


def _listed(levels: Array) -> list[Any]:
    """Minus infinity, for never, becomes null."""
    rows = [[None if math.isinf(level) else level for level in row] for row in np.round(levels, 9).tolist()]
    return rows[0] if len(rows) == 1 else rows


def score(instance: DualSourcing, policy: Policy) -> Score:
    placed = place(instance, policy)
    problem, levels, flows = placed.grid.problem, placed.levels, placed.flows
    step = problem.step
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
            "error_pct": placed.error_pct,
            "quantity_step": step,
            "price_step": None if problem.chain.exact else placed.grid.steps.price,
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
        warnings=placed.warnings + _numerics_warnings(instance, placed, moments),
    )
