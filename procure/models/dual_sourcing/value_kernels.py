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

from procure.models.common.compiled import kernel
from procure.uncertainty.laws import Array

_EXPECT, _CHOOSE, _MIX = 1, 2, 4
# Under this width, a plain loop beats a call to BLAS.
_NARROW = 64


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
def _climb(
    stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array, steps: int, stop: int, tolerance: float
) -> int:
    """Takes each block under row `stop` through the given steps. Returns how many slopes moved by over `tolerance`.

    The steps share one function because a call per block would cost as much as the arithmetic.
    """
    prices, best, _, loss_slope, mixing, convolution, repeats, _, _, linked, cap = stage
    (block, width), pad, moved = convolution.shape, len(mixed) - len(slopes), 0
    columns, single = mixed.shape[1], marginal.shape[1] == 1
    for turn in range(stop // block * repeats):
        start = turn // repeats * block
        if steps & _EXPECT and (linked or (single and width < _NARROW)):
            for i in range(start, start + block):
                total = loss_slope[i]
                if linked:
                    for x in range(pad + 1):
                        total += mixed[np.uint64(i + pad - x), x]
                else:
                    for j in range(width - block + 1):
                        total += convolution[0, j] * mixed[np.uint64(i + j), 0]
                marginal[i, 0] = total
        elif steps & _EXPECT:
            np.dot(convolution, mixed[start : start + width], marginal[start : start + block])
            for i in range(start, start + block):
                loss = loss_slope[i]
                for m in range(columns):
                    marginal[i, m] += loss
        for i in range(start, start + block * bool(steps & _CHOOSE)):
            # At the cap no further unit can be bought, which an infinite slope expresses.
            floor = 0.0 if i < cap else -np.inf
            blocked = 0.0 if i + capacity < cap else np.inf
            ahead = min(i + capacity, len(marginal) - 1)
            kept, carried = marginal[i, 0], marginal[ahead, 0]
            for k in range(len(prices)):
                if not single:
                    kept, carried = marginal[i, k], marginal[ahead, k]
                slope = max(kept, min(floor - best[k], max(carried + blocked, -prices[k])))
                moved += abs(slope - slopes[i, k]) > tolerance
                slopes[i, k] = slope
        if steps & _MIX and columns == 1:
            for i in range(start, start + block):
                total = 0.0
                for k in range(len(prices)):
                    total += slopes[i, k] * mixing[k, 0]
                mixed[pad + i, 0] = total
        elif steps & _MIX:
            np.dot(slopes[start : start + block], mixing, mixed[pad + start : pad + start + block])
        for i in range(pad if steps & _MIX and start == 0 else 0):
            for m in range(columns):
                mixed[i, m] = mixed[pad, m]
    return moved


@kernel
def _feedback_rows(stage: Stage, capacity: int, marginal: Array) -> int:
    """Rows that are a reservation or more above every contract level in use do not affect those below."""
    prices, best, block = stage.prices, stage.best_prices, len(stage.convolution)
    row = 0
    for k in range(len(prices) - 1, -1, -1):
        while capacity and prices[k] > best[k] and row < stage.cap:
            if marginal[row, min(k, marginal.shape[1] - 1)] >= -best[k]:
                break
            row += block
    return min((row + capacity) // block * block + block, len(marginal))


@kernel
def sweep(
    stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array, count: int, tolerance: float
) -> bool:
    """Up to `count` sweeps in place. Returns whether a whole sweep moved no slope by more than `tolerance`."""
    stop = _feedback_rows(stage, capacity, marginal)
    for _ in range(count):
        if _climb(stage, capacity, mixed, marginal, slopes, _EXPECT | _CHOOSE | _MIX, stop, tolerance):
            stop = max(stop, _feedback_rows(stage, capacity, marginal)) if stop < len(slopes) else stop
        elif stop == len(slopes):
            return True
        else:
            stop = len(slopes)
    return False


@kernel
def step_back(stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array) -> Array:
    """One exact Bellman step from `mixed` to H' and V'. Returns V at the bottom row for each price, where the
    next period's V is taken to be 0 at that row.
    """
    for step in (_EXPECT, _CHOOSE):
        _climb(stage, capacity, mixed, marginal, slopes, step, len(slopes), 0.0)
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
def carry_back(stage: Stage, capacity: int, mixed: Array, marginal: Array, slopes: Array) -> None:
    """Makes the V' that follows from `marginal` the next period's."""
    _climb(stage, capacity, mixed, marginal, slopes, _CHOOSE | _MIX, len(slopes), 0.0)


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
