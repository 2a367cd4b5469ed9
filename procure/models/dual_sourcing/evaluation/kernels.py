"""The law of inventory under a given policy, as cumulative probabilities.

    before[i, k] = P(inventory before ordering <= node i, price k)
    after[i, k]  = the same after ordering; summed over k if the future does not depend on the price

In this form the price's own distribution, in the last row, is exact from the start. Demand looks only upward, so a
downward sweep in place carries stock through the whole forward-buying range at once. Row 0 adds up all rows from there
down, which keeps the mean.
"""

from typing import NamedTuple

from procure.models.common.compiled import inline, kernel
from procure.models.common.lanes import LANES, Lanes, larger, largest, load, repeated, smaller, store, total
from procure.models.dual_sourcing.evaluation.level_kernels import CAPACITY, CONTRACT_LEVEL, LEAST_TARGET, SPOT_LEVEL
from procure.models.dual_sourcing.lattice.products import (
    Banded,
    cell_above,
    landing,
    mean_lanes,
    mean_number,
    repeats_of,
    row_reached,
    row_times,
    terms_of,
    update,
    weight_of,
)
from procure.models.dual_sourcing.lattice.stencils import Positions, Stencil
from procure.uncertainty.laws import Array

NODE, STOCK, BACKLOG, OPENING_CDF = range(4)
"""The rows of `Dynamics.by_node`. Stock and backlog are those expected after demand."""
PRICE, OPENING = range(2)
"""The rows of `Dynamics.by_price`: the price, and its probability in the first period."""


class Dynamics(NamedTuple):
    by_node: Array
    by_price: Array
    demand: Stencil
    repeats: Positions
    transitions: Banded
    """For i.i.d. prices, one row."""
    carried: float
    """The share of the flow that goes on to the next period."""
    persistent: bool
    linked: bool


class Orders(NamedTuple):
    """One period's policy."""

    by_price: Array
    """As `tabulate` fills it."""
    capacity: float
    reserved: Stencil
    """Moves a cell down by the reservation."""
    overshoot: Stencil
    """By cell, the inventories under it from which the orders end above it. Its weights are by price."""


class Law(NamedTuple):
    before: Array
    after: Array
    remaining: Array
    """One row to work in: the law after demand, by the old price."""


@kernel
def start(by_node: Array, price_law: Array, before: Array, after: Array) -> None:
    """Puts all inventory at its opening level."""
    for row in range(len(before)):
        for k in range(len(price_law)):
            before[row, k] = by_node[OPENING_CDF, row] * price_law[k]
        for k in range(after.shape[1]):
            after[row, k] = before[row, k] if after.shape[1] > 1 else by_node[OPENING_CDF, row]


@inline
def _arriving(dynamics: Dynamics, law: Law, cell: int, column: int, remaining: float) -> Lanes:
    """The law after demand, by the next price."""
    if dynamics.persistent:
        return row_times(law.remaining, 0, dynamics.transitions, column)
    if not dynamics.linked:
        return remaining * load(dynamics.transitions.entries, 0, column)
    mean = repeated(0.0)
    for term in terms_of(dynamics.demand, cell):
        chance = law.after[row_reached(dynamics.demand, cell, term, law.after), 0]
        mean += chance * load(dynamics.demand.weights, term, column)
    return mean


@inline
def _meet_demand(dynamics: Dynamics, law: Law, cell: int) -> Lanes:
    """The next period's `before` from `after`. Returns how far it moved."""
    columns, remaining, moved = range(0, law.before.shape[1], LANES), 0.0, repeated(0.0)
    if dynamics.persistent:
        for column in columns:
            store(law.remaining, 0, column, mean_lanes(dynamics.demand, cell, law.after, column))
    elif not dynamics.linked:
        remaining = mean_number(dynamics.demand, cell, law.after)
    for column in columns:
        inflow = (1 - dynamics.carried) * dynamics.by_node[OPENING_CDF, cell] * load(dynamics.by_price, OPENING, column)
        chance = dynamics.carried * _arriving(dynamics, law, cell, column, remaining) + inflow
        moved = larger(moved, update(law.before, cell, column, chance))
    return moved


@inline
def _reached(levels: Lanes, node: float) -> Lanes:
    """1 for the levels that are at or under the node, and 0 for the others. Both are whole."""
    return smaller(larger(node + 1.0 - levels, 0.0), 1.0)


@inline
def _after_ordering(orders: Orders, before: Array, node: float, cell: int, column: int) -> Lanes:
    """Under the contract level, a whole reservation has been added; under the spot level, nothing is left."""
    lifted = repeated(0.0)
    for term in terms_of(orders.reserved, cell):
        origin = landing(orders.reserved, cell, term)
        if origin >= 0:
            lifted += weight_of(orders.reserved, term) * load(before, origin, column)
    stays = _reached(load(orders.by_price, CONTRACT_LEVEL, column), node)
    possible = _reached(load(orders.by_price, LEAST_TARGET, column), node)
    chance = possible * (lifted + stays * (load(before, cell, column) - lifted))
    for term in terms_of(orders.overshoot, cell):
        origin = landing(orders.overshoot, cell, term)
        chance = chance - load(orders.overshoot.weights, term, column) * load(before, origin, column)
    return chance


@inline
def _place_orders(dynamics: Dynamics, orders: Orders, law: Law, cell: int) -> Lanes:
    """`after` from `before`. Returns how far it moved."""
    node, moved, summed = dynamics.by_node[NODE, cell], repeated(0.0), repeated(0.0)
    for column in range(0, law.before.shape[1], LANES):
        chance = _after_ordering(orders, law.before, node, cell, column)
        if dynamics.persistent:
            moved = larger(moved, update(law.after, cell, column, chance))
        else:
            summed += chance
    if not dynamics.persistent:
        moved = repeated(abs(total(summed) - law.after[cell, 0]))
        law.after[cell, 0] = total(summed)
    return moved


@inline
def _sweep_cells(
    dynamics: Dynamics, orders: Orders, law: Law, low: int, stop: int, tolerance: float
) -> tuple[int, int]:
    """From under `stop` down to `low`, and on while cells move. Returns the range of those that did."""
    lowest_moved, stop_moved = stop, 0
    for cell in range(stop - 1, -1, -1):
        moved = repeated(0.0)
        for _ in repeats_of(dynamics.repeats, cell):
            moved = larger(moved, _meet_demand(dynamics, law, cell))
            moved = larger(moved, _place_orders(dynamics, orders, law, cell))
        if largest(moved) > tolerance:
            lowest_moved, stop_moved = cell, max(stop_moved, cell + 1)
        elif cell < low:
            break
    return lowest_moved, stop_moved


@kernel
def sweep(dynamics: Dynamics, orders: Orders, law: Law, count: int, tolerance: float) -> bool:
    """Up to `count` sweeps in place, each over the cells that still move. Returns whether one over all moved none."""
    cells = len(law.before) - 1
    low, stop = 0, cells
    for _ in range(count):
        lowest_moved, stop_moved = _sweep_cells(dynamics, orders, law, low, stop, tolerance)
        if stop_moved:
            low, stop = lowest_moved, cell_above(dynamics.by_node[NODE], stop_moved - 1, orders.capacity)
        elif low == 0 and stop == cells:
            return True
        else:
            low, stop = 0, cells
    return False


@kernel
def advance(dynamics: Dynamics, orders: Orders, law: Law) -> None:
    """Exactly one period, in all rows but the last."""
    for cell in range(len(law.before) - 1):
        _place_orders(dynamics, orders, law, cell)
    for cell in range(len(law.before) - 1):
        _meet_demand(dynamics, law, cell)


@inline
def _purchases(dynamics: Dynamics, orders: Orders, before: Array) -> tuple[float, float, float]:
    contract = spot = outlay = 0.0
    for column in range(0, before.shape[1], LANES):
        capacity, contract_level = (
            load(orders.by_price, CAPACITY, column),
            load(orders.by_price, CONTRACT_LEVEL, column),
        )
        topped_up_from = load(orders.by_price, SPOT_LEVEL, column) - capacity
        on_contract = on_spot = under = repeated(0.0)
        for row in range(len(before)):
            node, mass = dynamics.by_node[NODE, row], load(before, row, column) - under
            on_contract += mass * smaller(larger(contract_level - node, 0.0), capacity)
            on_spot += mass * larger(topped_up_from - node, 0.0)
            under = load(before, row, column)
        contract += total(on_contract)
        spot += total(on_spot)
        outlay += total(on_spot * load(dynamics.by_price, PRICE, column))
    return contract, spot, outlay


@inline
def _stock_and_backlog(dynamics: Dynamics, orders: Orders, before: Array) -> tuple[float, float]:
    nodes, top = dynamics.by_node[NODE], len(before) - 1
    stock = backlog = under = 0.0
    for row in range(len(before)):
        chance = repeated(0.0)
        for column in range(0, before.shape[1], LANES):
            chance += (
                _after_ordering(orders, before, nodes[row], row, column) if row < top else load(before, row, column)
            )
        stock += (total(chance) - under) * dynamics.by_node[STOCK, row]
        backlog += (total(chance) - under) * dynamics.by_node[BACKLOG, row]
        under = total(chance)
    return stock, backlog


@kernel
def expectations(dynamics: Dynamics, orders: Orders, law: Law) -> tuple[float, float, float, float, float, float]:
    """Contract units, spot units, spot outlay, stock, backlog, and what lies in or under the bottom cell."""
    contract, spot, outlay = _purchases(dynamics, orders, law.before)
    stock, backlog = _stock_and_backlog(dynamics, orders, law.before)
    spill = 0.0
    for column in range(0, law.before.shape[1], LANES):
        spill += total(load(law.before, 0, column)) * (dynamics.by_node[NODE, 1] - dynamics.by_node[NODE, 0])
    return contract, spot, outlay, stock, backlog, spill
