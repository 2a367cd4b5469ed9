"""A lattice of inventories that is fine where the cost bends, and coarse far from there.

Holding and shortage costs bend only within one period's demand. Further out the value of stock is smooth, so cells
double in width as their distance from that core doubles.
"""

import math
from collections.abc import Sequence

import numpy as np

from procure import rounding
from procure.models.dual_sourcing.lattice.demand import StepDemand
from procure.uncertainty.laws import Array

# At coarseness 1, a cell is at most this share of the demand's sd, or else of its distance from the core.
_SHARE = 1 / 12
# In cells wider than this share of a typical demand, stock would seldom leave its cell, and sweeps would be slow.
_WIDEST_SHARE = 1 / 2
_MOST_LISTED_DEMANDS = 100


def _power_of_two(at_most: float) -> int:
    return 2 ** max(rounding.floor(math.log2(at_most or 1)), 0)


def widest_cell(demand: StepDemand, coarseness: float) -> int:
    return _power_of_two(coarseness * _WIDEST_SHARE * demand.typical_size)


def _multiples(width: int, low: float, high: float) -> Array:
    return width * np.arange(math.ceil(low / width), math.floor(high / width) + 1.0)


def graded_nodes(demand: StepDemand, coarseness: float, low: int, high: int, named: Sequence[int]) -> Array:
    """Whole numbers of steps from `low` to `high`, with those of `named` that lie between."""
    widest = widest_cell(demand, coarseness)
    core_top = min(demand.high, rounding.ceil(demand.mean + 3 * demand.sd))
    parts = [np.array([low, high, *named], dtype=np.float64), _multiples(widest, low, high)]
    width = _power_of_two(coarseness * _SHARE * demand.sd)
    while width < widest:
        distance = round(2 * width / (coarseness * _SHARE))
        parts.append(_multiples(width, max(-distance, low), min(core_top + distance, high)))
        width *= 2
    # The cost has a corner at each value of a listed demand, and the best level is often one of them.
    if len(demand.possible) <= min(_MOST_LISTED_DEMANDS, demand.most / 2):
        parts.append(demand.possible.astype(np.float64))
    nodes = np.unique(np.concatenate(parts))
    return nodes[(low <= nodes) & (nodes <= high)]
