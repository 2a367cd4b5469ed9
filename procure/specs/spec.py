"""A spec: its keys, and loading it from a file, a shipped name or a mapping."""

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError, field_validator

from procure.errors import InputError, suggest
from procure.files.text import decode, read_bytes
from procure.models import MODEL_NAMES
from procure.records import OrEmpty, Record
from procure.shipped import shipped_specs
from procure.specs.messages import describe
from procure.specs.yaml_reader import Document, KeyPath, read_yaml, typed
from procure.words import Period, Statistic

MOST_MEGABYTES = 2
_NOT_IN_A_FILE_NAME = re.compile(r'[/\\:*?"<>|\x00-\x1f\x7f]')
_WINDOWS_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\..*)?", re.IGNORECASE)


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value or []


Names = Annotated[tuple[str, ...], BeforeValidator(_as_names)]
Levels = Annotated[list[Any], BeforeValidator(_as_list), Field(min_length=1)]


class TableSpec(Record):
    title: str | None = None
    metric: str | None = None
    """A result column. Default: gap_pct, or cost if there is one solver."""
    solvers: Names = ()
    by: Names | None = None
    """The factors to split by, one after another. Default: all."""
    cross: Annotated[tuple[str, str], BeforeValidator(_as_names)] | None = None
    """The factors for the rows and columns of a two-factor table."""
    statistic: Statistic = "mean"
    """What a two-factor table shows."""
    columns: Names = ()
    """List these result columns for each instance, instead of statistics."""
    where: dict[str, Annotated[list[Any], BeforeValidator(_as_list)]] = Field(default_factory=dict)
    difference: bool = False
    """Subtract the baseline solver's value."""
    zero_without: str | None = None
    """Count a difference as 0 where the baseline's value in this column is 0."""
    worst: Annotated[int, Field(ge=0)] = 0
    """List this many instances with the highest metric, instead of statistics."""


class SpecFields(Record):
    name: str
    """The results folder. Default: the file's stem."""
    description: str | None = None
    model: str
    parameters: dict[str, Any]
    """The base instance."""
    grid: Annotated[dict[str, Levels], OrEmpty] = Field(default_factory=dict)
    """Full factorial over dotted paths; * matches every entry of a mapping."""
    cases: Annotated[dict[str, Annotated[dict[str, Any], OrEmpty]], OrEmpty] = Field(default_factory=dict)
    """Named sets of overrides, crossed with the grid."""
    solvers: Names = ()
    """The first is the baseline of gap_pct. Default: the model's exact solver."""
    tables: tuple[TableSpec, ...] = ()
    """What `procure table` shows."""
    period: Period | None = None
    """The period that costs and demand are stated in; `procure backtest` resamples prices to it."""

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        has_bad_characters = name != name.strip(". ") or _NOT_IN_A_FILE_NAME.search(name)
        if not name or has_bad_characters or len(os.fsencode(name)) > 200:
            raise ValueError(
                f"{name[:60]!r} cannot name a folder. Use at most 200 letters, digits, spaces, - or _, with no slashes"
            )
        # On every system, so that specs and results can be passed on.
        if _WINDOWS_DEVICE.fullmatch(name):
            raise ValueError(f"{name!r} cannot name a folder, as Windows reserves it. Give the spec another `name`")
        return name

    @field_validator("model")
    @classmethod
    def _check_model(cls, model: str) -> str:
        if model not in MODEL_NAMES:
            raise ValueError(f"unknown model '{model}'. {suggest(model, MODEL_NAMES)}")
        return model

    @field_validator("grid")
    @classmethod
    def _type_levels(cls, grid: dict[str, list[Any]]) -> dict[str, list[Any]]:
        return {path: [typed(one) if isinstance(one, str) else one for one in levels] for path, levels in grid.items()}


@dataclass(frozen=True)
class Spec:
    """Well-formed, with `--set` applied to all but the parameters. The planner validates the instances."""

    fields: SpecFields
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The parameter paths given to `--set`."""
    label: str = "spec"
    folder: Path = Path()
    """Where its relative paths start."""
    document: Document | None = None
    notes: tuple[str, ...] = ()
    as_written: SpecFields | None = None
    """Without `--set`, if that changed them and they are well-formed without it."""

    @property
    def name(self) -> str:
        return self.fields.name

    def error(self, place: KeyPath, key: str, message: str) -> InputError:
        return _error(self.label, self.document, place, key, message)

    def content(self) -> dict[str, Any]:
        return {**json.loads(self.fields.model_dump_json(exclude_defaults=True)), "set": dict(self.settings)}


def _error(label: str, document: Document | None, place: KeyPath, key: str, message: str) -> InputError:
    line = document.line(place) if document else None
    where = f"{label}, line {line}" if line else label
    return InputError(f"{where}: {key}: {message}" if key else f"{where}: {message}")


def dotted(path: KeyPath) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).removeprefix(".")


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    parsed = {}
    for setting in settings:
        path, equals, text = setting.partition("=")
        if not equals or not path.strip():
            raise InputError(f"--set {setting}: write it as PATH=VALUE, such as --set demand.sd=4")
        parsed[path.strip()] = text if path in ("name", "case") else read_yaml(text, f"--set {path}").value
    return parsed


def _locate(source: str | os.PathLike[str]) -> Path:
    path, shipped = Path(source), shipped_specs()
    if os.path.exists(path) and not (path.is_dir() and str(source) in shipped):
        return path
    if str(source).removesuffix(".yaml") in shipped:
        return shipped[str(source).removesuffix(".yaml")]
    hint = suggest(path.stem, shipped, otherwise="`procure examples` lists the shipped specs.")
    raise InputError(f"{source}: no such file, and no shipped spec of that name. {hint}")


def _apply(content: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Changes `content` for the spec's own keys and its grid. Returns the rest, which are parameters."""
    settings = {}
    # Whether a path is a factor depends on the grid, so the spec's own keys come first.
    own_keys = {path: value for path, value in overrides.items() if path in SpecFields.model_fields}
    for path, value in {**own_keys, **overrides}.items():
        grid = content.get("grid") or {}
        path = path.removeprefix("parameters.")
        if path in SpecFields.model_fields:
            content[path] = value
        elif path == "case" and isinstance(cases := content.get("cases"), dict):
            if str(value) not in cases:
                raise InputError(f"--set case={value}: there is no such case. {suggest(value, cases)}")
            content["cases"] = {str(value): cases[str(value)]}
        elif isinstance(grid, dict) and (path.startswith("grid.") or path in grid):
            content["grid"] = {**grid, path.removeprefix("grid."): value}
        else:
            settings[path] = value
    return settings


def _replaced_places(written: dict[str, Any], content: dict[str, Any]) -> Iterator[KeyPath]:
    for key, value in content.items():
        before = written.get(key)
        if key in ("grid", "cases") and isinstance(value, dict) and isinstance(before, dict):
            yield from ((key, name) for name in value if value[name] is not before.get(name))
        elif value is not before:
            yield (key,)


def _plain(value: Any) -> Any:
    """A mapping built in Python as a spec would hold it: text keys, lists, and no numpy types."""
    try:
        return json.loads(
            json.dumps(value, default=lambda other: other.tolist() if hasattr(other, "tolist") else os.fspath(other))
        )
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"a spec holds only numbers, text, lists and mappings: {error}") from None


def load_spec(source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Spec:
    """`source` is a file, the name of a shipped spec, or a mapping with a spec's keys.

    `overrides` maps dotted paths to values, like `--set`.
    """
    label, folder, stem, document = "spec", Path(), "study", None
    notes: tuple[str, ...] = ()
    if isinstance(source, Mapping):
        content = _plain(dict(source))
    else:
        path = _locate(source)
        label, folder, stem = str(source), path.parent, path.stem
        text, guessed = decode(read_bytes(path, MOST_MEGABYTES), path)
        document = read_yaml(text, label)
        if guessed and not str(document.value).isascii():
            notes = (
                f"{path.name}: it is not UTF-8 and was read as Windows-1252; if names look wrong, save it as UTF-8",
            )
        content = document.value
    if not isinstance(content, dict):
        fault = "it is empty" if content is None else "it is not a mapping"
        raise InputError(f"{label}: {fault}. A spec has the keys model and parameters; see `procure examples`")
    # Keys that start with x- or _ are free to hold anchors.
    content = {"name": stem, **{key: value for key, value in content.items() if not key.startswith(("x-", "_"))}}
    written = dict(content)
    settings = _apply(content, _plain(dict(overrides or {})))
    if document:
        document = replace(document, overridden=tuple(_replaced_places(written, content)))
    try:
        fields = SpecFields.model_validate(content)
    except ValidationError as error:
        place, message = describe(error, SpecFields)
        raise _error(label, document, place, dotted(place), message) from None
    as_written = None
    if written != content:
        with suppress(ValidationError):
            as_written = SpecFields.model_validate(written)
    return Spec(fields, settings, label, folder, document, notes, as_written)
