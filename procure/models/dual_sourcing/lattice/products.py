"""The two products that a sweep of either kind is made of: over a stencil, and over the band of a price chain.

An unsigned index spares numba its test for one that counts from the end.
"""

from typing import NamedTuple

import numpy as np

from procure.models.common.compiled import inline
from procure.models.common.lanes import LANES, Lanes, larger, load, padded, repeated, store
from procure.models.dual_sourcing.lattice.stencils import Positions, Stencil
from procure.uncertainty.laws import Array


class Banded(NamedTuple):
    """A matrix. Its block b of LANES columns is zero outside the rows from bounds[b, 0] to before bounds[b, 1]."""

    entries: Array
    bounds: Positions


def banded(matrix: Array) -> Banded:
    entries = padded(matrix)
    filled = np.logical_or.reduce(entries.reshape(len(entries), -1, LANES), axis=2)
    return Banded(entries, np.array([filled.argmax(axis=0), len(entries) - filled[::-1].argmax(axis=0)]).T.copy())


@inline
def row_times(source: Array, row: int, matrix: Banded, column: int) -> Lanes:
    """A row of `source` times the matrix, from this column on."""
    first, stop = matrix.bounds[column // LANES, 0], matrix.bounds[column // LANES, 1]
    # Two sums, so that one addition need not wait for the last.
    even = odd = repeated(0.0)
    for k in range(first, stop - 1, 2):
        even += source[np.uint64(row), np.uint64(k)] * load(matrix.entries, k, column)
        odd += source[np.uint64(row), np.uint64(k + 1)] * load(matrix.entries, k + 1, column)
    if (stop - first) % 2:
        even += source[np.uint64(row), np.uint64(stop - 1)] * load(matrix.entries, stop - 1, column)
    return even + odd


@inline
def terms_of(stencil: Stencil, cell: int) -> range:
    row = np.uint64(min(cell, len(stencil.terms) - 1))
    return range(stencil.terms[row, 0], stencil.terms[row, 1])


@inline
def landing(stencil: Stencil, cell: int, term: int) -> int:
    return cell + stencil.offsets[np.uint64(term)]


@inline
def weight_of(stencil: Stencil, term: int) -> float:
    return stencil.weights[np.uint64(term), 0]


@inline
def row_reached(stencil: Stencil, cell: int, term: int, source: Array) -> np.uint64:
    """The end rows of `source` go on for ever."""
    return np.uint64(min(max(landing(stencil, cell, term), 0), len(source) - 1))


@inline
def mean_lanes(stencil: Stencil, cell: int, source: Array, column: int) -> Lanes:
    """The mean of `source` where the cell lands, from this column on."""
    mean = repeated(0.0)
    for term in terms_of(stencil, cell):
        mean += weight_of(stencil, term) * load(source, row_reached(stencil, cell, term, source), column)
    return mean


@inline
def mean_number(stencil: Stencil, cell: int, source: Array) -> float:
    """The same for a table of one column."""
    mean = 0.0
    for term in terms_of(stencil, cell):
        mean += weight_of(stencil, term) * source[row_reached(stencil, cell, term, source), 0]
    return mean


@inline
def update(target: Array, row: int, column: int, lanes: Lanes) -> Lanes:
    """Stores the lanes, and returns how far each is from what it replaces."""
    earlier = load(target, row, column)
    store(target, row, column, lanes)
    return larger(lanes - earlier, earlier - lanes)


@inline
def cell_above(nodes: Array, cell: int, distance: float) -> int:
    """The first cell that lies wholly over `distance` above this one, or the end."""
    other = cell
    while other < len(nodes) - 1 and nodes[other] < nodes[min(cell + 1, len(nodes) - 1)] + distance:
        other += 1
    return other


@inline
def cell_under(nodes: Array, cell: int, distance: float) -> int:
    """The lowest cell that comes within `distance` under this one."""
    other = cell
    while other > 0 and nodes[other] > nodes[cell] - distance:
        other -= 1
    return other


@inline
def repeats_of(repeats: Positions, cell: int) -> range:
    return range(repeats[min(cell, len(repeats) - 1)])
