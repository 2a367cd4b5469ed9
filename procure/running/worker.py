"""A worker process, from the inside."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from queue import SimpleQueue

from procure.errors import InputError
from procure.running.work import Context, Job, Outcome, over_the_limit, solve_batch
from procure.solving.libraries import prepare_in_full
from procure.solving.output import give_up_stdout
from procure.solving.plugins import functions

Order = tuple[Context, Sequence[Job]]


@dataclass(frozen=True)
class RowStarts:
    """Sent under a time limit only: the next row's time runs from now."""

    finished: list[Outcome]
    """The row before it, if there was one."""


@dataclass(frozen=True)
class BatchEnds:
    finished: list[Outcome]
    """The rows that have not been sent yet."""
    seconds: float


def _listen(orders: Connection, inbox: SimpleQueue[Order]) -> None:
    """The system closes the pipe when the parent ends, however it ends. On Windows, `getppid` would never tell."""
    try:
        while True:
            inbox.put(orders.recv())
    finally:
        os._exit(1)


def _solve_against_the_clock(context: Context, jobs: Sequence[Job], limit: float, replies: Connection) -> BatchEnds:
    # Loading and compiling are not the first row's time.
    prepare_in_full(context.model)
    for plugin in context.plugins:
        with suppress(InputError):  # Its rows will say so.
            functions(plugin)
    replies.send(RowStarts([]))
    started = time.monotonic()

    def report(outcome: Outcome) -> Outcome:
        nonlocal started
        if time.monotonic() - started > limit:
            outcome = over_the_limit(outcome.key, outcome.solver, limit)
        replies.send(RowStarts([outcome]))
        started = time.monotonic()
        return outcome

    _, seconds = solve_batch(context, jobs, report)
    return BatchEnds([], seconds)


def _reply_to(context: Context, jobs: Sequence[Job], replies: Connection) -> BatchEnds | InputError:
    try:
        if context.time_limit is not None:
            return _solve_against_the_clock(context, jobs, context.time_limit, replies)
        return BatchEnds(*solve_batch(context, jobs))
    except InputError as error:
        return error


def serve(orders: Connection, replies: Connection, inherited: Sequence[Connection]) -> None:
    """`inherited` are the parent's ends of pipes, which a fork must not keep open."""
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "win32":
        signal.signal(signal.SIGBREAK, signal.SIG_IGN)
    else:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT, signal.SIGTERM})
    for connection in inherited:
        connection.close()
    give_up_stdout()
    # What a fork inherits stays for good, and scanning it would copy its pages.
    gc.freeze()
    # A plugin may start processes of its own.
    multiprocessing.current_process().daemon = False
    inbox = SimpleQueue[Order]()
    threading.Thread(target=_listen, args=(orders, inbox), daemon=True).start()
    with suppress(BrokenPipeError, KeyboardInterrupt):
        while True:
            reply = _reply_to(*inbox.get(), replies)
            with suppress(OSError, ValueError, AttributeError):  # A plugin may have closed or replaced it.
                sys.stderr.flush()
            replies.send(reply)
