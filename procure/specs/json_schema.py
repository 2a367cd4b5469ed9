"""A JSON Schema of the spec, for editors. The loader is more forgiving: it also takes quoted numbers."""

import ast
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from pydantic.json_schema import models_json_schema

from procure.files.options import ReadOptions
from procure.models import MODEL_NAMES, get_model
from procure.records import Record
from procure.specs.spec import SpecFields

_TEXT = {"type": "string"}


def _also(properties: dict[str, Any], key: str, *others: dict[str, Any]) -> None:
    properties[key] = {"anyOf": [properties[key], *others], "description": properties[key].get("description", key)}


def _places(definitions: dict[str, Any], schema: dict[str, Any], path: str) -> list[tuple[dict[str, Any], str]]:
    """The properties that hold the last key of a dotted path, in each alternative on the way, and that key."""
    if "$ref" in schema:
        return _places(definitions, definitions[schema["$ref"].rpartition("/")[2]], path)
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        return [place for one in alternatives for place in _places(definitions, one, path)]
    key, _, rest = path.partition(".")
    if key not in schema.get("properties", {}):
        return []
    return _places(definitions, schema["properties"][key], rest) if rest else [(schema["properties"], key)]


def _own_descriptions(record: type[Record]) -> Iterator[tuple[str, str]]:
    (definition,) = ast.parse(inspect.getsource(record)).body
    for pair in pairwise(ast.iter_child_nodes(definition)):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=key)), ast.Expr(value=ast.Constant(value=str(text))):
                yield key, inspect.cleandoc(text)


def _describe(definitions: dict[str, Any], base: type[Record], inherited: dict[str, str] | None = None) -> None:
    """Adds the string under each field. pydantic can do that itself, but only as every command starts."""
    for record in base.__subclasses__():
        if record.__module__.startswith("procure."):
            descriptions = (inherited or {}) | dict(_own_descriptions(record))
            for key, schema in definitions.get(record.__name__, {}).get("properties", {}).items():
                if key in descriptions:
                    schema["description"] = descriptions[key]
            _describe(definitions, record, descriptions)


def spec_schema() -> dict[str, Any]:
    models = {name: get_model(name) for name in MODEL_NAMES}
    records: list[type[Record]] = [SpecFields, ReadOptions, *(model.instance for model in models.values())]
    definitions = models_json_schema([(record, "validation") for record in records])[1]["$defs"]
    _describe(definitions, Record)
    file_keys = {"file": _TEXT, **definitions.pop("ReadOptions")["properties"]}
    file_keys["where"] = {"type": ["object", "string", "array"], "description": file_keys["where"]["description"]}
    for name in ("Distribution", "Demand", "IidPrice"):
        definitions[name]["properties"] |= file_keys
    for key in ("solvers", "by", "cross", "columns"):
        _also(definitions["TableSpec"]["properties"], key, _TEXT)
    definitions["TableSpec"]["properties"]["where"] = {"type": "object"}
    for key in ("contract_level", "spot_level"):
        level = {"anyOf": [{"type": ["number", "null"]}, {"const": "never"}]}
        definitions["GivenPolicy"]["properties"][key] = {
            "anyOf": [level, {"type": "object", "additionalProperties": level}]
        }
    for model in models.values():
        instance = definitions[model.instance.__name__]
        # The grid or a case may supply any parameter.
        instance.pop("required", None)
        for path in (*model.listings, *model.series):
            for properties, key in _places(definitions, instance, path):
                _also(properties, key, _TEXT, {"properties": file_keys, "required": ["file"]})

    spec = definitions.pop("SpecFields")
    spec["required"].remove("name")
    spec["properties"]["model"] = {"enum": list(models)}
    spec["properties"]["grid"]["additionalProperties"] = True
    _also(spec["properties"], "cases", _TEXT, {"properties": file_keys, "required": ["file"]})
    ends = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
    ranges = definitions["Sample"]["properties"]["ranges"]
    ranges["additionalProperties"] = {"anyOf": [ends, ranges["additionalProperties"]]}
    spec["patternProperties"] = {"^(x-|_)": {}}
    spec["allOf"] = [
        {
            "if": {"properties": {"model": {"const": name}}},
            "then": {
                "properties": {
                    "parameters": {"$ref": f"#/$defs/{model.instance.__name__}"},
                    "solvers": {"items": {"anyOf": [{"enum": list(model.solvers)}, _TEXT]}},
                }
            },
        }
        for name, model in models.items()
    ]
    _also(spec["properties"], "solvers", _TEXT)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **spec,
        "title": "procure spec",
        "$defs": definitions,
    }
