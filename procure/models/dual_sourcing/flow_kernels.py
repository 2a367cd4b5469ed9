"""The law of inventory under a given policy, as cumulative probabilities.

    before[1 + i, k] = P(inventory before ordering <= row i, price k)       (row 0 of the array is 0)
    after[i, m]      = P(inventory after ordering <= row i, regime m)

In this form the price's own distribution is exact from the start, and demand looks only upward, so a downward sweep
in place carries stock through the whole forward-buying range at once. The bottom row holds the sum of all rows from
there down, which keeps the mean and matches the linear extension of V.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procure.models.common.compiled import kernel
from procure.uncertainty.laws import Array

Rows = NDArray[np.int32]
_ORDER, _CONSUME = 1, 2


class Dynamics(NamedTuple):
    mixing: Array
    """Times the share of the flow that goes on to the next period."""
    convolution: Array
    repeats: int
    demand_at_least: Array
    inflow: Array
    """What enters from the opening state, by row."""
    stationary: Array
    linked: bool


class Orders(NamedTuple):
    """A policy by row and price. The rows that end at or below row i are those from `first` to before `stop`."""

    contract: Rows
    spot: Rows
    first: Rows
    stop: Rows


@kernel
def tabulate(rows: int, capacity: Rows, contract_rows: Rows, spot_rows: Rows) -> Orders:
    """Each argument is by price; the capacity is 0 where the contract is not used."""
    shape = (rows, len(capacity))
    orders = Orders(
        np.empty(shape, np.int32), np.empty(shape, np.int32), np.full(shape, rows, np.int32), np.zeros(shape, np.int32)
    )
    for i in range(rows):
        for k in range(len(capacity)):
            orders.contract[i, k] = min(max(contract_rows[k] - i, 0), capacity[k])
            orders.spot[i, k] = max(spot_rows[k] - capacity[k] - i, 0)
            target = i + orders.contract[i, k] + orders.spot[i, k]
            orders.first[target, k] = min(orders.first[target, k], i)
            orders.stop[target, k] = i + 1
    for i in range(1, rows):
        for k in range(len(capacity)):
            orders.first[i, k] = min(orders.first[i, k], orders.first[i - 1, k])
            orders.stop[i, k] = max(orders.stop[i, k], orders.stop[i - 1, k])
    for i in range(rows):
        for k in range(len(capacity)):
            orders.first[i, k] = min(orders.first[i, k], orders.stop[i, k])
    return orders


@kernel
def _descend(dynamics: Dynamics, orders: Orders, before: Array, after: Array, steps: int, tolerance: float) -> int:
    """Takes each block, from the top, through the given steps. Returns how many cells moved by over `tolerance`.

    The steps share one function because a call per block would cost as much as the arithmetic.
    """
    mixing, convolution, repeats, at_least, inflow, stationary, linked = dynamics
    first, stop = orders.first, orders.stop
    (block, width), blocks, moved = convolution.shape, len(first) // len(convolution), 0
    spread = np.empty((block, len(mixing)))
    for turn in range(blocks * repeats):
        start = (blocks - 1 - turn // repeats) * block
        if steps & _CONSUME:
            if linked:
                for j in range(block):
                    for x in range(len(mixing)):
                        spread[j, x] = after[start + j + x, 0]
                for x in range(1, len(mixing) if start == 0 else 0):
                    spread[0, x] += spread[0, x - 1]
            else:
                np.dot(convolution, after[start : start + width], spread)
                for x in range(len(at_least) - 1 if start == 0 else 0):
                    for m in range(len(mixing)):
                        spread[0, m] += at_least[x + 1] * after[x, m]
            np.dot(spread, mixing, before[1 + start : 1 + start + block])
            for i in range(start, start + block):
                for k in range(len(stationary) if inflow[i] else 0):
                    before[1 + i, k] += inflow[i] * stationary[k]
        for i in range(start, start + block * bool(steps & _ORDER)):
            if after.shape[1] == 1:
                total = 0.0
                for k in range(len(stationary)):
                    total += before[np.uint32(stop[i, k]), k] - before[np.uint32(first[i, k]), k]
                moved += abs(after[i, 0] - total) > tolerance
                after[i, 0] = total
            else:
                for k in range(len(stationary)):
                    mass = before[np.uint32(stop[i, k]), k] - before[np.uint32(first[i, k]), k]
                    moved += abs(after[i, k] - mass) > tolerance
                    after[i, k] = mass
    return moved


@kernel
def sweep(dynamics: Dynamics, orders: Orders, before: Array, after: Array, count: int, tolerance: float) -> bool:
    """Up to `count` sweeps in place, toward the steady state. Returns whether the last moved nothing."""
    moved = 1
    while moved and count:
        moved, count = _descend(dynamics, orders, before, after, _CONSUME | _ORDER, tolerance), count - 1
    return not moved


@kernel
def advance(dynamics: Dynamics, orders: Orders, before: Array, after: Array) -> None:
    """Exactly one period."""
    for step in (_ORDER, _CONSUME):
        _descend(dynamics, orders, before, after, step, 0.0)


@kernel
def expectations(orders: Orders, before: Array, prices: Array, stock: Array, backlog: Array) -> Array:
    """Contract units, spot units, spot outlay, stock, backlog, and what lies at or under the bottom row."""
    totals = np.zeros(6)
    for i in range(len(before) - 1):
        for k in range(len(prices)):
            mass = before[i + 1, k] - before[i, k]
            target = i + orders.contract[i, k] + orders.spot[i, k]
            totals[0] += mass * orders.contract[i, k]
            totals[1] += mass * orders.spot[i, k]
            totals[2] += mass * orders.spot[i, k] * prices[k]
            totals[3] += mass * stock[target]
            totals[4] += mass * backlog[target]
    for k in range(len(prices)):
        totals[5] += before[1, k]
    return totals
