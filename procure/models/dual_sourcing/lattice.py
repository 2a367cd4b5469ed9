"""From an instance to its Problem: the choice of steps, and the discretisation itself."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from procure import discretisation
from procure.distributions import Demand
from procure.laws import Array, Atoms, Law
from procure.models.dual_sourcing import prices, size
from procure.models.dual_sourcing.parameters import CorrelatedPrice, Horizon, Parameters, Price
from procure.models.dual_sourcing.problem import Problem
from procure.records import Fault

# Steps per mean demand. The mean lies on the lattice, where the cost has its sharpest bend in R.
_DIVISIONS = (4, 5, 8, 10, 16, 20, 25, 40, 50, 80, 100)
_COMFORTABLE_OPERATIONS = 2.5e10
_MOST_DEMAND_POINTS = 50_000


@dataclass(frozen=True)
class Steps:
    quantity: float
    price: float


def whole_steps(quantity: float, step: float) -> int | None:
    count = round(quantity / step)
    return count if abs(quantity / step - count) <= 1e-9 * max(abs(count), 1) else None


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
    # With an end in sight or discounting, buying at a negative price could earn without limit.
    floor = 0.0 if instance.horizon else -math.inf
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


def _is_linked(price: Price) -> bool:
    return isinstance(price, CorrelatedPrice) and price.process == "demand_linked" and not prices.is_constant(price)


_shared_problem = lru_cache(maxsize=16)(
    lambda step, demand_key, *rest: Problem(step, _demand_points(*demand_key), *rest)
)


def discretise(instance: Parameters, steps: Steps) -> Problem:
    """Instances that differ only in their reservation price get the very same object, and so share its solves."""
    price, step = instance.price, steps.quantity
    grid = _price_grid(instance, steps.price)
    # The tail must start well above any order-up-to level.
    tail = 1e-5 if instance.critical_ratio < 0.999 else 1e-9
    if isinstance(price, CorrelatedPrice) and _is_linked(price):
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


def fixed_quantities(instance: Parameters) -> list[float]:
    """The reservations that the spec fixes."""
    fixed = (instance.reservation, instance.policy.reservation if instance.policy else None)
    return [quantity for quantity in fixed if quantity]


def _common_measure(quantities: list[float]) -> float:
    fractions = [Fraction(quantity).limit_denominator(10**6) for quantity in quantities]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator


def in_whole_units(law: Law) -> bool:
    return not law.continuous and not (isinstance(law, Atoms) and np.any(law.values % 1))


def is_exact(law: Law, step: float) -> bool:
    """Whether every demand lies on the lattice, with no room for a finer order."""
    return in_whole_units(law) and step <= 1 and whole_steps(1, step) is not None


def _aligned(instance: Parameters, step: float) -> float:
    """A step no larger than `step` that divides as many of the quantities the spec names as it reasonably can."""
    law = instance.demand.law
    reservations = fixed_quantities(instance)
    levels = instance.policy.levels() if instance.policy else []
    levels += [instance.contract_level] if instance.contract_level else []
    cap = [instance.numerics.inventory_range[1]] if instance.numerics.inventory_range else []
    atoms = law.values.tolist() if isinstance(law, Atoms) and len(law.values) <= 50 else []
    if in_whole_units(law):
        step = float(max(math.floor(step), 1))
    for wanted in (reservations + levels + atoms + cap, reservations + levels, reservations):
        measure = _common_measure(wanted + ([1.0] if in_whole_units(law) and step == 1 else [])) if wanted else 0.0
        if measure >= step / 4:
            parts = math.ceil(measure / step - 1e-9)
            if in_whole_units(law) and measure % 1 == 0 and measure < 1e6:
                parts = next(count for count in range(parts, int(measure) + 1) if measure % count == 0)
            if measure / parts >= step / 4:
                return measure / parts
    return reservations[0] / math.ceil(reservations[0] / step) if reservations else step


def first_steps(instance: Parameters) -> Steps:
    """The spec's steps, or else the ones to start from."""
    numerics = instance.numerics
    if numerics.scheme == "paper":
        return Steps(numerics.quantity_step or 1.0, numerics.price_step or 1.0)
    price_step = numerics.price_step or prices.default_step(instance.price) or 1.0
    if numerics.quantity_step:
        return Steps(numerics.quantity_step, price_step)
    law = instance.demand.law
    wanted = max(20, 4 * law.mean / law.sd) if law.sd else 20
    finest = next((count for count in _DIVISIONS if count >= wanted - 1e-6), _DIVISIONS[-1])
    # Stock for many periods makes the range long, but also means that one step costs little to hold.
    for count in reversed([count for count in _DIVISIONS if count <= finest]):
        steps = Steps(_aligned(instance, law.mean / count), price_step)
        problem = discretise(instance, steps)
        if size.operations(problem, size.first_rows(problem)) <= _COMFORTABLE_OPERATIONS:
            break
    return steps
