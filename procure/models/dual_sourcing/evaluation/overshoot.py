"""Policies whose spot level is above their contract level at some price, as no optimal one's is.

The spot order counts on a whole reservation, so between S_L - R and S_S - R less stock leads to a higher position. The
orders end above y < S_S from all inventories under S_L + S_S - R - y, and from all whatever if y < S_S - R.
"""

from collections.abc import Iterator

import numpy as np

from procure.models.common.lanes import LANES
from procure.models.dual_sourcing.evaluation.level_kernels import CAPACITY, CONTRACT_LEVEL, SPOT_LEVEL
from procure.models.dual_sourcing.lattice.stencils import Stencil
from procure.uncertainty.laws import Array

NO_OVERSHOOT = Stencil(np.zeros((1, 2), np.int64), np.zeros(0, np.int64), np.zeros((0, LANES)))


def _cells_between(nodes: Array, low: float, high: float) -> range:
    return range(max(int(nodes.searchsorted(low, "right")) - 1, 0), int(nodes.searchsorted(high)))


def _terms(nodes: Array, capacity: float, contract: float, spot: float) -> Iterator[tuple[int, int, float]]:
    """For one price: a cell, a cell of the law before ordering to take off it, and how much of that."""
    least, mirror = max(contract, spot - capacity), contract + spot - capacity
    for cell in _cells_between(nodes, least, spot):
        bottom, top, width = max(nodes[cell], least), nodes[cell + 1], nodes[cell + 1] - nodes[cell]
        yield cell, cell, (bottom - nodes[cell]) / width
        for origin in _cells_between(nodes, mirror - top, mirror - bottom):
            yield cell, origin, (min(mirror - bottom, nodes[origin + 1]) - max(mirror - top, nodes[origin])) / width


def overshoot(nodes: Array, orders: Array) -> Stencil:
    """`orders` is the table `Orders.by_price`."""
    capacities, contract, spot = orders[CAPACITY], orders[CONTRACT_LEVEL], orders[SPOT_LEVEL]
    weights: dict[tuple[int, int], Array] = {}
    for price in np.flatnonzero((capacities > 0) & (spot > contract)):
        for cell, origin, weight in _terms(nodes, capacities[price], contract[price], spot[price]):
            weights.setdefault((cell, origin), np.zeros(len(spot)))[price] += weight
    cells, origins = np.array(sorted(weights)).T
    starts = cells.searchsorted(np.arange(len(nodes)))
    table = np.array([weights[key] for key in sorted(weights)])
    return Stencil(np.column_stack([starts[:-1], starts[1:]]), origins - cells, table)
