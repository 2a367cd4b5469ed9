"""Which procure this is."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

__version__ = "1.0.0"

# Any other code may bear on a row: it reads the data, builds the instances, solves them or assembles the results.
_NOT_COMPUTING = {"cli", "history", "reporting", "_shipped", "__pycache__"}


def _computing_sources() -> Iterator[Path]:
    """In the same order on every system."""
    for folder, subfolders, names in os.walk(Path(__file__).parent):
        subfolders[:] = sorted(set(subfolders) - _NOT_COMPUTING)
        yield from (Path(folder, name) for name in sorted(names) if name.endswith(".py"))


@cache
def _digests() -> tuple[str, str]:
    """Of all code that computes, and of the files among it that hold compiled code."""
    everything, compiled = hashlib.sha256(), hashlib.sha256()
    for source in _computing_sources():
        everything.update(code := source.read_bytes().replace(b"\r\n", b"\n"))
        if any(mark in code for mark in (b"\n@kernel", b"\n@inline", b"\nfrom numba")):
            compiled.update(code)
    return everything.hexdigest()[:12], compiled.hexdigest()[:12]


def build_id() -> str:
    """The version and a digest of the code that computes, so that an edited checkout never reuses old rows."""
    return f"{__version__}+{_digests()[0]}"


def kernels_id() -> str:
    """So that no cached kernel outlives a change to a step that it calls in another file."""
    return _digests()[1]
