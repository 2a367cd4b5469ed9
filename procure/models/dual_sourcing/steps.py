"""Choosing the steps of the lattice from the instance's own magnitudes."""

import math
from fractions import Fraction

from procure.models.dual_sourcing import prices, size
from procure.models.dual_sourcing.lattice import Steps, discretise
from procure.models.dual_sourcing.parameters import Parameters
from procure.uncertainty.distributions import Demand
from procure.uncertainty.laws import Atoms

# Steps per mean demand. The mean lies on the lattice, where the cost has its sharpest bend in R.
_DIVISIONS = (4, 5, 8, 10, 16, 20, 25, 40, 50, 80, 100)
_COMFORTABLE_OPERATIONS = 2.5e10
_MOST_ALIGNED_VALUES = 50


def whole_steps(quantity: float, step: float) -> int | None:
    count = round(quantity / step)
    return count if abs(quantity / step - count) <= 1e-9 * max(abs(count), 1) else None


def counts_pieces(demand: Demand) -> bool:
    """Whether the item comes in whole units, so that orders and the reservation do too."""
    return demand.rounding is not None or demand.distribution == "poisson"


def fixed_reservations(instance: Parameters) -> list[float]:
    fixed = (instance.reservation, instance.policy.reservation if instance.policy else None)
    return [quantity for quantity in fixed if quantity]


def _common_measure(quantities: list[float]) -> float:
    fractions = [Fraction(quantity).limit_denominator(10**6) for quantity in quantities]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return math.gcd(*(int(fraction * denominator) for fraction in fractions)) / denominator


def _aligned(instance: Parameters, step: float) -> float:
    """A step near `step` that divides as many of the quantities the spec names as it reasonably can."""
    law, whole, reservations = instance.demand.law, counts_pieces(instance.demand), fixed_reservations(instance)
    levels = instance.policy.levels() if instance.policy else []
    levels += [instance.contract_level] if instance.contract_level else []
    others = [instance.numerics.inventory_range[1]] if instance.numerics.inventory_range else []
    others += law.values.tolist() if isinstance(law, Atoms) and len(law.values) <= _MOST_ALIGNED_VALUES else []
    if whole:
        step = float(max(math.floor(step), 1))
    for wanted in (reservations + levels + others, reservations + levels, reservations):
        measure = _common_measure([*wanted, 1.0] if whole and step == 1 else wanted) if wanted else 0.0
        if measure >= step / 4:
            parts = math.ceil(measure / step - 1e-9)
            if whole and measure % 1 == 0 and measure < 1e6:
                parts = next(count for count in range(parts, int(measure) + 1) if measure % count == 0)
            if measure / parts >= step / 4:
                return measure / parts
    return reservations[0] / math.ceil(reservations[0] / step) if reservations else step


def _divisions(demand: Demand) -> list[int]:
    """From the wanted resolution, a quarter of the sd or less, down to the coarsest."""
    law = demand.law
    wanted = max(20, 4 * law.mean / law.sd) if law.sd else 20
    finest = next((count for count in _DIVISIONS if count >= wanted - 1e-6), _DIVISIONS[-1])
    return [count for count in reversed(_DIVISIONS) if count <= finest]


def wanted_step(instance: Parameters) -> float:
    """The accurate scheme's quantity step where size is no concern."""
    return _aligned(instance, instance.demand.law.mean / _divisions(instance.demand)[0])


def first_steps(instance: Parameters) -> Steps:
    """The spec's steps, or else the ones to start from."""
    numerics = instance.numerics
    if numerics.scheme == "paper":
        return Steps(numerics.quantity_step or 1.0, numerics.price_step or 1.0)
    price_step = numerics.price_step or prices.default_step(instance.price) or 1.0
    if numerics.quantity_step:
        return Steps(numerics.quantity_step, price_step)
    # Stock for many periods makes the range long, but also means that one step costs little to hold.
    for count in _divisions(instance.demand):
        steps = Steps(_aligned(instance, instance.demand.law.mean / count), price_step)
        problem = discretise(instance, steps)
        if size.operations(problem, size.first_rows(problem)) <= _COMFORTABLE_OPERATIONS:
            break
    return steps
