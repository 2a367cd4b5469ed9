"""Writing a file in full beside its place, and saying why one cannot be written."""

import errno
import json
import os
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from procure.errors import RunError
from procure.results.format import without_infinities

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY)


def draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


def write_draft(path: Path, lines: Iterable[str]) -> None:
    with draft_of(path).open("w", encoding="utf-8", errors="replace", newline="") as file:
        file.writelines(lines)
        file.flush()
        os.fsync(file.fileno())


def write_json_draft(path: Path, content: dict[str, Any]) -> None:
    write_draft(path, [json.dumps(without_infinities(content), indent=1, ensure_ascii=False), "\n"])


def write_failure(place: Path | None, error: OSError | sqlite3.Error) -> RunError:
    if isinstance(error, sqlite3.Error):
        # SQLite reports a quota or a limit on file size only as a failed write.
        return RunError(f"{place}: cannot write the checkpoint ({error}). Is the disk full?")
    if error.errno in NO_ROOM:
        fix = "Free some space if the disk is full"
    elif error.errno in _IN_USE and place and place.is_file():
        fix = "Close it if it is open in Excel or another program, or else check that it is not read-only"
    elif place and error.errno == errno.EISDIR:
        fix = "Move the folder of that name away"
    else:
        fix = "Check that you can write there"
    return RunError(f"{place}: cannot write it ({error.strerror or error}). {fix}")
