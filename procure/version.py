"""Which procure this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "1.0.0"

_COMPUTING_CODE = ("*.py", "uncertainty/*.py", "models/**/*.py", "solving/*.py", "running/work.py")


@cache
def build_id() -> str:
    """The version and a digest of the code that computes, so that an edited checkout never reuses old rows."""
    package, digest = Path(__file__).parent, hashlib.sha256()
    sources = [source for pattern in _COMPUTING_CODE for source in package.glob(pattern)]
    for source in sorted(sources, key=lambda path: path.relative_to(package).parts):
        digest.update(source.read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
