"""The Bellman equation on slopes, one cell at a time.

Write H' for the slope of H on a cell of inventory, and likewise V'. Because H is convex, the Bellman equation needs no
search:

    V'(I,p) = max(H'(I,p), min(-min(c,p), max(H'(I+R,p), -p)))
    H'(y,p) = L'(y) + a E[V'(y - x, p') | p]

A further unit of stock is kept, or displaces a unit on contract, or is carried along, or displaces a spot unit.
Under the bottom cell, V goes on linearly.
"""

from typing import NamedTuple

import numpy as np

from procure.models.common.compiled import inline
from procure.models.common.lanes import LANES, Lanes, larger, load, repeated, smaller, store, total
from procure.models.dual_sourcing.lattice.products import (
    Banded,
    landing,
    mean_lanes,
    mean_number,
    row_reached,
    row_times,
    terms_of,
    update,
    weight_of,
)
from procure.models.dual_sourcing.lattice.stencils import Positions, Stencil
from procure.uncertainty.laws import Array

SPOT, BEST, SHARES, DEMAND = range(4)
"""The rows of `Stage.by_price`: p; min(c, p); the share of periods at p; and for demand_linked, E[x; p' = p]."""
NODE, LOSS_SLOPE = range(2)
"""The rows of `Stage.by_cell`: the inventory at the cell's bottom, and L'."""


class Stage(NamedTuple):
    """What is the same for all sweeps and all reservations."""

    by_price: Array
    by_cell: Array
    demand: Stencil
    repeats: Positions
    transitions: Banded
    """From next prices to present ones, times the discount; for i.i.d. prices, one row of their probabilities."""
    discount: float
    mean_demand: float
    lingering: float
    """The greatest chance that demand leaves stock in its own cell."""
    bottom_loss: float
    price_count: int
    cap: int
    """The node of the highest order-up-to level."""
    persistent: bool
    linked: bool


class Values(NamedTuple):
    """Tables with a row for each cell."""

    marginal: Array
    """H', by price if prices persist and else in one column."""
    slopes: Array
    """V', by price."""
    future: Array
    """a E[V' | p], shaped as `marginal`; for demand_linked, whose next price depends on demand, a V'."""


@inline
def marginal_lanes(marginal: Array, cell: int, column: int) -> Lanes:
    if marginal.shape[1] == 1:
        return repeated(marginal[np.uint64(cell), 0])
    return load(marginal, cell, column)


@inline
def expect_over_demand(stage: Stage, values: Values, cell: int) -> None:
    """H' from `future`."""
    marginal, _, future = values
    loss_slope = stage.by_cell[LOSS_SLOPE, cell]
    if stage.persistent:
        for column in range(0, future.shape[1], LANES):
            store(marginal, cell, column, loss_slope + mean_lanes(stage.demand, cell, future, column))
    elif stage.linked:
        mean = repeated(0.0)
        for term in terms_of(stage.demand, cell):
            row = row_reached(stage.demand, cell, term, future)
            for column in range(0, future.shape[1], LANES):
                mean += load(stage.demand.weights, term, column) * load(future, row, column)
        marginal[cell, 0] = loss_slope + total(mean)
    else:
        marginal[cell, 0] = loss_slope + mean_number(stage.demand, cell, future)


@inline
def slope_after_ordering(stage: Stage, reserved: Stencil, marginal: Array, cell: int, column: int) -> Lanes:
    kept = marginal_lanes(marginal, cell, column)
    if cell >= stage.cap:
        return kept
    spot, best = 0.0 - load(stage.by_price, SPOT, column), 0.0 - load(stage.by_price, BEST, column)
    slope = repeated(0.0)
    for term in terms_of(reserved, cell):
        ahead = landing(reserved, cell, term)
        # At the cap, no unit can be carried along.
        displaced = smaller(best, larger(marginal_lanes(marginal, ahead, column), spot)) if ahead < stage.cap else best
        slope += weight_of(reserved, term) * larger(kept, displaced)
    return slope


@inline
def choose_orders(stage: Stage, reserved: Stencil, values: Values, cell: int) -> Lanes:
    """V' from H'. Returns how far it moved."""
    moved = repeated(0.0)
    for column in range(0, values.slopes.shape[1], LANES):
        slope = slope_after_ordering(stage, reserved, values.marginal, cell, column)
        moved = larger(moved, update(values.slopes, cell, column, slope))
    return moved


@inline
def expect_over_price(stage: Stage, values: Values, cell: int) -> None:
    """`future` from V'."""
    _, slopes, future = values
    columns = range(0, slopes.shape[1], LANES)
    if stage.persistent:
        for column in columns:
            store(future, cell, column, row_times(slopes, cell, stage.transitions, column))
    elif stage.linked:
        for column in columns:
            store(future, cell, column, stage.discount * load(slopes, cell, column))
    else:
        mean = repeated(0.0)
        for column in columns:
            mean += load(stage.transitions.entries, 0, column) * load(slopes, cell, column)
        future[cell, 0] = total(mean)
