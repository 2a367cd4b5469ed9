"""Workers on this machine: the calling process itself, or joblib's process pool."""

import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from procure.running.dispatch import Batch, Finished
from procure.running.work import Context, solve_batch
from procure.solving.libraries import prepare
from procure.solving.output import give_up_stdout


class InProcess:
    def __init__(self, context: Context) -> None:
        self.context = context

    def slots(self) -> int:
        return 1

    def submit(self, batch: Batch) -> None:
        self.batch = batch

    def collect(self) -> list[Finished]:
        return [(self.batch, solve_batch(self.context, self.batch))]

    def close(self) -> None:
        """There is nothing to release."""


def _serve(parent: int) -> None:
    """Ctrl-C is the parent's to handle, and a worker ends as soon as its parent has."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    give_up_stdout()

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Pool:
    def __init__(self, context: Context, count: int) -> None:
        prepare(context.model)
        self.context, self.count = context, count
        self.executor: Any = None
        self.batches: dict[Future[Any], Batch] = {}

    def slots(self) -> int:
        return 2 * self.count

    def _start(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor
        from joblib.externals.loky.backend import get_context

        # A fork inherits the loaded kernels and saves each worker a second, but is safe only without other threads.
        method = "fork" if sys.platform == "linux" and threading.active_count() == 1 else "loky"
        with warnings.catch_warnings(action="ignore"):
            return ProcessPoolExecutor(
                self.count, context=get_context(method), initializer=_serve, initargs=(os.getpid(),)
            )

    def submit(self, batch: Batch) -> None:
        self.executor = self.executor or self._start()
        try:
            future = self.executor.submit(solve_batch, self.context, batch)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.batches[future] = batch

    def collect(self) -> list[Finished]:
        done = wait(self.batches, return_when=FIRST_COMPLETED).done
        if any(isinstance(future.exception(), BrokenExecutor) for future in done):
            # One death breaks the whole pool.
            done = wait(self.batches).done
            self.close()
        return [
            (self.batches.pop(future), None if isinstance(future.exception(), BrokenExecutor) else future.result())
            for future in done
        ]

    def close(self) -> None:
        if self.executor:
            self.executor.shutdown(wait=True, kill_workers=not all(future.done() for future in self.batches))
        self.executor = None


def all_cores() -> int:
    import joblib

    return joblib.cpu_count()
