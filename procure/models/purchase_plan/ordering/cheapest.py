"""The cheapest way to lift positions to a level."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procure import rounding
from procure.models.purchase_plan.lattice.offers import Menu
from procure.models.purchase_plan.lattice.problem import Problem
from procure.models.purchase_plan.lattice.turns import Nodes, Rows, Turns
from procure.uncertainty.laws import Array

# Times the cost of a unit: so dear that the level is reached wherever it can be.
_AT_ANY_COST = 1e5
_FINER = 4
_MOST_NODES, _MOST_EXACT_NODES = 2000, 50_000


class Target(NamedTuple):
    level: float
    highest: float
    """The position that no order goes above."""
    worth: float = math.inf
    """No more than this is paid for a unit."""


def _nodes(problem: Problem, menus: Sequence[Menu], level: float, positions: Array) -> Nodes:
    """With the level among them. Its sharp bend calls for finer steps than a smooth cost does."""
    overshoot = max(max(menu.source.overshoot, menu.pack) for menu in menus)
    committed = sum(menu.committed for menu in menus)
    lowest = min(level, float(positions.min()))
    highest = max(level, float(positions.max()) + committed if committed else level) + overshoot
    step = problem.step if problem.counts_exactly else problem.step / _FINER
    step *= max(
        math.ceil((highest - lowest) / step / (_MOST_EXACT_NODES if problem.counts_exactly else _MOST_NODES)), 1
    )
    under, above = rounding.ceil((level - lowest) / step) + 1, rounding.ceil((highest - level) / step) + 1
    return Nodes(level - under * step, step, under + above + 1)


def cheapest_orders(
    problem: Problem,
    menus: Sequence[Menu],
    target: Target,
    prices: Array,
    rows: Rows,
    positions: Array,
    making_up: Sequence[Menu] = (),
) -> dict[str, Array]:
    """What `menus` supply, if the sources `making_up` can add the rest at today's prices."""
    level = min(target.level, target.highest)
    if not menus or not (rounding.exceeds(level, float(positions.min())) or any(menu.committed for menu in menus)):
        return {}
    nodes = _nodes(problem, [*menus, *making_up], level, positions)
    menus, making_up = ([menu.in_steps_of(nodes.step) for menu in own] for own in (menus, making_up))
    dearest = max(problem.terms.unit_scale, float(np.abs(prices).max()))
    # A negative price must not draw more than the level.
    lowest = min(menu.source.lowest_price(float(prices.min())) for menu in menus)
    excess = nodes.positions - level
    last = np.where(excess < 0, -min(target.worth, _AT_ANY_COST * dearest) * excess, max(-lowest, 0) * excess)[None, :]
    if making_up:
        last = Turns.before(last, making_up, prices, nodes, target.highest).tables[0]
    return Turns.before(last, menus, prices, nodes, target.highest).orders(rows, positions, problem.tie)
