"""`--set`: changing a spec's own keys, its factors and its sample, before the spec is validated."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from procure.errors import InputError, suggest
from procure.specs.sampling import POINT, Sample
from procure.specs.yaml_reader import KeyPath


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _with_range(sample: dict[str, Any], path: str, ends: Any) -> dict[str, Any] | None:
    """Without `ends`, the path is no longer sampled."""
    ranges = {**_mapping(sample.get("ranges")), path: ends}
    if ends is None:
        del ranges[path]
    return sample | {"ranges": ranges} if ranges else None


def apply_overrides(content: dict[str, Any], overrides: Mapping[str, Any], own_keys: Collection[str]) -> dict[str, Any]:
    """Changes `content`. Returns the rest: parameters, and the choice of a case or a point."""
    settings = {}
    # Whether a path is a factor depends on the grid, so the spec's own keys come first.
    own = {path: value for path, value in overrides.items() if path in own_keys}
    for path, value in {**own, **overrides}.items():
        grid, sample = content.get("grid") or {}, _mapping(content.get("sample"))
        path = path.removeprefix("parameters.")
        is_sampled = path in _mapping(sample.get("ranges"))
        if path in own_keys:
            content[path] = value
        elif path.startswith("sample.ranges.") or (is_sampled and isinstance(value, list | dict)):
            content["sample"] = _with_range(sample, path.removeprefix("sample.ranges."), value)
        elif path.startswith("sample."):
            content["sample"] = sample | {path.removeprefix("sample."): value}
        elif isinstance(grid, dict) and (path.startswith("grid.") or path in grid):
            content["grid"] = {**grid, path.removeprefix("grid."): value}
        else:
            settings[path] = value
    for path in settings.keys() & _mapping(_mapping(content.get("sample")).get("ranges")):
        content["sample"] = _with_range(content["sample"], path, None)
    return settings


def one_case(cases: dict[str, Any], name: Any) -> dict[str, Any]:
    if str(name) not in cases:
        raise InputError(f"--set case={name}: there is no such case. {suggest(name, cases)}")
    return {str(name): cases[str(name)]}


def one_point(sample: Sample, number: Any) -> dict[str, Any]:
    """The values of the point with this number, from 1."""
    if number not in range(1, sample.count + 1):
        raise InputError(f"--set {POINT}={number}: there is no such point. Give a number from 1 to {sample.count}")
    return {path: values[int(number) - 1] for path, values in sample.points().items()}


def replaced_places(written: Any, content: Any, place: KeyPath = ()) -> Iterator[KeyPath]:
    """Where the spec's text no longer holds."""
    is_changed_in_parts = place in ((), ("grid",), ("cases",), ("sample",), ("sample", "ranges"))
    if is_changed_in_parts and isinstance(written, dict) and isinstance(content, dict):
        for key, value in content.items():
            yield from replaced_places(written.get(key), value, (*place, key))
    elif content is not written:
        yield place
