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


def settle(sweep: Sweep, state: Array, tolerance: float) -> None:
    """`state` is the flat array that `sweep` changes. It ends as the output of a sweep."""
    if _sweep_in_turns(sweep, state, _PLAIN_SWEEPS, tolerance):
        return
    outputs, residuals = np.empty((2, _MEMORY, len(state)))
    gram = np.empty((_MEMORY, _MEMORY))
    best, least_change, stored, stalled = state.copy(), np.inf, 0, 0
    steps = int(min(_MOST_STEPS, _MOST_CELL_UPDATES / _SWEEPS_PER_STEP / len(state)))
    for _ in range(steps):
        slot, used = stored % _MEMORY, min(stored + 1, _MEMORY)
        residuals[slot] = state
        if _sweep_in_turns(sweep, state, _SWEEPS_PER_STEP, tolerance):
            return
        outputs[slot] = state
        residuals[slot] -= state
        gram[slot, :used] = gram[:used, slot] = residuals[:used] @ residuals[slot]
        change = gram[slot, slot]
        stored, stalled = stored + 1, 0 if change < least_change else stalled + 1
        if not stalled:
            best[:], least_change = state, change
        if stalled > 2 * _MEMORY or not change < 1e6 * least_change:
            # Extrapolating across a change of policy can mislead. Plain sweeps always make progress.
            state[:] = best
            if _sweep_in_turns(sweep, state, 4 * _PLAIN_SWEEPS, tolerance):
                return
            least_change, stored, stalled = np.inf, 0, 0
        elif used > 1:
            system = gram[:used, :used] + np.diag(1e-11 * gram.diagonal()[:used] + 1e-280)
            weights = np.linalg.solve(system, np.ones(used))
            np.dot(weights / weights.sum(), outputs[:used], out=state)
    raise Unsolvable(
        f"no convergence after {steps * _SWEEPS_PER_STEP:,} sweeps: prices or the backlog change too slowly. "
        "State the problem in longer periods, or narrow numerics.inventory_range"
    )
