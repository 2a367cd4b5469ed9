"""The work that a group of instances shares, and the time that it may take."""

import math
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")


class SharedSolves:
    """Results by function and arguments. It belongs to one group of instances, in one thread, and dies with it.

    Only functions whose result depends on nothing but their arguments go through it, so a row is the same whatever
    was solved before.
    """

    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}

    def once(self, function: Callable[..., T], *arguments: Hashable) -> T:
        key = (function, *arguments)
        if (result := self._results.get(key)) is None:
            result = self._results[key] = function(*arguments)
        return result

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """A copy of an instance starts afresh."""
        return SharedSolves, ()


class cached_solve(cached_property[T]):
    """Before Python 3.12, cached_property holds one lock for all objects, so that threads would solve in turn."""

    def __get__(self, instance: Any, owner: type | None = None) -> T:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self.attrname] = self.func(instance)
        return value


class OutOfTime(BaseException):
    """Not an Exception, so that it is never taken for a solver's failure."""


_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def time_allowed(seconds: float) -> Iterator[None]:
    """After so long, this thread's next `check_time` raises OutOfTime."""
    token = _deadline.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def check_time() -> None:
    """Every loop that can run for long calls this."""
    if time.monotonic() > _deadline.get():
        raise OutOfTime
