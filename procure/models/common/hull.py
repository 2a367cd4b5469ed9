"""The lower convex hull of points in the plane."""

from procure.uncertainty.laws import Array


def lower_hull(xs: Array, ys: Array, tolerance: float) -> list[int]:
    """The positions of the points on the lower convex hull, collinear ones included. `xs` is sorted."""
    hull: list[int] = []
    x, y = xs.tolist(), ys.tolist()
    for new in range(len(x)):
        while len(hull) >= 2:
            left, middle = hull[-2:]
            if (y[middle] - y[left] - tolerance) * (x[new] - x[left]) <= (y[new] - y[left]) * (x[middle] - x[left]):
                break
            hull.pop()
        hull.append(new)
    return hull
