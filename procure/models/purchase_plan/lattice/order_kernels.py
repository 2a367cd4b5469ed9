"""One source's turn: the best order from any position, on a node or not.

With a run's unit cost added, the cost from after the order is a line through the nodes. It is least at an end of the
run or at one of its dips, and with packs or trucks next to one. So only those are looked at.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from procure.models.common.compiled import inline, kernel
from procure.models.purchase_plan.lattice.cost_kernels import SLACK, between
from procure.models.purchase_plan.lattice.offers import LEAST, MOST, REPEATS, STRIDE, STRIDE_COST, Offer
from procure.uncertainty.laws import Array

Places = NDArray[np.intp]

IN_RUN, ACROSS_REPEATS = range(2)
"""The rows of the table of dips. Across repeats, freight counts in the unit cost."""


class Rules(NamedTuple):
    base: int
    """Under the table, cost goes on with the mean slope of so many cells."""
    ceiling: float
    tie: float
    """A larger order must save more than this."""


class States(NamedTuple):
    """In the order of their rows."""

    rows: Places
    positions: Array
    orders: Array
    least: Array
    """The cost of the best order so far; minus infinity where none need be tried."""


@inline
def _cost_at(later: Array, position: float, base: int) -> float:
    if position < 0:
        return later[0] + position * (later[base] - later[0]) / base
    return between(later, position)


@inline
def _find_dips(later: Array, unit: float, tie: float, dips: Places) -> None:
    """For each node, the first from there on at which unit y + later(y) stops falling; or else the end."""
    end, falls_after = len(later), False
    dips[end] = end
    for node in range(end - 1, -1, -1):
        falls_before = node == 0 or later[node] - later[node - 1] + unit < -tie / 100
        dips[node] = node if falls_before and not falls_after else dips[node + 1]
        falls_after = falls_before


@inline
def _first_dip(dips: Places, position: float) -> int:
    return dips[min(max(math.ceil(position), 0), len(dips) - 1)]


@inline
def _better(later: Array, rules: Rules, unit: float, so_far: tuple[float, float], target: float) -> tuple[float, float]:
    cost = unit * target + _cost_at(later, target, rules.base)
    return (cost, target) if cost < so_far[0] - rules.tie else so_far


@inline
def _best_in_window(
    later: Array, rules: Rules, dips: Places, start: float, end: float, pack: float, unit: float
) -> tuple[float, float]:
    """The least of unit y + later(y) from start to end, in whole packs if there are any; and the y that attains it."""
    if pack:
        end = start + math.floor((end - start) / pack + SLACK) * pack
    best, dip = _better(later, rules, unit, (np.inf, start), start), _first_dip(dips, start)
    while dip < end:
        if pack:
            under = start + math.floor((dip - start) / pack + SLACK) * pack
            best = _better(later, rules, unit, _better(later, rules, unit, best, under), min(under + pack, end))
        else:
            best = _better(later, rules, unit, best, float(dip))
        dip = dips[dip + 1]
    return _better(later, rules, unit, best, end)


@inline
def _next_repeat(dips: Places, number: float, start: float, end: float, stride: float, last: float) -> float:
    """That after the one from start to end. Those with no dip within a stride are passed over, up to the last two."""
    to_dip = math.floor((_first_dip(dips, start - SLACK) - end) / stride)
    return max(number + 1, min(number + to_dip, last - 1))


@inline
def _try_run(later: Array, rules: Rules, dips: Places, offer: Offer, run: int, states: States, state: int) -> None:
    row, position = states.rows[state], states.positions[state]
    least, most, stride = offer.runs[run, LEAST], offer.runs[run, MOST], offer.runs[run, STRIDE]
    room = rules.ceiling + SLACK - position - least
    if room < 0:
        return
    unit, number, last = offer.unit[row, run], 0.0, offer.runs[run, REPEATS] - 1
    if last:
        last = min(last, math.floor(room / stride))
    while number <= last:
        start = position + least + number * stride
        end = max(min(position + most + number * stride, rules.ceiling), start)
        cost, target = _best_in_window(later, rules, dips[IN_RUN], start, end, offer.pack, unit)
        cost += offer.fixed[row, run] + number * offer.runs[run, STRIDE_COST] - unit * position
        if cost < states.least[state] - rules.tie:
            states.least[state], states.orders[state] = cost, max(target - position, least)
        number = _next_repeat(dips[ACROSS_REPEATS], number, start, end, stride, last) if last else 1.0


@inline
def _rests(later: Array, best: Array, rules: Rules, idle: float, position: float) -> bool:
    """Whether nothing is ordered from the nodes on either side."""
    if position < 0 or position >= rules.ceiling:
        return position >= rules.ceiling
    under, above = math.floor(position), math.ceil(position)
    return bool(max(later[under] - best[under], later[above] - best[above]) + idle <= rules.tie)


@inline
def _choose_at_one_price(
    later: Array, best: Array, offer: Offer, rules: Rules, states: States, own: range, dips: Places
) -> None:
    row, any_orders = states.rows[own.start], False
    for state in own:
        states.orders[state], states.least[state] = 0.0, -np.inf
        if not _rests(later, best, rules, offer.idle[row], states.positions[state]):
            states.least[state] = offer.idle[row] + _cost_at(later, states.positions[state], rules.base)
            any_orders = True
    if not any_orders:
        return
    for run in range(len(offer.runs)):
        unit = offer.unit[row, run]
        _find_dips(later, unit, rules.tie, dips[IN_RUN])
        if offer.runs[run, REPEATS] > 1:
            freight = offer.runs[run, STRIDE_COST] / offer.runs[run, STRIDE]
            _find_dips(later, unit + freight, rules.tie, dips[ACROSS_REPEATS])
        for state in own:
            if states.least[state] > -np.inf:
                _try_run(later, rules, dips, offer, run, states, state)


@kernel
def choose(later: Array, best: Array, offer: Offer, rules: Rules, states: States, dips: Places) -> None:
    """Fills the states' orders. `best` is what `least_costs` gave for `later`; `dips` has a column more than they."""
    first = 0
    while first < len(states.rows):
        row, stop = states.rows[first], first + 1
        while stop < len(states.rows) and states.rows[stop] == row:
            stop += 1
        _choose_at_one_price(later[min(row, len(later) - 1)], best[row], offer, rules, states, range(first, stop), dips)
        first = stop
