"""Feeding batches to workers, and finding the job to blame when one dies."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Protocol

from procure.running.work import Job, Outcome, outcome_of
from procure.solving.attempts import Attempt

Batch = list[Job]
Finished = tuple[Batch, tuple[list[Outcome], float] | None]
"""A batch with its outcomes and seconds, or None if its worker died."""

# Long enough to hide the cost of sending a batch, short enough to lose little in a crash.
_BATCH_SECONDS = 0.1
_MOST_GROUPS = 500
_DIED = Attempt("failed", "its worker died each time it was tried; it may have run out of memory")


class Workers(Protocol):
    def slots(self) -> int:
        """How many batches to keep under way."""

    def submit(self, batch: Batch) -> None: ...

    def collect(self) -> list[Finished]:
        """Waits for at least one batch."""

    def close(self) -> None: ...


def dispatch(groups: Iterator[Batch], workers: Workers, deliver: Callable[[list[Outcome]], None]) -> None:
    suspects: deque[Job] = deque()
    under_way, size = 0, 1
    while True:
        while not suspects and under_way < workers.slots() and (batch := [*chain(*islice(groups, size))]):
            workers.submit(batch)
            under_way += 1
        # A suspect runs alone, so that a second death is its own.
        on_trial = bool(suspects) and not under_way
        if on_trial:
            workers.submit([suspects.popleft()])
            under_way += 1
        if not under_way:
            return
        for batch, result in workers.collect():
            under_way -= 1
            if result:
                deliver(result[0])
                if result[1] < _BATCH_SECONDS / 2 and len(batch) >= size:
                    size = min(2 * size, _MOST_GROUPS)
                elif result[1] > 2 * _BATCH_SECONDS:
                    size = max(int(size * _BATCH_SECONDS / result[1]), 1)
            elif on_trial:
                deliver([outcome_of(batch[0].key, batch[0].solvers[0], _DIED)])
            else:
                suspects += (job._replace(solvers=(name,)) for job in batch for name in job.solvers)
