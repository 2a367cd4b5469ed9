"""The lower convex hull of points in the plane. `xs` is increasing."""

import numpy as np
from numpy.typing import NDArray

from procure.models.common.compiled import inline, kernel
from procure.uncertainty.laws import Array


@inline
def _deepest_under_chord(xs: Array, ys: Array, left: int, right: int, tolerance: float) -> int:
    """`left` if no point lies more than `tolerance` under the chord."""
    slope = (ys[right] - ys[left]) / (xs[right] - xs[left])
    deepest, depth = left, tolerance
    for point in range(left + 1, right):
        under = slope * (xs[point] - xs[left]) - (ys[point] - ys[left])
        if under > depth:
            deepest, depth = point, under
    return deepest


@kernel
def _mark_corners(xs: Array, ys: Array, tolerance: float, is_corner: NDArray[np.bool_]) -> None:
    """Quickhull, from the left."""
    is_corner[0] = is_corner[-1] = True
    left = 0
    while left < len(xs) - 1:
        right = left + 1
        while not is_corner[right]:
            right += 1
        deepest = _deepest_under_chord(xs, ys, left, right, tolerance)
        if deepest == left:
            left = right
        else:
            is_corner[deepest] = True


def corners(xs: Array, ys: Array, tolerance: float) -> NDArray[np.intp]:
    """The positions of the hull's ends and bends.

    A straight stretch is one edge, so that its slope does not come from two neighbours and their round-off.
    """
    is_corner = np.zeros(len(xs), dtype=np.bool_)
    _mark_corners(np.ascontiguousarray(xs), np.ascontiguousarray(ys), float(tolerance), is_corner)
    return np.flatnonzero(is_corner)


def warm_up() -> None:
    corners(np.zeros(1), np.zeros(1), 0.0)


def points_on_hull(xs: Array, ys: Array, bends: NDArray[np.intp], tolerance: float) -> NDArray[np.intp]:
    """The positions of the corners `bends`, and of the points along the edges between them."""
    return np.flatnonzero(ys <= np.interp(xs, xs[bends], ys[bends]) + tolerance)
