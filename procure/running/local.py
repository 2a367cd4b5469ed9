"""Workers on this machine: the calling process itself, or a pool of processes."""

import math
import os
import sys
from collections import deque
from contextlib import suppress
from pathlib import Path

from procure.errors import RunError
from procure.running.dispatch import Batch, Finished
from procure.running.supervision import Worker, wait_for_any
from procure.running.work import Context, solve_batch
from procure.solving.libraries import prepare

# Windows cannot wait for more pipes at once.
_MOST_ON_WINDOWS = 60
_CGROUP = Path("/sys/fs/cgroup")
_QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])


class InProcess:
    def __init__(self, context: Context) -> None:
        self.context = context

    def slots(self) -> int:
        return 1

    def submit(self, batch: Batch) -> None:
        self.batch = batch

    def collect(self) -> list[Finished]:
        return [Finished(self.batch, *solve_batch(self.context, self.batch))]

    def close(self) -> None:
        """There is nothing to release."""


class Pool:
    def __init__(self, context: Context, count: int) -> None:
        prepare(context.model)
        self.context = context
        self.count = min(count, _MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self.workers: list[Worker] = []
        self.waiting: deque[Batch] = deque()

    def slots(self) -> int:
        return 2 * self.count

    def submit(self, batch: Batch) -> None:
        self.waiting.append(batch)
        self._hand_out()

    def _hand_out(self) -> None:
        self.workers = [worker for worker in self.workers if worker.batch or worker.is_usable]
        for worker in self.workers:
            if self.waiting and not worker.batch:
                worker.begin(self.context, self.waiting.popleft())
        while self.waiting and len(self.workers) < self.count:
            try:
                worker = Worker(self.workers)
            except OSError as error:
                if not self.workers:
                    raise RunError(f"cannot start a worker process ({error})") from None
                # The system is out of processes or open files, so those that there are must do.
                self.count = len(self.workers)
            else:
                self.workers.append(worker)
                worker.begin(self.context, self.waiting.popleft())

    def collect(self) -> list[Finished]:
        finished = wait_for_any([worker for worker in self.workers if worker.batch])
        # At once, so that no worker idles while the rows are stored.
        self._hand_out()
        return finished

    def close(self) -> None:
        for worker in self.workers:
            worker.stop()
        for worker in self.workers:
            worker.join()
        self.workers = []


def _cores_in_quota() -> float:
    """A container may see all of its host's cores, but have time on only a few."""
    for names in _QUOTA_FILES:
        with suppress(OSError, ValueError):  # Another version of cgroups, or "max" for no quota.
            quota, period = map(int, " ".join((_CGROUP / name).read_text() for name in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def all_cores() -> int:
    """As joblib counts them; importing it for this would add 50 ms to every run."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(visible or 1, _cores_in_quota()))
