"""Where a scenario names users' own classes. Logs ask this too, so it loads no pydantic."""

from typing import Any


def plugin_names(tables: dict[str, Any]) -> dict[tuple[str, ...], str]:
    """Each `module:Name` in a scenario, by the parts of its key. The tables may be unchecked."""
    schemes = tables.get("schemes")
    keys: list[tuple[str, ...]] = [("pilots", "estimator"), ("channel", "model")]
    keys.append(("pilots", "predictor"))
    for name, table in schemes.items() if isinstance(schemes, dict) else ():
        own = ":" in str(value_at(table, ("type",)))  # its other keys are for its own constructor
        keys.append(("schemes", name, "type" if own else "selection"))
    values = {key: value_at(tables, key) for key in keys}
    return {key: name for key, name in values.items() if isinstance(name, str) and ":" in name}


def value_at(node: Any, key: tuple[str, ...]) -> Any:
    for part in key:
        node = node.get(part) if isinstance(node, dict) else None
    return node
