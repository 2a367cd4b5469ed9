"""The lattice of an instance, refined until doubling its steps barely moves the cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from procure.models.dual_sourcing import lattice, size
from procure.models.dual_sourcing.lattice import Steps
from procure.models.dual_sourcing.optimum import Optimum, optimise
from procure.models.dual_sourcing.parameters import Parameters
from procure.models.dual_sourcing.problem import Problem
from procure.models.dual_sourcing.steps import counts_pieces, first_steps, fixed_reservations, wanted_step, whole_steps
from procure.records import Fault

# Errors shrink about fourfold per halving, so the next halving then moves the cost by some 0.05%.
TARGET_PCT = 0.2
_MOST_REFINEMENTS = 3
_AFFORDABLE_OPERATIONS = 1e11


@dataclass(frozen=True)
class Discretised:
    problem: Problem
    steps: Steps
    error_pct: float | None
    """The moves of the optimal cost when each step is doubled, added up. None under the paper scheme."""


def fixed_capacity(instance: Parameters, problem: Problem) -> int | None:
    return None if instance.reservation is None else round(instance.reservation / problem.step)


def optimum_of(instance: Parameters, problem: Problem, guess: float | None = None) -> Optimum:
    return optimise(problem, instance.reservation_price, fixed_capacity(instance, problem), guess)


def _cost_on(instance: Parameters, steps: Steps, reservation: float) -> float:
    problem = lattice.discretise(instance, steps)
    if instance.reservation is None:
        return optimum_of(instance, problem, reservation / problem.step).cost * problem.step
    below, share = divmod(instance.reservation / problem.step + 1e-12, 1)
    costs = [
        optimise(problem, instance.reservation_price, int(below) + more).cost for more in range(1 + (share > 1e-9))
    ]
    return ((1 - share) * costs[0] + share * costs[-1]) * problem.step


def _moves(instance: Parameters, steps: Steps) -> dict[str, float]:
    """For each step that approximates, how far doubling it moves the optimal cost, in percent."""
    problem = lattice.discretise(instance, steps)
    optimum = optimum_of(instance, problem)
    cost, reservation = optimum.cost * problem.step, optimum.solution.levels.capacity * problem.step
    exact = {
        "quantity": counts_pieces(instance.demand) and bool(whole_steps(1, steps.quantity)),
        "price": problem.chain.exact,
    }
    moves = {}
    for name in exact:
        if not exact[name]:
            try:
                other = _cost_on(instance, replace(steps, **{name: 2 * getattr(steps, name)}), reservation)
            except Fault:  # The grid is too small to thin out.
                other = _cost_on(instance, replace(steps, **{name: getattr(steps, name) / 2}), reservation)
            moves[name] = 100 * abs(other - cost) / max(abs(cost), 1e-6 * problem.cost_scale * problem.step)
    return moves


def _halved(instance: Parameters, steps: Steps, name: str) -> Steps:
    """With that step halved, unless the spec sets it or the problem would grow too large."""
    half = getattr(steps, name) / 2
    if name == "quantity" and counts_pieces(instance.demand) and not fixed_reservations(instance):
        half = float(math.ceil(half))
    if getattr(instance.numerics, f"{name}_step"):
        return steps
    try:
        problem = lattice.discretise(instance, finer := replace(steps, **{name: half}))
    except Fault:
        return steps
    rows = size.first_rows(problem)
    fits = (
        size.operations(problem, rows) <= _AFFORDABLE_OPERATIONS and 2 * size.states(problem, rows) < size.MOST_STATES
    )
    return finer if fits else steps


@lru_cache(maxsize=4)
def discretised(instance: Parameters) -> Discretised:
    steps = first_steps(instance)
    if instance.numerics.scheme == "paper":
        return Discretised(lattice.discretise(instance, steps), steps, None)
    moves = _moves(instance, steps)
    for _ in range(_MOST_REFINEMENTS):
        finer = steps
        for name in sorted(moves, key=moves.__getitem__, reverse=True):
            if moves[name] > TARGET_PCT:
                finer = _halved(instance, finer, name)
        if finer == steps:
            break
        steps, moves = finer, _moves(instance, finer)
    return Discretised(lattice.discretise(instance, steps), steps, float(sum(moves.values())))


def for_simple_policies(instance: Parameters) -> Discretised:
    """A policy that does not buy far ahead has a short range, so it need not share a step that was widened for size."""
    shared = discretised(instance)
    if instance.numerics.scheme == "paper" or instance.numerics.quantity_step:
        return shared
    if (wanted := wanted_step(instance)) >= shared.steps.quantity / 1.5:
        return shared
    steps = replace(shared.steps, quantity=wanted)
    return Discretised(lattice.discretise(instance, steps), steps, shared.error_pct)


def finer_in_price(instance: Parameters, grid: Discretised) -> Iterator[Discretised]:
    """`grid`, and then ever finer price grids as far as size allows."""
    yield grid
    for _ in range(_MOST_REFINEMENTS):
        if (steps := _halved(instance, grid.steps, "price")) == grid.steps:
            return
        yield (grid := Discretised(lattice.discretise(instance, steps), steps, grid.error_pct))
