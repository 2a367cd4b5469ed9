"""Tracing an invalid instance to the part of the spec that set the value last."""

from collections.abc import Collection, Iterator
from difflib import get_close_matches
from typing import NamedTuple

from procure.errors import InputError, suggest
from procure.specs.factors import Factorial
from procure.specs.messages import Diagnosis, Kind
from procure.specs.paths import covers
from procure.specs.spec import Spec, SpecFields, dotted
from procure.specs.yaml_reader import KeyPath


class _Override(NamedTuple):
    path: str
    origin: str
    """For the message."""
    place_in_spec: KeyPath
    """Empty for --set."""


def _overrides(spec: Spec, case: str | None) -> Iterator[_Override]:
    """From the last that is applied to the first."""
    for path in reversed(spec.fields.grid):
        yield _Override(path, "grid", ("grid", path))
    for path in spec.settings:
        yield _Override(path, "--set", ())
    if case is not None:
        for path in spec.fields.cases[case]:
            yield _Override(path, f"case {case}", ("cases", case, path))


def _is_to_blame(override: _Override, fault: Diagnosis) -> bool:
    """A path that goes deeper than the fault can only have caused it by creating a key on its way."""
    goes_deeper = len(override.path.split(".")) > len(fault.place)
    return covers(override.path, fault.place) and (fault.kind is Kind.UNKNOWN_KEY or not goes_deeper)


def _advice(override: _Override, fault: Diagnosis) -> str:
    path, is_setting = override.path, not override.place_in_spec
    if fault.kind is Kind.MISSING:
        return f"it is missing, as a mapping replaces all of {path}. To change one key, write {path}.KEY"
    if is_setting and fault.kind is Kind.LIST_FOR_ONE_VALUE:
        return f"{fault.message.rstrip('.')}. For a new factor, write --set grid.{path}=[...]"
    if is_setting and fault.kind is Kind.UNKNOWN_KEY and get_close_matches(path, SpecFields.model_fields, cutoff=0.8):
        return f"unknown key. {suggest(path, SpecFields.model_fields)}"
    return fault.message


def blame(spec: Spec, factorial: Factorial, index: int, fault: Diagnosis, listings: Collection[str]) -> InputError:
    case = str(factorial.labels(index)[0]) if spec.fields.cases else None
    for override in _overrides(spec, case):
        if _is_to_blame(override, fault):
            key = f"{override.origin}: {dotted(fault.place)}"
            return spec.error(override.place_in_spec, key, _advice(override, fault))
    place, message = ("parameters", *fault.place), fault.message
    # A fault in the first instance is usually in all of them.
    if index > 0:
        message = f"{message.rstrip('.')} ({factorial.describe(index)})"
    key = dotted(place)
    if fault.place and fault.place[0] in listings:
        source = spec.fields.parameters.get(str(fault.place[0]))
        if isinstance(source, str):
            key += f" (from {source})"
    return spec.error(place, key, message)
