"""The decorator for hot loops.

numba's cache does not notice a change to a callee in another file, so a kernel calls only kernels of its own file.
"""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    # Without nnan, a maximum does not vectorise; infinities keep their meaning. Without the GIL, a worker's
    # watchdog and heartbeat keep running.
    options = {"nogil": True, "fastmath": {"nnan", "nsz", "contract"}, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(F, numba.njit(**options)(function))
