"""Comparisons and counts in which floating-point round-off must not pick the branch: 0.3 / 0.1 is 3, not 2."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

ROUND_OFF = 1e-12
"""Numbers that are this close, relative to their size, count as equal."""
# A count may also be a small difference of larger numbers.
_NEAR_ZERO = 1e-9
_MOST_SLACK = 1e-3


def exceeds(value: float, other: float) -> bool:
    """Whether `value` is above `other` by more than round-off."""
    return value > other and not math.isclose(value, other, rel_tol=ROUND_OFF)


def _slack(count: float) -> float:
    return min(max(ROUND_OFF * abs(count), _NEAR_ZERO), _MOST_SLACK)


def floor(count: float) -> int:
    return math.floor(count + _slack(count))


def ceil(count: float) -> int:
    return math.ceil(count - _slack(count))


def is_whole(count: float) -> bool:
    return floor(count) == ceil(count)


def snap(count: float) -> float:
    """The whole number that it is but for round-off, or else itself."""
    return round(count) if is_whole(count) else count


def floors(counts: ArrayLike) -> NDArray[np.float64]:
    return np.floor(np.add(counts, np.clip(ROUND_OFF * np.abs(counts), _NEAR_ZERO, _MOST_SLACK)))


def ceilings(counts: ArrayLike) -> NDArray[np.float64]:
    return 0.0 - floors(np.negative(counts))


def nearest(counts: ArrayLike) -> NDArray[np.float64]:
    """Halves go up."""
    return floors(np.add(counts, 0.5))


def tidy(quantity: float) -> float:
    """Without the last digits, which turn 3 x 0.1 into 0.30000000000000004."""
    return float(f"{quantity:.15g}")
