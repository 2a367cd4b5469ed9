"""Where a cell of inventory lands when it is moved by demand or by an order.

Both the value of stock and the law of inventory are held as functions that are constant on each cell. The mean of such
a function over a moved cell is a weighted sum over the cells that it overlaps.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procure.models.dual_sourcing.lattice.problem import Problem
from procure.uncertainty.laws import Array

Positions = NDArray[np.int64]
# Differencing leaves noise where there is no overlap.
_NOISE = 1e-12
_TOLERATED_LAGS = 4
_MOST_REPEATS = 50
_ONE_TERM, _WHOLE_CELL, _ONCE = np.array([[0, 1]]), np.ones((1, 1)), np.ones(1, np.int64)


class Stencil(NamedTuple):
    """Cell i lands on the cells i + offsets[t], with weights[t], for t from terms[i, 0] to before terms[i, 1].

    Cells past the end of `terms` use its last row. A cell under 0 or past the last one stands for all that lies there.
    """

    terms: Positions
    offsets: Positions
    weights: Array
    """One column, or one for each next price."""


def _alike_for_all_cells(offsets: Positions, weights: Array) -> Stencil:
    return Stencil(np.array([[0, len(offsets)]]), offsets, weights)


Ramp = Callable[[Array], Array]
"""For a move s: from t to E(s - t)+, in one column or several. A linear function of t may be added."""


def _shares(gap: Array, own: Array, other: Array, ramp: Ramp) -> tuple[Array, Positions]:
    """The mean share of a moved cell of width `own` that lies in one of width `other`, `gap` above it before the move.

    Cells come in few widths, so many such pairs are alike. Returns the distinct shares, and which of them each has.
    """
    widths = np.union1d(own, other)
    codes = (gap * len(widths) + widths.searchsorted(own)) * len(widths) + widths.searchsorted(other)
    _, distinct, kinds = np.unique(codes, return_index=True, return_inverse=True)
    gap, own, other = gap[distinct], own[distinct], other[distinct]
    overlap = ramp(gap) - ramp(gap + own) - ramp(gap + other) + ramp(gap + own + other)
    return overlap / own[:, None], kinds


def _unlike_the_one_under(widths: Array, first: Positions, last: Positions) -> Positions:
    """The cells that need terms of their own. Within a run of equally wide cells, all land alike."""
    cells = np.arange(len(widths))
    # By cell, from two under the bottom one. It changes wherever the width does.
    run = np.concatenate([[-2, -1], np.abs(np.diff(widths, prepend=0)).cumsum(), [np.inf]])
    lowest, highest = np.minimum(first, cells) - 1, np.maximum(last, cells)
    return cells[run[lowest + 2] != run[highest + 2]]


def _overlaps(nodes: Array, least: float, greatest: float, ramp: Ramp) -> Stencil:
    """For a move between `least` and `greatest`."""
    beyond = math.ceil(max(-least, greatest)) + 1
    # Cell j lies between edges j + 1 and j + 2; the outermost two take all that leaves the range.
    edges = np.concatenate([[nodes[0] - beyond], nodes, [nodes[-1] + beyond]])
    widths = np.diff(edges)
    first = edges.searchsorted(nodes[:-1] + least, side="right") - 2
    last = edges.searchsorted(nodes[1:] + greatest, side="left") - 2

    # A term for each of these cells, and each cell from the first to the last that it can land on.
    cells = _unlike_the_one_under(widths[1:-1], first, last)
    counts = last[cells] - first[cells] + 1
    source = np.repeat(cells, counts)
    target = first[source] + np.arange(len(source)) - np.repeat(counts.cumsum() - counts, counts)
    shares, kinds = _shares(edges[target + 1] - edges[source + 2], widths[source + 1], widths[target + 1], ramp)

    kept = (shares.sum(axis=1) > _NOISE)[kinds]
    starts = source[kept].searchsorted(np.append(cells, len(first)))
    nearest_under = cells.searchsorted(np.arange(len(first)), side="right") - 1
    terms = np.column_stack([starts[nearest_under], starts[nearest_under + 1]])
    return Stencil(terms, (target - source)[kept], shares[kinds[kept]])


def by_demand(problem: Problem, nodes: Array, direction: int) -> Stencil:
    """Moved down by demand if `direction` is -1, and up if it is 1."""
    possible = problem.demand.possible
    if problem.coarseness:
        least, greatest = sorted((direction * possible[0], direction * possible[-1]))
        return _overlaps(nodes, least, greatest, lambda gap: problem.shortage(direction * gap))
    # The furthest come first: the nearest may still be in the making.
    return _alike_for_all_cells(direction * possible[::-1], problem.outcomes[possible[::-1]])


def by_quantity(problem: Problem, nodes: Array, shift: float) -> Stencil:
    """Moved by any fixed number of steps, whole or not."""
    # A longer move leaves the range all the same.
    shift = math.copysign(min(abs(shift), nodes[-1] - nodes[0]), shift)
    if problem.coarseness:
        return _overlaps(nodes, shift, shift, lambda gap: np.maximum(shift - gap, 0)[:, None])
    whole, part = divmod(shift, 1)
    if not part:
        return Stencil(_ONE_TERM, np.array([int(whole)]), _WHOLE_CELL)
    return _alike_for_all_cells(np.array([int(whole), int(whole) + 1]), np.array([[1 - part], [part]]))


def repeats(problem: Problem, nodes: Array) -> Positions:
    """How often a sweep works on each cell before it goes on. Cells past the end use the last entry.

    Demand that leaves stock in its own cell sees the value from the sweep before. A long range needs that to be rare,
    or every such lag costs another sweep.
    """
    demand = problem.demand
    allowed = _TOLERATED_LAGS * demand.typical_size / (nodes[-1] - nodes[0])
    if not problem.coarseness and demand.probabilities[0] <= allowed:
        return _ONCE
    widths = np.diff(nodes) if problem.coarseness else np.ones(1)
    staying = np.clip(demand.stock_and_backlog(widths)[0] / widths, 1e-9, 0.99)
    return np.clip(np.ceil(math.log(min(allowed, 0.5)) / np.log(staying)), 1, _MOST_REPEATS).astype(np.int64)
