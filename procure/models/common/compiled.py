"""The decorator for hot loops.

numba's cache does not notice a change to a callee in another file, so a kernel calls only kernels of its own file.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

F = TypeVar("F", bound=Callable[..., object])


class _CheckedEntries(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would crash the process or, worse, run."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        content = dumps(super().reduce(compiled))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, entry: tuple[int, bytes]) -> Any:
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class _SelfMendingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time: what cannot be read is compiled again, and what cannot be stored is not."""

    _impl_class = _CheckedEntries

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first load all that it needs to compile, a quarter of a second. Running needs only this.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            try:
                self.flush()
            except OSError:
                self.disable()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


def kernel(function: F) -> F:
    # Without nnan, a maximum does not vectorise; infinities keep their meaning. Without the GIL, a worker's
    # watchdog and heartbeat keep running.
    options = {"nogil": True, "fastmath": {"nnan", "nsz", "contract"}, "error_model": "numpy"}
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # No cache folder is writable.
        # This is what `cache=True` does, with numba's own class.
        dispatcher._cache = _SelfMendingCache(function)
    return cast(F, dispatcher)
