"""The keys of `[channel]` that describe a file."""

from typing import Annotated, Any

from pydantic import PlainValidator

from simulator.scenario.fields import (
    Table,
    nearest,
    problem,
)

AXES = ("drop", "interval", "antenna", "user")


def _axis(value: Any) -> str | int:
    if isinstance(value, str):
        if value.lower() not in AXES:
            raise problem("", f' = "{value}" is no axis. {nearest(value, AXES)}')
        return value.lower()
    if isinstance(value, bool) or not isinstance(value, int) or value < 0:
        raise problem("", f" = {value!r} must be one of {', '.join(AXES)}, or an index from 0.")
    return value


class FileKeys(Table):
    """Where a channel file is, and how to read it."""

    path: str | None = None
    """The channel file, relative to the scenario file."""
    variable: str | None = None
    """The channel's name in the file; needed only where it holds several candidates."""
    axes: (
        tuple[Annotated[Any, PlainValidator(_axis, json_schema_input_type=str | int)], ...] | None
    ) = None
    """One entry per axis, in the order that the writing program shows them: `"drop"`,
    `"interval"`, `"antenna"`, `"user"`, or an index from 0 that picks one entry."""
