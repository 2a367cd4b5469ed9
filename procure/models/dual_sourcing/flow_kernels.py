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

from procure.laws import Array
from procure.models.compiled import kernel

Rows = NDArray[np.int32]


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
def _order(orders: Orders, before: Array, after: Array, start: int, stop: int) -> float:
    change = 0.0
    for i in range(start, stop):
        total = 0.0
        for k in range(before.shape[1]):
            mass = before[np.uint32(orders.stop[i, k]), k] - before[np.uint32(orders.first[i, k]), k]
            if after.shape[1] == 1:
                total += mass
            else:
                change = max(change, abs(after[i, k] - mass))
                after[i, k] = mass
        if after.shape[1] == 1:
            change = max(change, abs(after[i, 0] - total))
            after[i, 0] = total
    return change


@kernel
def _consume(dynamics: Dynamics, after: Array, before: Array, start: int, spread: Array) -> None:
    block, width = dynamics.convolution.shape
    if dynamics.linked:
        for j in range(block):
            for x in range(spread.shape[1]):
                spread[j, x] = after[start + j + x, 0]
        if start == 0:
            for x in range(1, spread.shape[1]):
                spread[0, x] += spread[0, x - 1]
    else:
        np.dot(dynamics.convolution, after[start : start + width], spread)
        if start == 0:
            for x in range(len(dynamics.demand_at_least) - 1):
                for m in range(spread.shape[1]):
                    spread[0, m] += dynamics.demand_at_least[x + 1] * after[x, m]
    np.dot(spread, dynamics.mixing, before[1 + start : 1 + start + block])
    for i in range(start, start + block):
        if dynamics.inflow[i] > 0:
            for k in range(before.shape[1]):
                before[1 + i, k] += dynamics.inflow[i] * dynamics.stationary[k]


@kernel
def sweep(dynamics: Dynamics, orders: Orders, before: Array, after: Array, count: int, tolerance: float) -> float:
    """Up to `count` sweeps in place, toward the steady state. Returns the largest change in the last."""
    block = len(dynamics.convolution)
    spread = np.empty((block, len(dynamics.mixing)))
    change = np.inf
    for _ in range(count):
        change = 0.0
        for start in range(len(before) - 1 - block, -1, -block):
            for _ in range(dynamics.repeats):
                _consume(dynamics, after, before, start, spread)
                change = max(change, _order(orders, before, after, start, start + block))
        if change <= tolerance:
            break
    return change


@kernel
def advance(dynamics: Dynamics, orders: Orders, before: Array, after: Array) -> None:
    """Exactly one period."""
    block = len(dynamics.convolution)
    spread = np.empty((block, len(dynamics.mixing)))
    _order(orders, before, after, 0, len(before) - 1)
    for start in range(0, len(before) - 1, block):
        _consume(dynamics, after, before, start, spread)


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
