"""The special functions that the laws use, from scipy.

`import scipy.special` wraps them for other array libraries, which takes a fifth of the time of a whole `procure solve`.
So the compiled functions are taken directly, where that is safe.
"""

import sys
import threading
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec, module_from_spec
from types import ModuleType

__all__ = ["gammainc", "gammaincc", "gammaincinv", "ndtr", "ndtri", "pdtrik"]

_PACKAGE = "scipy.special"


def _compiled_functions() -> ModuleType | None:
    """An empty package stands in for the real one while they load. No other thread may come upon it."""
    if _PACKAGE in sys.modules or threading.active_count() > 1 or not (package := find_spec(_PACKAGE)):
        return None
    sys.modules[_PACKAGE] = module_from_spec(package)
    try:
        with suppress(ImportError, AttributeError):  # Another version of scipy may keep them elsewhere.
            functions = import_module(f"{_PACKAGE}._ufuncs")
            if all(hasattr(functions, name) for name in __all__):
                return functions
        return None
    finally:
        del sys.modules[_PACKAGE]


_functions = _compiled_functions() or import_module(_PACKAGE)
gammainc, gammaincc, gammaincinv = _functions.gammainc, _functions.gammaincc, _functions.gammaincinv
ndtr, ndtri, pdtrik = _functions.ndtr, _functions.ndtri, _functions.pdtrik
