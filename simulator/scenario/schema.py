"""The JSON Schema of scenario files, for editors."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from simulator.scenario.reading.bases import EXTENDS
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.scheme import SchemeTable
from simulator.scenario.tables.schemes import TYPES


def json_schema() -> str:
    tables: dict[Any, None] = dict.fromkeys([Scenario, SchemeTable, *TYPES.values()])
    found = models_json_schema([(table, "validation") for table in tables])[1]
    definitions = {name: _for_toml(table) for name, table in found["$defs"].items()}
    top, any_scheme = definitions.pop("Scenario"), definitions.pop("SchemeTable")
    any_scheme["properties"]["type"]["anyOf"] = [{"enum": list(TYPES)}, {"pattern": ":"}]
    top["properties"]["schemes"]["additionalProperties"] = any_scheme | {
        "additionalProperties": True,
        "allOf": [
            {
                "if": {"properties": {"type": {"const": kind}}, "required": ["type"]},
                "then": {"$ref": f"#/$defs/{table.__name__}"},
            }
            for kind, table in TYPES.items()
        ],
    }
    top["properties"]["sweep"] = {
        "description": "Dotted keys with a list or a range. Commas join keys that move together.",
        "type": "object",
    }
    top["properties"]["extends"] = {"description": EXTENDS, "type": "string"}
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = head | top | {"description": "A lasso-mimo scenario.", "$defs": definitions}
    return json.dumps(schema, indent=1) + "\n"


def _for_toml(node: Any) -> Any:
    """TOML has no null, and a sweep or a channel file can supply any required key."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    names = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
    return {
        names.get(key, key): _for_toml(value)
        for key, value in node.items()
        if key not in ("required", "title") and value is not None
    }
