"""The lattice of an instance, refined until doubling its steps barely moves the cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum

from procure import rounding
from procure.models.common.solves import SharedSolves, cached_solve
from procure.models.dual_sourcing.lattice import size
from procure.models.dual_sourcing.lattice.problem import Problem
from procure.models.dual_sourcing.lattice.setting import Setting, Steps, discretise
from procure.models.dual_sourcing.optimum.search import Optimum, optimise, search_on
from procure.records import Fault

# Errors shrink about fourfold per halving, so the next halving then moves the cost by some 0.05%.
TARGET_PCT = 0.2
_TOTAL_TARGET_PCT = 0.3
_MOST_REFINEMENTS = 3
_AFFORDABLE_OPERATIONS = 1e11
_ERROR_PRECISION = 1e-5


class Axis(Enum):
    QUANTITY = "quantity"
    PRICE = "price"


@dataclass(frozen=True)
class Grid:
    """A setting on particular steps, with the terms of its reservation."""

    solves: SharedSolves
    setting: Setting
    steps: Steps
    problem: Problem
    reservation_price: float
    reservation: float | None
    error_pct: float | None = None
    """The moves of the optimal cost when each step is doubled, added up. None under the paper scheme."""
    guess: float | None = None
    """The best reservation on a coarser grid, in units."""

    @property
    def capacity(self) -> float | None:
        """The fixed reservation, in steps."""
        return None if self.reservation is None else rounding.snap(self.reservation / self.problem.step)

    def optimum_of(self, problem: Problem) -> Optimum:
        """Of its own problem, or of a variant on the same lattice."""
        guess = None if self.guess is None else self.guess / self.problem.step
        return optimise(self.solves, problem, self.reservation_price, self.capacity, guess)

    @cached_solve
    def optimum(self) -> Optimum:
        return self.optimum_of(self.problem)

    def on(self, steps: Steps) -> "Grid":
        return replace(self, steps=steps, problem=self.solves.once(discretise, self.setting, steps))

    def for_simple_policies(self) -> "Grid":
        """A policy that does not buy far ahead has a short range, so it can afford narrower cells."""
        return self.on(self.steps._replace(coarseness=self.steps.coarseness / 4)) if self.steps.coarseness else self

    def finer_in_price(self) -> Iterator["Grid"]:
        """This grid, and then ever finer price grids as far as size allows."""
        yield (grid := self)
        for _ in range(_MOST_REFINEMENTS):
            if (finer := _halved(grid, Axis.PRICE)) is grid:
                return
            yield (grid := finer)


def _holds_every_piece(grid: Grid) -> bool:
    return grid.setting.counts_pieces and grid.steps.quantity <= 1 and rounding.is_whole(1 / grid.steps.quantity)


def _scaled(grid: Grid, axis: Axis, factor: float) -> Steps:
    quantity, price, coarseness = grid.steps
    if axis is Axis.PRICE:
        return Steps(quantity, factor * price, coarseness)
    if not _holds_every_piece(grid):
        quantity *= factor
        if factor < 1 and grid.setting.counts_pieces and not grid.setting.reservations:
            quantity = float(math.ceil(quantity))
    return Steps(quantity, price, factor * coarseness)


def _move_to(grid: Grid, known: Optimum) -> float:
    """How far the optimal cost surely moves from that on another grid, whose range and reservation are a start."""
    problem, ratio = grid.problem, known.iteration.problem.step / grid.problem.step
    if problem.limits:
        low, high = size.first_range(problem)
    else:
        low, high = rounding.floor(known.iteration.low * ratio), rounding.ceil(known.iteration.high * ratio)
    capacity = grid.capacity
    anchor = rounding.floor(known.levels.capacity * ratio) if capacity is None else capacity
    search = search_on(grid.solves, problem, low, high, anchor)
    if capacity is None:
        capacity = search.roughly_best(grid.reservation_price)
    estimate, rent = search.precise(capacity, _ERROR_PRECISION), grid.reservation_price * capacity * problem.weight
    move = abs(estimate.cost + rent - ratio * known.cost) - estimate.error - ratio * known.estimate.error
    return max(move, 0) * problem.step


def _moves(grid: Grid) -> dict[Axis, float]:
    """For each step that approximates, how far doubling it moves the optimal cost, in percent."""
    problem, optimum = grid.problem, grid.optimum
    cost = max(abs(optimum.cost), 1e-6 * problem.cost_scale) * problem.step
    is_exact = {Axis.QUANTITY: _holds_every_piece(grid) and not problem.coarseness, Axis.PRICE: problem.chain.exact}
    moves = {}
    for axis in Axis:
        if is_exact[axis]:
            continue
        try:
            other = grid.on(_scaled(grid, axis, 2))
        except Fault:  # The grid is too small to thin out.
            other = grid.on(_scaled(grid, axis, 1 / 2))
        moves[axis] = 100 * _move_to(other, optimum) / cost
    return moves


def _halved(grid: Grid, axis: Axis) -> Grid:
    """With that step halved; or the same grid if the spec sets the step or the problem would grow too large."""
    numerics = grid.setting.numerics
    if numerics.price_step if axis is Axis.PRICE else numerics.quantity_step:
        return grid
    try:
        finer = grid.on(_scaled(grid, axis, 1 / 2))
    except Fault:
        return grid
    needs = size.first_size(finer.problem)
    return finer if needs.operations <= _AFFORDABLE_OPERATIONS and 2 * needs.states < size.MOST_STATES else grid


def _too_coarse(moves: dict[Axis, float]) -> list[Axis]:
    """The worst first."""
    ranked = sorted(moves, key=moves.__getitem__, reverse=True)
    if coarse := [axis for axis in ranked if moves[axis] > TARGET_PCT]:
        return coarse
    return ranked[:1] if sum(moves.values()) > _TOTAL_TARGET_PCT else []


def refined(grid: Grid) -> Grid:
    """With its error estimate. The paper scheme's grid is the problem itself, and stays."""
    if grid.setting.paper:
        return grid
    moves = _moves(grid)
    for _ in range(_MOST_REFINEMENTS):
        finer = grid
        for axis in _too_coarse(moves):
            finer = _halved(finer, axis)
        if finer.steps == grid.steps:
            break
        grid = replace(finer, guess=grid.optimum.levels.capacity * grid.problem.step)
        moves = _moves(grid)
    return replace(grid, error_pct=float(sum(moves.values())))
