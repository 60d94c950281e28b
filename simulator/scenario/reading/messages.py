"""Pydantic's findings as one message that says where, what and how to mend it."""

import json
import re
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from simulator.errors import InputError, UnusedKeyError

Model = TypeVar("Model", bound=BaseModel)

_CURES = {
    "int_type": "must be a whole number, without quotes",
    "float_type": "must be a number, without quotes",
    "bool_type": "must be true or false, without quotes",
    "string_type": "must be text in quotes",
    "finite_number": "must be a finite number",
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "greater_than": "must be above {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be below {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "too_short": "must have at least {min_length} entries",
    "too_long": "must have at most {max_length} entries",
    "literal_error": "must be {expected}",
}


def show(value: Any) -> str:
    """A value roughly as TOML writes it, cut to a readable length."""
    if isinstance(value, float):
        return repr(value)
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else text[:57] + "..."


def _refusal(error: ErrorDetails, table: str) -> InputError:
    key = table
    context = error.get("ctx", {})
    for part in (*error["loc"], context.get("key", "")):
        if isinstance(part, int):
            key += f"[{part}]"
        elif part and not (part.startswith("<") and part.endswith(">")):  # not a union's tag
            key += f".{part}" if key else part
    text = _describe(error, key)
    return UnusedKeyError(text, key) if context.get("unused") else InputError(text)


def _describe(error: ErrorDetails, key: str) -> str:
    context = error.get("ctx", {})
    if error["type"] == "problem":
        return key + context["text"]
    if error["type"] == "missing":
        return f"{key} is missing. It has no default: add it."
    cure = _CURES.get(error["type"])
    if error["type"] == "float_type" and re.fullmatch(r"-?\d+,\d+", str(error["input"])):
        cure = "must have a decimal point, as in 0.5, and a list needs square brackets"
    reason = f"It {cure.format(**context)}" if cure else error["msg"]
    return f"{key} = {show(error['input'])}. {reason}."


def validate(model: type[Model], data: Any, table: str = "") -> Model:
    """Build a table, or raise InputError about its first fault."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise _refusal(error.errors()[0], table) from None


def validate_value(kind: Any, value: Any, key: str) -> Any:
    """The same for a single key."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise _refusal(error.errors()[0], key) from None
