"""A study's folder: publishing results without losing earlier ones, and reading it in any state."""

import csv
import json
import os
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from procure.errors import InputError
from procure.results.format import (
    MANIFEST,
    POLICIES,
    RESULTS,
    NewerFormat,
    Results,
    csv_cell,
    read_finished,
    read_manifest,
    without_infinities,
)
from procure.running.assembly import Assembly
from procure.running.checkpoint import Busy, Checkpoint
from procure.specs.data_files import digest

UNFINISHED = "unfinished.json"
PREVIOUS = "previous"


def _draft(path: Path) -> Path:
    return path.with_name(f".{path.name}.draft")


@contextmanager
def _drafting(path: Path) -> Iterator[TextIO]:
    with _draft(path).open("w", encoding="utf-8", errors="replace", newline="") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def _draft_json(path: Path, content: dict[str, Any]) -> None:
    with _drafting(path) as file:
        file.write(json.dumps(without_infinities(content), indent=1, ensure_ascii=False) + "\n")


def stored_manifest(folder: Path) -> dict[str, Any] | None:
    try:
        return read_manifest(folder / MANIFEST)
    except NewerFormat:
        raise
    except InputError:
        return None


def is_intact(folder: Path, manifest: dict[str, Any]) -> bool:
    """Whether the folder holds just what its manifest says, and no later run was cut short."""
    digests = manifest.get("files", {})
    return not (folder / UNFINISHED).exists() and all(
        digest(folder / name) == digests.get(name, "") for name in (RESULTS, POLICIES)
    )


def mark_unfinished(folder: Path, manifest: dict[str, Any]) -> None:
    _draft_json(folder / UNFINISHED, manifest)
    _draft(folder / UNFINISHED).replace(folder / UNFINISHED)


def _keep_earlier(folder: Path, manifest: dict[str, Any]) -> Path | None:
    """Copies the results that are about to be replaced, unless the new ones only mend their failures."""
    earlier, present = stored_manifest(folder) or {}, digest(folder / RESULTS)
    if present in (None, manifest["files"][RESULTS]):
        return None
    same_study = (
        earlier.get("fingerprint") == manifest["fingerprint"] and earlier["data_files"] == manifest["data_files"]
    )
    if same_study and earlier["statuses"]["failed"] and not manifest["statuses"]["failed"]:
        return None
    copy = next(path for number in count(1) if not (path := folder / PREVIOUS / str(number)).exists())
    copy.mkdir(parents=True)
    for name in (RESULTS, POLICIES, MANIFEST):
        if (folder / name).exists():
            shutil.copyfile(folder / name, copy / name)
    return copy


def publish(folder: Path, assembly: Assembly) -> Path | None:
    """Writes the three files in full before any replaces its predecessor. Returns where earlier results went."""
    try:
        with _drafting(folder / RESULTS) as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(map(csv_cell, assembly.manifest["columns"]))
            writer.writerows(map(csv_cell, row) for row in assembly.rows())
        with _drafting(folder / POLICIES) as file:
            file.writelines(assembly.policy_lines())
        assembly.manifest["files"] = {name: digest(_draft(folder / name)) for name in (RESULTS, POLICIES)}
        _draft_json(folder / MANIFEST, assembly.manifest)
        copy = _keep_earlier(folder, assembly.manifest)
        for name in (POLICIES, RESULTS, MANIFEST):
            _draft(folder / name).replace(folder / name)
    finally:
        for name in (POLICIES, RESULTS, MANIFEST):
            _draft(folder / name).unlink(missing_ok=True)
    (folder / UNFINISHED).unlink(missing_ok=True)
    return copy


def _read_study(folder: Path) -> Results:
    unfinished = (folder / UNFINISHED).exists()
    if (folder / MANIFEST).exists() or not unfinished:
        results = read_finished(folder)
        if unfinished:
            results.notes.append("a later run has not finished; these are the results from before it")
        return results
    manifest = read_manifest(folder / UNFINISHED)
    try:
        with closing(Checkpoint(folder)) as checkpoint:
            results = Assembly(manifest, checkpoint.saved_plan(), checkpoint).in_memory()
    except Busy:
        raise InputError(f"{folder}: its first run is still going. Wait for it to end") from None
    except sqlite3.Error as error:
        raise InputError(f"{folder}: its unfinished run cannot be read ({error}). Run the spec again") from None
    return replace(results, folder=folder, notes=["the run was interrupted; the same command finishes it"])


def read_studies(path: Path) -> list[Results]:
    """`path` is a study's folder, its results.csv, or a folder of studies."""
    if path.is_file():
        if path.name not in (RESULTS, MANIFEST):
            raise InputError(f"{path}: this is not a results folder. Give the folder that `procure run` wrote")
        path = path.parent

    def is_study(folder: Path) -> bool:
        return any(os.path.exists(folder / name) for name in (MANIFEST, UNFINISHED))

    if not path.is_dir():
        raise InputError(f"{path}: no such folder. `procure run SPEC` writes results, by default under results/")
    folders = [path] if is_study(path) else sorted(filter(is_study, path.iterdir()))
    if not folders:
        raise InputError(f"{path}: there are no results here. Make some with `procure run SPEC`, such as heuristic_gap")
    return [_read_study(folder) for folder in folders]
