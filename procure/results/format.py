"""The results format, and a study's results in memory."""

import csv
import json
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from procure.errors import InputError

FORMAT_VERSION = 1
RESULTS, MANIFEST, POLICIES = "results.csv", "manifest.json", "policies.jsonl"
MESSAGE_SEPARATOR = " | "
# A spreadsheet runs a cell that starts with one of these; an apostrophe in front makes it text.
_ACTIVE = ("=", "+", "-", "@", "\t", "\r", "'")

Row = dict[str, Any]


def csv_cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_ACTIVE) or value.lstrip().startswith(_ACTIVE) else value
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _text(cell: str) -> str:
    return cell.removeprefix("'")


def without_infinities(value: Any) -> Any:
    """JSON has no infinity, so it becomes text."""
    if isinstance(value, dict):
        return {key: without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_infinities(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True)
class Results:
    manifest: dict[str, Any]
    rows: list[Row]
    """A blank number is None."""
    policies: Callable[[], Iterable[Row]]
    folder: Path | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.manifest["name"]

    @property
    def model(self) -> str:
        return self.manifest["spec"]["model"]

    @property
    def factors(self) -> dict[str, list[Any]]:
        return self.manifest["factors"]

    @property
    def solvers(self) -> list[str]:
        return self.manifest["solvers"]

    @property
    def columns(self) -> list[str]:
        return self.manifest["columns"]

    @property
    def metrics(self) -> list[str]:
        """The numeric result columns."""
        others = {"instance", *self.factors, *self.manifest["text_columns"]}
        return [column for column in self.columns if column not in others]


def _damaged(place: object, error: Exception) -> InputError:
    return InputError(f"{place}: it is missing or damaged ({error}). Run the spec again to rebuild it")


def read_manifest(path: Path) -> dict[str, Any]:
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        version = manifest["format_version"]
        newer = version > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path, error) from None
    if newer:
        raise NewerFormat(
            f"{path}: these results have format {version}, from a newer procure; this one reads up to format "
            f"{FORMAT_VERSION}. Upgrade procure, or use another folder"
        )
    if missing := {"name", "spec", "factors", "solvers", "instances"} - manifest.keys():
        raise InputError(f"{path}: it is damaged ('{min(missing)}' is missing). Run the spec again to rebuild it")
    return manifest


class NewerFormat(InputError):
    """Such results must not be touched."""


def _converter(manifest: dict[str, Any], column: str) -> Callable[[str], Any]:
    if column in manifest["factors"]:
        levels = {str(csv_cell(level)): level for level in manifest["factors"][column]}
        return lambda cell: levels[cell] if cell in levels else float(cell)
    if column in manifest["text_columns"]:
        return _text
    return int if column == "instance" else lambda cell: float(cell) if cell else None


def _read_policies(path: Path) -> Iterator[Row]:
    try:
        with path.open(encoding="utf-8") as file:
            yield from map(json.loads, file)
    except (OSError, ValueError) as error:
        raise _damaged(path, error) from None


def read_finished(folder: Path) -> Results:
    manifest, path = read_manifest(folder / MANIFEST), folder / RESULTS
    line = 1
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            columns = [_text(heading) for heading in next(reader, [])]
            if columns != manifest["columns"]:
                raise ValueError("its header is not the one in the manifest")
            converters, rows = [_converter(manifest, column) for column in columns], []
            for cells in filter(None, reader):
                line = reader.line_num
                rows.append({name: read(cell) for name, read, cell in zip(columns, converters, cells, strict=True)})
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise _damaged(f"{path}, line {line}", error) from None
    return Results(manifest, rows, lambda: _read_policies(folder / POLICIES), folder)
