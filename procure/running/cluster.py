"""Workers on a Dask cluster. Jobs carry all their data, and only the client writes."""

import logging
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from typing import Any
from uuid import uuid4

from procure.errors import InputError, RunError
from procure.running.cluster_tasks import solve_task, stop_idle_workers
from procure.running.dispatch import Batch, Finished
from procure.running.work import Context, version_mismatch
from procure.version import build_id

_CONNECT_SECONDS = 5
_FETCH_SECONDS = 30


class Cluster:
    def __init__(self, context: Context, address: str, patience: float, tell: Callable[[str], None]) -> None:
        """`patience` is how many seconds to wait while the cluster has no worker."""
        try:
            import distributed
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. Install procure with its extra: pip install ".[cluster]"'
            ) from None
        self.distributed, self.context, self.address = distributed, context, address
        self.patience, self.tell = patience, tell
        self.batches: dict[Any, Batch] = {}
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            with warnings.catch_warnings(action="ignore"):
                self.client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except Exception as error:  # A bad address raises anything from OSError to AssertionError.
            raise InputError(
                f"--scheduler {address}: cannot reach a Dask scheduler there ({error}). "
                "Give the address that `dask scheduler` prints, such as tcp://host:8786"
            ) from None
        try:
            self._check_versions()
            self._count_workers()
        except BaseException:
            self.close()
            raise

    def _check_versions(self) -> None:
        versions = self.client.get_versions()
        for place, theirs in {"the scheduler": versions["scheduler"], **versions["workers"]}.items():
            for package in ("python", "distributed"):
                here, there = (one["packages"][package].split(".")[:2] for one in (versions["client"], theirs))
                if here != there:
                    raise InputError(
                        f"version mismatch: {place} runs {package} {'.'.join(there)}, and this machine "
                        f"{'.'.join(here)}. Install the same on all"
                    )
        try:
            self.client.run_on_scheduler(build_id)
            builds = set(self.client.run(build_id).values())
        except Exception as error:
            raise InputError(
                f"the cluster cannot import procure ({error}). Install it on the scheduler and workers"
            ) from None
        for build in builds - {build_id()}:
            raise version_mismatch(build)

    def _count_workers(self) -> None:
        try:
            self.count = len(self.client.nthreads())
        except Exception as error:
            raise RunError(f"lost the scheduler at {self.address} ({error})") from None

    def slots(self) -> int:
        return 2 * max(self.count, 1)

    def submit(self, batch: Batch) -> None:
        # Inside a partial, the batch is not searched for Dask's own keys.
        task = partial(solve_task, self.context, batch)
        self.batches[self.client.submit(task, key=f"procure-{uuid4().hex}")] = batch

    def _wait(self) -> set[Any]:
        last_seen, told = time.monotonic(), False
        while not (done := {future for future in self.batches if future.done()}):
            with suppress(TimeoutError, CancelledError), self.client.as_current():
                self.distributed.wait(list(self.batches), timeout=1, return_when="FIRST_COMPLETED")
            self._count_workers()
            idle = time.monotonic() - last_seen
            if self.count:
                last_seen = time.monotonic()
            elif idle > self.patience:
                raise RunError(f"the cluster has had no worker for {self.patience:g} s. Start some, or raise --wait")
            elif idle > 5 and not told:
                self.tell(f"waiting up to {self.patience:g} s for a worker to join the cluster")
                told = True
        return done

    def _fetch(self, future: Any) -> Finished | None:
        try:
            finished = future.result(timeout=_FETCH_SECONDS)
        except TimeoutError:  # Its worker died before handing it over, and Dask is computing it again.
            return None
        except self.distributed.KilledWorker:
            finished = Finished([], [], 0.0, died=True)
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            raise RunError(f"the cluster at {self.address} failed ({type(error).__name__}: {error})") from None
        return finished._replace(batch=self.batches.pop(future))

    def collect(self) -> list[Finished]:
        finished: list[Finished] = []
        while not finished:
            finished = [batch for future in self._wait() if (batch := self._fetch(future))]
        return finished

    def close(self) -> None:
        if self.context.time_limit is not None and self.client.status == "running":
            with suppress(Exception):
                self.client.sync(self.client.run, stop_idle_workers, callback_timeout=_CONNECT_SECONDS)
        with suppress(Exception):
            self.client.close(timeout=_CONNECT_SECONDS)
