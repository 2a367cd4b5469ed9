"""The decorators for hot loops.

A kernel works in arrays that its caller provides. It allocates nothing, and so counts no references.
"""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.serialize import dumps

from procure.version import kernels_id

F = TypeVar("F", bound=Callable[..., object])


def _without_bitcode(library: tuple[str, str, Any], compiled: Any) -> tuple[str, str, Any]:
    """Parsing it is half the time of loading a kernel, and only a compiled caller needs more than its names."""
    name, kind, content = library
    if kind != "object":
        return library
    names = (function.name for function in compiled.library.get_defined_functions())
    stubs = binding.parse_assembly("\n".join(f'define void @"{name}"() {{ unreachable }}' for name in names))
    return name, kind, (content[0], stubs.as_bitcode())


def _refuse_callers(kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
    raise TypeError("a kernel can be called only from Python. Make it a step, with @inline")


class _CheckedEntries(CompileResultCacheImpl):  # type: ignore[misc]
    """Damaged machine code would crash the process or, worse, run."""

    def reduce(self, compiled: Any) -> tuple[int, bytes]:
        library, *rest = super().reduce(compiled)
        content = dumps((_without_bitcode(library, compiled), *rest))
        return zlib.crc32(content), content

    def rebuild(self, context: Any, entry: tuple[int, bytes]) -> Any:
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            raise ValueError("the cached kernel is damaged")
        return super().rebuild(context, pickle.loads(content))


class _SelfMendingCache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time: what cannot be read is compiled again, and what cannot be stored is not."""

    _impl_class = _CheckedEntries

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """numba itself notices a change only in the kernel's own file."""
        return super()._index_key(signature, codegen), kernels_id()

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # numba would first load all that it needs to compile and to allocate, which takes a third of a second.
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


def _compiled(function: F, **options: bool) -> Any:
    # Without nnan, a maximum does not vectorise; infinities keep their meaning.
    fastmath = {"nnan", "nsz", "contract"}
    return numba.njit(fastmath=fastmath, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)(function)


def inline(function: F) -> F:
    """A step of a kernel. It is compiled into its callers, so that a call costs nothing."""
    dispatcher = _compiled(function, forceinline=True, no_cpython_wrapper=True)
    template_for = dispatcher.get_call_template

    def template_for_any_value(kinds: tuple[Any, ...], named: dict[str, Any]) -> Any:
        """numba would compile the step once more for each constant that it is called with."""
        return template_for(tuple(map(numba.types.unliteral, kinds)), named)

    dispatcher.get_call_template = template_for_any_value
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    # Without the GIL, other threads and a worker's watchdog keep running.
    dispatcher = _compiled(function, nogil=True)
    dispatcher.get_call_template = _refuse_callers
    with suppress(RuntimeError):  # No cache folder is writable.
        # This is what `cache=True` does, with numba's own class.
        dispatcher._cache = _SelfMendingCache(function)
    return cast(F, dispatcher)
