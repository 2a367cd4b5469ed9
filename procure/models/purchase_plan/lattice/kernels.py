"""One source's turn: the least cost from every position, and the order that attains it.

Positions count steps from the bottom of the table, and `later` is the cost from after the order on. An order need not
end on a node: between nodes, `later` is linear. So the best order in a run ends on a node, at one of the run's own
ends, or at the ceiling.
"""

import math

import numpy as np
from numpy.typing import NDArray

from procure.models.common.compiled import inline, kernel
from procure.models.common.windows import slide
from procure.models.purchase_plan.lattice.offers import LEAST, MOST, REPEATS, STRIDE, STRIDE_COST, Offer
from procure.uncertainty.laws import Array

_SLACK = 1e-9


@inline
def _between(later: Array, position: float) -> float:
    """For a position within the table."""
    node = min(int(position), len(later) - 2)
    return later[node] + (position - node) * (later[node + 1] - later[node])


@inline
def _offer_one_order(best: Array, later: Array, order: float, cost: float, ceiling: float) -> None:
    """`best` and `later` may be the same row, since an order only looks upward."""
    whole = int(order + _SLACK)
    share, ahead = order - whole, later[min(whole, len(later)) :]
    count = min(math.floor(ceiling - order + _SLACK) + 1, len(best), len(ahead))
    if share <= _SLACK:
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
    at_ceiling = fixed + _between(later, ceiling)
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
def _offer_run(best: Array, later: Array, offer: Offer, row: int, run: int, ceiling: float) -> None:
    """Packs smaller than a step are as good as any quantity."""
    least, most = offer.runs[run, LEAST], offer.runs[run, MOST]
    fixed, unit = offer.fixed[row, run], offer.unit[row, run]
    if offer.pack > 1:
        _offer_one_order(best, later, least, fixed + unit * least, ceiling)
        _repeat(best, round((most - least) / offer.pack) + 1.0, offer.pack, unit * offer.pack)
    else:
        _offer_window(best, later, least, most, fixed, unit, ceiling)
        if offer.pack < 1 and ceiling % 1:
            _offer_ceiling(best, later, least, most, fixed, unit, ceiling)
    stride = offer.runs[run, STRIDE]
    if offer.runs[run, REPEATS] > 1:
        _repeat(best, offer.runs[run, REPEATS], stride, unit * stride + offer.runs[run, STRIDE_COST])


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
            for node in range(usable):
                once[node] = np.inf
            _offer_run(once, own_later, offer, row, run, ceiling)
            for node in range(usable):
                own_best[node] = min(own_best[node], once[node])


@inline
def _cost_at(later: Array, position: float, base: int) -> float:
    """Under the table, it goes on with the mean slope of the first `base` cells."""
    if position < 0:
        return later[0] + position * (later[base] - later[0]) / base
    return _between(later, position)


@inline
def _next_repeat(number: float, start: float, end: float, stride: float, last: float, ceiling: float) -> float:
    """Of many repeats between two nodes, only the first and the last can be best."""
    node = min(max(math.ceil(start - _SLACK), 0.0), ceiling)
    return max(number + 1, min(number + math.floor((node - end) / stride), last))


@inline
def _best_between(later: Array, base: int, start: float, end: float, unit: float, tie: float) -> tuple[float, float]:
    """The least of unit y + later(y) for any y from start to end, and the lowest y that attains it."""
    least, best = unit * start + _cost_at(later, start, base), start
    for node in range(max(math.ceil(start), 0), math.floor(end) + 1):
        cost = unit * node + later[np.uint64(node)]
        if cost < least - tie:
            least, best = cost, float(node)
    cost = unit * end + _cost_at(later, end, base)
    return (cost, end) if cost < least - tie else (least, best)


@inline
def _best_pack(
    later: Array, base: int, start: float, end: float, pack: float, unit: float, tie: float
) -> tuple[float, float]:
    """The same for y a whole number of packs above start."""
    least, best, number, last = np.inf, start, 0.0, float(math.floor((end - start) / pack + _SLACK))
    while number <= last:
        position = start + number * pack
        cost = unit * position + _cost_at(later, position, base)
        if cost < least - tie:
            least, best = cost, position
        number = (
            number + 1 if pack >= 1 and position >= 0 else _next_repeat(number, position, position, pack, last, end)
        )
    return least, best


@inline
def _best_in_run(
    later: Array, base: int, offer: Offer, row: int, run: int, position: float, ceiling: float, tie: float
) -> tuple[float, float]:
    """The least cost, and its order."""
    stride, unit, last = offer.runs[run, STRIDE], offer.unit[row, run], offer.runs[run, REPEATS] - 1
    least, order, number = np.inf, 0.0, 0.0
    while number <= last:
        start = position + offer.runs[run, LEAST] + number * stride
        if start > ceiling + _SLACK:
            break
        end = max(min(position + offer.runs[run, MOST] + number * stride, ceiling), start)
        if offer.pack == 1 and position % 1 == 0:
            cost, target = _best_between(later, base, start, float(math.floor(end)), unit, tie)
        elif offer.pack:
            cost, target = _best_pack(later, base, start, end, offer.pack, unit, tie)
        else:
            cost, target = _best_between(later, base, start, end, unit, tie)
        cost += offer.fixed[row, run] + number * offer.runs[run, STRIDE_COST] - unit * position
        if cost < least - tie:
            least, order = cost, max(target - position, offer.runs[run, LEAST])
        number = _next_repeat(number, start, end, stride, last, ceiling) if last else 1.0
    return least, order


@inline
def _rests(later: Array, best: Array, idle: float, position: float, tie: float) -> bool:
    """Whether nothing is ordered from the nodes on either side."""
    if position < 0:
        return False
    under, above = math.floor(position), math.ceil(position)
    return bool(max(later[under] - best[under], later[above] - best[above]) + idle <= tie)


@kernel
def choose(
    later: Array,
    best: Array,
    offer: Offer,
    base: int,
    ceiling: float,
    tie: float,
    rows: NDArray[np.intp],
    positions: Array,
    orders: Array,
) -> None:
    """Fills `orders` for each pair of price row and position. `best` is what `least_costs` gave for this `later`."""
    for state in range(len(rows)):
        row, position = rows[state], positions[state]
        own_later = later[min(row, len(later) - 1)]
        orders[state] = 0.0
        if position >= ceiling or _rests(own_later, best[row], offer.idle[row], position, tie):
            continue
        least = offer.idle[row] + _cost_at(own_later, position, base)
        for run in range(len(offer.runs)):
            cost, order = _best_in_run(own_later, base, offer, row, run, position, ceiling, tie)
            if cost < least - tie:
                least, orders[state] = cost, order
