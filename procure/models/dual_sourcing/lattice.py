"""From an instance and its steps to a Problem."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from procure.models.dual_sourcing import prices
from procure.models.dual_sourcing.parameters import CorrelatedPrice, Horizon, Parameters
from procure.models.dual_sourcing.problem import Problem
from procure.records import Fault
from procure.uncertainty import discretisation
from procure.uncertainty.distributions import Demand
from procure.uncertainty.laws import Array, Atoms

_MOST_DEMAND_POINTS = 50_000


@dataclass(frozen=True)
class Steps:
    quantity: float
    price: float


@lru_cache(maxsize=256)
def _demand_points(demand: Demand, paper: bool, step: float, tail: float) -> Array:
    if paper:
        reach = float(discretisation.three_sigma_support(demand.stated, step, least=0)[1])
    else:
        reach = discretisation.tail_start(demand.law, tail) / step
    if reach > _MOST_DEMAND_POINTS:
        raise Fault(
            "numerics",
            f"too large to solve: demand would take {reach:,.0f} points, and the limit is {_MOST_DEMAND_POINTS:,}. "
            "Raise numerics.quantity_step" + (", or use scheme: accurate" if paper else ""),
        )
    if not paper:
        return discretisation.mean_preserving(demand.law, step, tail)
    points, mass = discretisation.three_sigma(demand.stated, step, 0, demand.rounding or "nearest")
    if points[-1] == 0:
        raise Fault("demand", "it rounds to 0 in the paper scheme. Use scheme: accurate, or smaller units")
    return np.bincount(points.astype(np.int64), weights=mass).astype(np.float64)


def _price_grid(instance: Parameters, step: float) -> prices.PriceGrid:
    paper = instance.numerics.scheme == "paper"
    # With a horizon, buying in the negative tail of a price could earn without limit.
    listed = instance.iid_price is not None and not instance.iid_price.stated.continuous
    floor = 0.0 if instance.horizon and not listed else -math.inf
    low, high = instance.numerics.price_range or (floor, math.inf)
    return prices.PriceGrid(paper, step, low, high, 0.0 if paper else instance.contract_price)


@lru_cache(maxsize=64)
def _linked_chain(
    price: CorrelatedPrice, grid: prices.PriceGrid, demand: Demand, step: float, tail: float
) -> prices.Chain:
    mass = _demand_points(demand, grid.paper, step, tail)
    points = step * np.arange(len(mass))
    moments = demand.stated if grid.paper else Atoms(points, mass)
    scores = (points - moments.mean) / moments.sd if demand.stated.sd and moments.sd else np.zeros(len(mass))
    return prices.demand_linked_chain(price, grid, mass, scores)


_shared_problem = lru_cache(maxsize=16)(
    lambda step, demand_key, *rest: Problem(step, _demand_points(*demand_key), *rest)
)


def discretise(instance: Parameters, steps: Steps) -> Problem:
    """Instances that differ only in their reservation price get the very same object, and so share its solves."""
    price, step = instance.price, steps.quantity
    grid = _price_grid(instance, steps.price)
    # The tail must start well above any order-up-to level.
    tail = 1e-5 if instance.critical_ratio < 0.999 else 1e-9
    if isinstance(price, CorrelatedPrice) and price.process == "demand_linked" and not prices.is_constant(price):
        chain = _linked_chain(price, grid, instance.demand, step, tail)
    else:
        chain = prices.own_chain(price, grid)
    limits = None
    if ends := instance.numerics.inventory_range:
        limits = math.floor(ends[0] / step + 1e-9), max(math.floor(ends[1] / step + 1e-9), 1)
    horizon = instance.horizon or Horizon.model_construct()
    return _shared_problem(
        step,
        (instance.demand, grid.paper, step, tail),
        chain,
        instance.contract_price,
        instance.holding_cost,
        instance.backorder_cost,
        horizon.discount,
        horizon.periods,
        horizon.inventory / step,
        limits,
    )
