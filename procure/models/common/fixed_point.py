"""Running in-place sweeps to their fixed point, with Anderson acceleration where they are slow."""

from collections.abc import Callable

import numpy as np

from procure.errors import Unsolvable
from procure.models.common.solves import check_time
from procure.uncertainty.laws import Array

Sweep = Callable[[int, float], bool]
"""Runs up to so many sweeps, and returns whether the last changed nothing by more than a tolerance."""

_PLAIN_SWEEPS = 100
_SWEEPS_PER_STEP = 8
_MEMORY = 12
_MOST_CELL_UPDATES = 2e10
_MOST_STEPS = 20_000
_CELL_UPDATES_PER_CALL = 1e7


def _sweep_in_turns(sweep: Sweep, state: Array, count: int, tolerance: float) -> bool:
    """Compiled code cannot be interrupted, so a large state gets few sweeps to a call."""
    turn = max(int(_CELL_UPDATES_PER_CALL / len(state)), 2)
    for done in range(0, count, turn):
        check_time()
        if sweep(min(turn, count - done), tolerance):
            return True
    return False


class _Anderson:
    """Mixes the last few outputs so that their changes cancel."""

    def __init__(self, size: int) -> None:
        self.outputs, self.changes = np.empty((2, _MEMORY, size))
        self.gram = np.empty((_MEMORY, _MEMORY))
        self.stored = 0

    def record(self, before: Array, after: Array) -> float:
        """Returns the squared length of the change."""
        slot, used = self.stored % _MEMORY, min(self.stored + 1, _MEMORY)
        self.outputs[slot] = after
        np.subtract(before, after, out=self.changes[slot])
        self.gram[slot, :used] = self.gram[:used, slot] = self.changes[:used] @ self.changes[slot]
        self.stored += 1
        return float(self.gram[slot, slot])

    def extrapolate(self, state: Array) -> None:
        if (used := min(self.stored, _MEMORY)) > 1:
            gram = self.gram[:used, :used]
            weights = np.linalg.solve(gram + np.diag(1e-11 * gram.diagonal() + 1e-280), np.ones(used))
            np.dot(weights / weights.sum(), self.outputs[:used], out=state)


def _accelerate(sweep: Sweep, state: Array, tolerance: float, most_steps: int) -> int | None:
    """The steps that it took. If they run out, None; and `state` is the best that was seen."""
    anderson, before, best = _Anderson(len(state)), state.copy(), state.copy()
    least_change, stalled = np.inf, 0
    for step in range(1, most_steps + 1):
        before[:] = state
        if _sweep_in_turns(sweep, state, _SWEEPS_PER_STEP, tolerance):
            return step
        change = anderson.record(before, state)
        if change < least_change:
            best[:], least_change, stalled = state, change, 0
        else:
            stalled += 1
        if stalled <= 2 * _MEMORY and change <= 1e6 * least_change:
            anderson.extrapolate(state)
            continue
        # Extrapolating across a change of policy can mislead. Plain sweeps always make progress.
        state[:] = best
        if _sweep_in_turns(sweep, state, 4 * _PLAIN_SWEEPS, tolerance):
            return step
        least_change, stalled, anderson.stored = np.inf, 0, 0
    state[:] = best
    return None


def settle(sweep: Sweep, state: Array, tolerance: float, finest: float | None = None) -> None:
    """`state` is the flat array that `sweep` changes. It ends as the output of a sweep.

    The slower the sweeps, the further from the fixed point is a state that they hardly move. With `finest`, slow ones
    go on for as long again, toward that tolerance.
    """
    if _sweep_in_turns(sweep, state, _PLAIN_SWEEPS, tolerance):
        return
    most_steps = int(min(_MOST_STEPS, _MOST_CELL_UPDATES / _SWEEPS_PER_STEP / len(state)))
    steps = _accelerate(sweep, state, tolerance, most_steps)
    if steps is None:
        raise Unsolvable(
            f"no convergence after {most_steps * _SWEEPS_PER_STEP:,} sweeps: prices or the backlog change too slowly. "
            "State the problem in longer periods, or narrow numerics.inventory_range"
        )
    if finest is not None and steps > _MEMORY:
        _accelerate(sweep, state, max(tolerance * (_MEMORY / steps) ** 3, finest), steps)
