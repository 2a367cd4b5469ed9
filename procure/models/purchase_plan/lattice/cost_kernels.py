"""One source's turn: the least cost from every node.

Positions count steps from the bottom of the table, and `later` is the cost from after the order on. An order need not
end on a node: between nodes, `later` is linear. So the best order in a run ends on a node, at one of the run's own
ends, or at the ceiling.
"""

import math

import numpy as np

from procure.models.common.compiled import inline, kernel
from procure.models.common.windows import slide
from procure.models.purchase_plan.lattice.offers import LEAST, MOST, REPEATS, STRIDE, STRIDE_COST, Offer
from procure.uncertainty.laws import Array

SLACK = 1e-9


@inline
def between(later: Array, position: float) -> float:
    """For a position within the table."""
    node = min(int(position), len(later) - 2)
    return later[node] + (position - node) * (later[node + 1] - later[node])


@inline
def _offer_one_order(best: Array, later: Array, order: float, cost: float, ceiling: float) -> None:
    """`best` and `later` may be the same row, since an order only looks upward."""
    whole = int(order + SLACK)
    share, ahead = order - whole, later[min(whole, len(later)) :]
    count = min(math.floor(ceiling - order + SLACK) + 1, len(best), len(ahead))
    if share <= SLACK:
        for node in range(count):
            best[node] = min(best[node], cost + ahead[node])
    else:
        for node in range(min(count, len(ahead) - 1)):
            best[node] = min(best[node], cost + (1 - share) * ahead[node] + share * ahead[node + 1])


@inline
def _offer_window(
    best: Array, later: Array, least: float, most: float, fixed: float, unit: float, ceiling: float
) -> None:
    first, last = math.ceil(least), math.floor(min(most, len(best)))
    if first <= last:
        slide(best, later[: len(best)], first, last, fixed, unit)
    for end in (least, most):
        if end % 1:
            _offer_one_order(best, later, end, fixed + unit * end, ceiling)


@inline
def _offer_ceiling(
    best: Array, later: Array, least: float, most: float, fixed: float, unit: float, ceiling: float
) -> None:
    at_ceiling = fixed + between(later, ceiling)
    for node in range(math.ceil(max(ceiling - most, 0)), math.floor(ceiling - least) + 1):
        best[node] = min(best[node], at_ceiling + unit * (ceiling - node))


@inline
def _repeat(once: Array, repeats: float, stride: float, stride_cost: float) -> None:
    """Lowers each entry to the best of its repeats. Each pass doubles the number that it has seen."""
    seen, repeats = 1.0, min(repeats, len(once) // stride + 1)
    while seen < repeats:
        more = min(seen, repeats - seen)
        _offer_one_order(once, once, more * stride, more * stride_cost, len(once) - 1.0)
        seen += more


@inline
def _offer_once(best: Array, later: Array, offer: Offer, row: int, run: int, ceiling: float) -> None:
    """The run without its repeats, and of packs larger than a step only the first. Smaller ones are as good as none."""
    least, most = offer.runs[run, LEAST], offer.runs[run, MOST]
    fixed, unit = offer.fixed[row, run], offer.unit[row, run]
    if offer.pack > 1:
        _offer_one_order(best, later, least, fixed + unit * least, ceiling)
        return
    _offer_window(best, later, least, most, fixed, unit, ceiling)
    if offer.pack < 1 and ceiling % 1:
        _offer_ceiling(best, later, least, most, fixed, unit, ceiling)


@inline
def _offer_repeats(best: Array, once: Array, offer: Offer, row: int, run: int) -> None:
    """From what `_offer_once` gave."""
    unit, stride = offer.unit[row, run], offer.runs[run, STRIDE]
    if offer.pack > 1:
        packs = round((offer.runs[run, MOST] - offer.runs[run, LEAST]) / offer.pack) + 1.0
        _repeat(once, packs, offer.pack, unit * offer.pack)
    if offer.runs[run, REPEATS] > 1:
        _repeat(once, offer.runs[run, REPEATS], stride, unit * stride + offer.runs[run, STRIDE_COST])
    for node in range(len(once)):
        best[node] = min(best[node], once[node])


@kernel
def least_costs(later: Array, offer: Offer, ceiling: float, best: Array, room: Array) -> None:
    """Fills `best` by price and position. `later` has a row for each price, or one for all."""
    usable = max(math.floor(ceiling) + 1, 0)
    for row in range(len(best)):
        own_later, own_best, once = later[min(row, len(later) - 1)], best[row], room[:usable]
        for node in range(len(own_best)):
            own_best[node] = own_later[node] + offer.idle[row]
        for run in range(len(offer.runs)):
            if offer.runs[run, LEAST] > ceiling:
                break
            repeats = offer.pack > 1 or offer.runs[run, REPEATS] > 1
            if repeats:
                once[:] = np.inf
            _offer_once(once if repeats else own_best[:usable], own_later, offer, row, run, ceiling)
            if repeats:
                _offer_repeats(own_best, once, offer, row, run)
