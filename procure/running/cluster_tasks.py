"""What runs on a Dask worker."""

from collections import deque
from contextlib import suppress

from procure.running.dispatch import Batch, Finished
from procure.running.supervision import Worker, wait_for_any
from procure.running.work import Context, solve_batch

# Starting a process takes a second or two, so it serves the next task too.
_idle: deque[Worker] = deque()


def _idle_worker() -> Worker:
    with suppress(IndexError):
        while True:
            if (worker := _idle.pop()).is_usable:
                return worker
    return Worker()


def solve_task(context: Context, batch: Batch) -> Finished:
    """Dask cannot stop a task, so rows with a time limit are solved in a process that the task can stop."""
    if context.time_limit is None:
        finished = Finished(batch, *solve_batch(context, batch))
    else:
        worker = _idle_worker()
        worker.begin(context, batch)
        (finished,) = wait_for_any([worker])
        _idle.append(worker)
    # The client has the batch already.
    return finished._replace(batch=[])


def stop_idle_workers() -> None:
    with suppress(IndexError):
        while True:
            worker = _idle.pop()
            worker.stop()
            worker.join()
