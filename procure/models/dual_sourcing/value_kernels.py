"""Value iteration on slopes.

Write H'(y) = H(y+1) - H(y), and likewise V'. Because H is convex, the Bellman equation needs no search:

    V'(I,p) = max(H'(I,p), min(-min(c,p), max(H'(I+R,p), -p)))
    H'(y,p) = L'(y) + a E[V'(y - x, p') | p]

A further unit of stock is kept, or displaces a unit on contract, or is carried along, or displaces a spot unit.
H' looks only downward in inventory, so sweeping upward in place (Gauss-Seidel) settles the whole forward-buying
range in one pass. Row i of an array is inventory low + i. `mixed` is V' averaged over the next price, and starts with
copies of its bottom row, which extend V linearly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procure.laws import Array
from procure.models.compiled import kernel


class Stage(NamedTuple):
    """What does not change from sweep to sweep."""

    prices: Array
    best_prices: Array
    """min(c, p)."""
    stationary: Array
    loss_slope: Array
    mixing: Array
    """Prices by columns of `mixed`, times the discount."""
    convolution: Array
    repeats: int
    demand: Array
    bottom_loss: float
    linked: bool
    cap: int
    """The row of the highest order-up-to level."""


@kernel
def _expect(stage: Stage, mixed: Array, marginal: Array, start: int) -> None:
    block, width = stage.convolution.shape
    if stage.linked:
        most = mixed.shape[1] - 1
        for i in range(start, start + block):
            total = 0.0
            for x in range(most + 1):
                total += mixed[i + most - x, x]
            marginal[i, 0] = total
    else:
        np.dot(stage.convolution, mixed[start : start + width], marginal[start : start + block])
    for i in range(start, start + block):
        row, loss = marginal[i], stage.loss_slope[i]
        for m in range(len(row)):
            row[m] += loss


@kernel
def _choose(stage: Stage, capacity: int, marginal: Array, slopes: Array, start: int, stop: int) -> None:
    prices, best = stage.prices, stage.best_prices
    for i in range(start, stop):
        # At the cap no further unit can be bought, which an infinite slope expresses.
        floor = 0.0 if i < stage.cap else -np.inf
        blocked = 0.0 if i + capacity < stage.cap else np.inf
        ahead = min(i + capacity, len(marginal) - 1)
        if marginal.shape[1] == 1:
            kept, carried = marginal[i, 0], marginal[ahead, 0] + blocked
            for k in range(len(prices)):
                slopes[i, k] = max(kept, min(floor - best[k], max(carried, -prices[k])))
        else:
            for k in range(len(prices)):
                slopes[i, k] = max(marginal[i, k], min(floor - best[k], max(marginal[ahead, k] + blocked, -prices[k])))


@kernel
def _mix(stage: Stage, slopes: Array, mixed: Array, start: int, stop: int) -> None:
    pad = len(mixed) - len(slopes)
    np.dot(slopes[start:stop], stage.mixing, mixed[pad + start : pad + stop])
    if start == 0:
        for i in range(pad):
            for m in range(mixed.shape[1]):
                mixed[i, m] = mixed[pad, m]


@kernel
def sweep(
    stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array, count: int, tolerance: float
) -> float:
    """Up to `count` sweeps in place. Returns the largest change of H' in the last."""
    block = len(stage.convolution)
    flat = marginal.reshape(-1)
    before = np.empty_like(flat)
    change = np.inf
    for _ in range(count):
        for cell in range(len(flat)):
            before[cell] = flat[cell]
        for start in range(0, len(slopes), block):
            for _ in range(stage.repeats):
                _expect(stage, mixed, marginal, start)
                _choose(stage, capacity, marginal, slopes, start, start + block)
                _mix(stage, slopes, mixed, start, start + block)
        change = 0.0
        for cell in range(len(flat)):
            change = max(change, abs(flat[cell] - before[cell]))
        if change <= tolerance:
            break
    return change


@kernel
def step_back(stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array) -> Array:
    """One exact Bellman step from `mixed` to H' and V'. Returns V at the bottom row for each price, where the
    next period's V is taken to be 0 at that row.
    """
    for start in range(0, len(slopes), len(stage.convolution)):
        _expect(stage, mixed, marginal, start)
    _choose(stage, capacity, marginal, slopes, 0, len(slopes))
    bottom = np.empty(len(stage.prices))
    for k in range(len(bottom)):
        m = min(k, marginal.shape[1] - 1)
        value = stage.bottom_loss
        for x in range(len(stage.demand)):
            value -= x * (mixed[0, x] if stage.linked else stage.demand[x] * mixed[0, m])
        for i in range(stage.cap):
            gain = marginal[i, m] + (stage.best_prices[k] if i < capacity else stage.prices[k])
            if gain >= 0:
                break
            value += gain
        bottom[k] = value
    return bottom


@kernel
def carry_back(stage: Stage, slopes: Array, mixed: Array) -> None:
    """Makes `slopes` the next period's V'."""
    _mix(stage, slopes, mixed, 0, len(slopes))


@kernel
def cost_bracket(stage: Stage, bottom: Array, slopes: Array, next_slopes: Array) -> tuple[float, float]:
    """Bounds on the cost per period, from the least and greatest TV - V at each price.

    The price moves on its own, so the extremes may be averaged over its long-run distribution.
    """
    gap, least, greatest = bottom.copy(), bottom.copy(), bottom.copy()
    for i in range(len(slopes)):
        for k in range(len(gap)):
            gap[k] += next_slopes[i, k] - slopes[i, k]
            least[k] = min(least[k], gap[k])
            greatest[k] = max(greatest[k], gap[k])
    lower = upper = 0.0
    for k in range(len(gap)):
        lower += stage.stationary[k] * least[k]
        upper += stage.stationary[k] * greatest[k]
    return lower, upper


@kernel
def rows_worth_buying(marginal: Array, cap: int, prices: Array, tolerance: float) -> NDArray[np.int64]:
    """For each price, the least minimiser of H(y) + price y, as a row."""
    rows = np.zeros(len(prices), np.int64)
    for k in range(len(prices)):
        m = min(k, marginal.shape[1] - 1)
        while rows[k] < cap and marginal[rows[k], m] + prices[k] < -tolerance:
            rows[k] += 1
    return rows
