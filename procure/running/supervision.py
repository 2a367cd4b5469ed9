"""A worker process, from the outside: starting it, timing its rows, and stopping it.

The pools of joblib and the standard library cannot stop one task, and one death breaks all of their workers.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any

from procure.errors import InputError
from procure.running.dispatch import Batch, Finished, unsolved
from procure.running.work import Context, Outcome, over_the_limit
from procure.running.worker import BatchEnds, serve

# On Windows, Ctrl-C gets in only between two waits.
_LONGEST_WAIT_SECONDS = 0.2
_STARTING = threading.Lock()


def _can_fork() -> bool:
    """A fork inherits the loaded kernels and saves each worker a second, but is safe only without other threads."""
    return sys.platform == "linux" and threading.active_count() == 1


def _fresh_interpreters() -> Any:
    """Unlike the standard library's spawn, loky does not run the caller's script again."""
    from multiprocessing import resource_tracker as standard_tracker

    from joblib.externals.loky.backend import get_context, resource_tracker

    if sys.platform != "win32":
        # Starting these helpers lets signals in, so it must not fall within `_interruptions_held`.
        resource_tracker.ensure_running()
        standard_tracker.ensure_running()
    return get_context("loky")


@contextmanager
def _interruptions_held() -> Iterator[None]:
    """A new process inherits this, so Ctrl-C cannot reach it before it is ready to ignore it."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _children_allowed() -> Iterator[None]:
    """Dask's workers are daemons, which may have no children lest they be orphaned. Ours end with their parent."""
    with _STARTING:
        parent = multiprocessing.current_process()
        was_daemon, parent.daemon = parent.daemon, False
        try:
            yield
        finally:
            parent.daemon = was_daemon


class Worker:
    """It has one batch at a time, and is of no more use once it has died or been stopped."""

    def __init__(self, siblings: Sequence["Worker"] = ()) -> None:
        their_orders, self._orders = multiprocessing.Pipe(duplex=False)
        self.replies, their_replies = multiprocessing.Pipe(duplex=False)
        start_method: Any
        if _can_fork():
            start_method = multiprocessing.get_context("fork")
            inherited = [end for worker in (self, *siblings) for end in (worker._orders, worker.replies)]
        else:
            start_method, inherited = _fresh_interpreters(), []
        self._process = start_method.Process(target=serve, args=(their_orders, their_replies, inherited), daemon=True)
        with _interruptions_held(), _children_allowed():
            self._process.start()
        their_orders.close()
        their_replies.close()
        self.batch: Batch = []
        self.deadline: float | None = None

    @property
    def is_usable(self) -> bool:
        return not self.replies.closed and self._process.is_alive()

    def begin(self, context: Context, batch: Batch) -> None:
        self.context, self.batch = context, batch
        self._outcomes: list[Outcome] = []
        self._began = time.monotonic()
        with suppress(OSError):  # It has died, as `poll` will find.
            self._orders.send((context, batch))

    def _end(self, seconds: float, died: bool = False) -> Finished:
        finished = Finished(self.batch, self._outcomes, seconds, died)
        self.batch, self.deadline = [], None
        return finished

    def _read_replies(self) -> Finished | None:
        while self.replies.poll():
            reply = self.replies.recv()
            if isinstance(reply, InputError):
                raise reply
            self._outcomes += reply.finished
            if isinstance(reply, BatchEnds):
                return self._end(reply.seconds)
            if self.context.time_limit is not None:
                self.deadline = time.monotonic() + self.context.time_limit
        return None

    def poll(self) -> Finished | None:
        """The batch, if it is done, or its worker has died, or one of its rows has run out of time."""
        now, is_alive = time.monotonic(), self._process.is_alive()
        try:
            if finished := self._read_replies():
                return finished
        except (EOFError, OSError):
            is_alive = False
        if not is_alive:
            self.stop()
            return self._end(now - self._began, died=True)
        if self.deadline is None or self.context.time_limit is None or now < self.deadline:
            return None
        self.stop()
        for job in unsolved(self.batch, self._outcomes)[:1]:
            self._outcomes.append(over_the_limit(job.key, job.solvers[0], self.context.time_limit))
        return self._end(now - self._began)

    def _kill(self) -> None:
        if self.batch and self.context.plugins:
            from joblib.externals.loky.backend.utils import kill_process_tree

            # This finds the processes that a plugin has started, but fails where there is neither psutil nor pgrep.
            with warnings.catch_warnings(action="ignore"), suppress(Exception):
                kill_process_tree(self._process)
        if sys.platform == "win32":
            self._process.terminate()
        elif self._process.is_alive():
            os.kill(self._process.pid, signal.SIGKILL)

    def stop(self) -> None:
        if self._process.is_alive():
            self._kill()
        self._orders.close()
        self.replies.close()

    def join(self) -> None:
        self._process.join(_LONGEST_WAIT_SECONDS)


def wait_for_any(workers: Sequence[Worker]) -> list[Finished]:
    """Until at least one of these busy workers has ended its batch."""
    while True:
        times_left = [worker.deadline - time.monotonic() for worker in workers if worker.deadline is not None]
        wait([worker.replies for worker in workers], max(min([_LONGEST_WAIT_SECONDS, *times_left]), 0))
        if finished := [batch for worker in workers if (batch := worker.poll())]:
            return finished
