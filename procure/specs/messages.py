"""From pydantic's errors to one sentence that says what is wrong and what would be right."""

import re
import typing
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ValidationError

from procure.errors import suggest
from procure.records import Fault
from procure.specs.yaml_reader import KeyPath

_EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "dict": "a mapping of keys to values",
    "model": "a mapping of keys to values",
    "tuple": "a list, such as [1, 2]",
    "list": "a list, such as [1, 2]",
}
_BOUNDS = {"greater_than": "above {gt:g}", "greater_than_equal": "{ge:g} or more"} | {
    "less_than": "under {lt:g}",
    "less_than_equal": "at most {le:g}",
}


def _records_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in typing.get_args(annotation):
        yield from _records_in(argument)


def _keys_at(record: type[BaseModel], path: KeyPath) -> list[str]:
    records = [record]
    for key in path:
        fields = [one.model_fields[key] for one in records if key in one.model_fields and isinstance(key, str)]
        records = [inner for field in fields for inner in _records_in(field.annotation)] or records
    return list(dict.fromkeys(key for one in records for key in one.model_fields))


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    return "empty" if value is None else repr(value)[:60]


def describe(error: ValidationError, record: type[BaseModel]) -> tuple[KeyPath, str]:
    """The place and the message of the most telling fault. A misspelt key also shows as a missing one."""
    faults = error.errors()
    fault = next((one for one in faults if one["type"] == "extra_forbidden"), faults[0])
    # Union members are tagged <like this>.
    path = tuple(key for key in fault["loc"] if not re.fullmatch(r"<.*>|\[key\]", str(key)))
    kind, value, context = fault["type"], fault["input"], fault.get("ctx", {})
    if kind == "extra_forbidden":
        keys = [key for key in _keys_at(record, path[:-1]) if key != path[-1]]
        if re.search(r"\w:\S", str(path[-1])):
            return path, "unknown key. Put a space after the colon"
        return path, f"unknown key. {suggest(path[-1], keys)}"
    if kind == "missing":
        return path, "it is missing. Add it"
    if kind == "value_error":
        cause = context["error"]
        return path + (cause.path if isinstance(cause, Fault) else ()), str(cause)
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return path, f"{_shown(value)} is not known. {suggest(value, choices)}"
    if isinstance(value, str) and re.fullmatch(r"-?[\d.]+(,\d+)+", value):
        return path, f"'{value}' is not a number. Use a decimal point, and no thousands marks"
    if kind in _BOUNDS:
        if isinstance(value, str) or value != value:
            return path, f"must be a finite number {_BOUNDS[kind].format(**context)}, not {_shown(value)}"
        return path, f"must be {_BOUNDS[kind].format(**context)}, not {_shown(value)}"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return path, f"must be {expected}, but is {_shown(value)}"
    return path, fault["msg"][0].lower() + fault["msg"][1:]
