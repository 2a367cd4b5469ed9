"""Value iteration over all cells, and the costs and levels that follow from it.

H' looks only downward in inventory, so sweeping upward in place (Gauss-Seidel) settles the whole forward-buying
range in one pass.
"""

import numpy as np

from procure.models.common.compiled import inline, kernel
from procure.models.common.lanes import LANES, Lanes, larger, largest, load, repeated, smaller, store, total
from procure.models.dual_sourcing.lattice.products import (
    cell_above,
    cell_under,
    repeats_of,
)
from procure.models.dual_sourcing.lattice.stencils import Stencil
from procure.models.dual_sourcing.optimum.bellman import (
    BEST,
    DEMAND,
    NODE,
    SHARES,
    SPOT,
    Stage,
    Values,
    choose_orders,
    expect_over_demand,
    expect_over_price,
    marginal_lanes,
    slope_after_ordering,
)
from procure.uncertainty.laws import Array

# Contract levels may be about to rise.
_ROOM_TO_RISE = 4
_RAREST_PURCHASE = 1e-3


@inline
def _feedback_cells(stage: Stage, capacity: float, marginal: Array) -> int:
    """How many cells, from the bottom, depend on one above them: up to a reservation over the top contract level."""
    cell = 0
    for k in range(stage.price_count - 1, -1, -1):
        best, regime = stage.by_price[BEST, k], min(k, marginal.shape[1] - 1)
        if capacity > 0 and stage.by_price[SPOT, k] > best:
            while cell < stage.cap and marginal[cell, regime] < -best:
                cell += 1
    return min(cell_above(stage.by_cell[NODE], cell, capacity) + _ROOM_TO_RISE, len(marginal))


@inline
def _sweep_cells(stage: Stage, reserved: Stencil, values: Values, cells: range, tolerance: float) -> tuple[int, float]:
    """Returns the first cell that moved by over `tolerance`, or else the end; and the most that any moved."""
    first_moved, most = cells.stop, 0.0
    for cell in cells:
        moved = repeated(0.0)
        for _ in repeats_of(stage.repeats, cell):
            expect_over_demand(stage, values, cell)
            moved = larger(moved, choose_orders(stage, reserved, values, cell))
            expect_over_price(stage, values, cell)
        most = max(most, largest(moved))
        if most > tolerance:
            first_moved = min(first_moved, cell)
    return first_moved, most


@kernel
def sweep(stage: Stage, capacity: float, reserved: Stencil, values: Values, count: int, tolerance: float) -> bool:
    """Up to `count` sweeps in place. Returns whether one more would move no slope by over `tolerance`.

    Only cells that still move are swept, and those that nothing feeds back from wait until the others have settled.
    """
    cells, start, stop = len(values.slopes), 0, _feedback_cells(stage, capacity, values.marginal)
    for _ in range(count):
        first_moved, moved = _sweep_cells(stage, reserved, values, range(start, stop), tolerance)
        feedback = _feedback_cells(stage, capacity, values.marginal)
        if stop == cells and (moved <= tolerance or (first_moved >= feedback and moved * stage.lingering <= tolerance)):
            return True
        if moved <= tolerance:
            start, stop = 0, cells
        else:
            start = cell_under(stage.by_cell[NODE], first_moved, capacity)
            stop = cells if stop == cells and first_moved >= feedback else feedback
    return False


@kernel
def carry_back(stage: Stage, reserved: Stencil, values: Values) -> None:
    """Makes the V' that follows from H' the next period's."""
    for cell in range(len(values.slopes)):
        choose_orders(stage, reserved, values, cell)
        expect_over_price(stage, values, cell)


@inline
def _cost_of_falling(stage: Stage, future: Array, column: int) -> Lanes:
    """What demand adds to the next period's V, from the bottom node down."""
    if not stage.linked:
        return -stage.mean_demand * marginal_lanes(future, 0, column)
    cost = repeated(0.0)
    for other in range(0, future.shape[1], LANES):
        cost = cost - load(stage.by_price, DEMAND, other) * load(future, 0, other)
    return repeated(total(cost))


@inline
def _bottom_value(stage: Stage, capacity: float, values: Values, column: int) -> Lanes:
    """V at the bottom node: that of ordering nothing, plus the gain on every unit that is worth buying."""
    nodes, value = stage.by_cell[NODE], stage.bottom_loss + _cost_of_falling(stage, values.future, column)
    spot, best = load(stage.by_price, SPOT, column), load(stage.by_price, BEST, column)
    for cell in range(stage.cap):
        marginal, width = marginal_lanes(values.marginal, cell, column), nodes[cell + 1] - nodes[cell]
        on_contract = min(max(nodes[0] + capacity - nodes[cell], 0.0), width)
        value += on_contract * smaller(marginal + best, 0.0) + (width - on_contract) * smaller(marginal + spot, 0.0)
    return value


@kernel
def step_back(stage: Stage, capacity: float, values: Values, bottom: Array) -> None:
    """H' from the next period's V', and V at the bottom node for each price, if the next period's is 0 there."""
    for cell in range(len(values.slopes)):
        expect_over_demand(stage, values, cell)
    for column in range(0, bottom.shape[1], LANES):
        store(bottom, 0, column, _bottom_value(stage, capacity, values, column))


@inline
def _doubt_under_bottom(stage: Stage, reserved: Stencil, values: Values) -> float:
    """TV - V goes on linearly under the bottom node, as far down as a backlog goes before it is bought."""
    drift = 0.0
    for column in range(0, values.slopes.shape[1], LANES):
        change = slope_after_ordering(stage, reserved, values.marginal, 0, column) - load(values.slopes, 0, column)
        drift += total(larger(change, 0.0 - change) * load(stage.by_price, SHARES, column))
    buying = max(1 - stage.discount, _RAREST_PURCHASE)
    for k in range(stage.price_count):
        if values.marginal[0, min(k, values.marginal.shape[1] - 1)] + stage.by_price[SPOT, k] < 0:
            buying += stage.by_price[SHARES, k]
    return drift * stage.mean_demand / buying


@kernel
def cost_bounds(stage: Stage, capacity: float, reserved: Stencil, values: Values) -> tuple[float, float]:
    """After a `sweep` that settled: bounds on the cost per period, from the least and greatest TV - V at each price.

    The price moves on its own, so the extremes may be averaged over the shares of its values.
    """
    # A sweep leaves H' up to date, except where demand can leave stock in its own cell, as it does in the bottom one.
    for cell in range(len(values.slopes) if stage.lingering else 1):
        expect_over_demand(stage, values, cell)
    nodes, lower, upper = stage.by_cell[NODE], 0.0, 0.0
    for column in range(0, values.slopes.shape[1], LANES):
        gap = least = greatest = _bottom_value(stage, capacity, values, column)
        for cell in range(len(values.slopes)):
            slope = slope_after_ordering(stage, reserved, values.marginal, cell, column)
            gap += (nodes[cell + 1] - nodes[cell]) * (slope - load(values.slopes, cell, column))
            least, greatest = smaller(least, gap), larger(greatest, gap)
        lower += total(least * load(stage.by_price, SHARES, column))
        upper += total(greatest * load(stage.by_price, SHARES, column))
    doubt = _doubt_under_bottom(stage, reserved, values)
    return lower - doubt, upper + doubt


@kernel
def find_levels(nodes: Array, cap: int, marginal: Array, prices: Array, tie: float, levels: Array) -> None:
    """For each of `prices`, the least minimiser of H(y) + price y; minus infinity where nothing is worth buying."""
    for k in range(len(prices)):
        regime, node = min(k, marginal.shape[1] - 1), 0
        while node < cap and marginal[node, regime] + prices[k] < -tie:
            node += 1
        levels[k] = nodes[node] if node > 0 else -np.inf
