"""What each axis of the channel's variable means."""

import json
from collections.abc import Iterable, Sequence

from simulator.errors import InputError
from simulator.radio.files.variable import COMPLEX, Variable, listing, quoted
from simulator.scenario.tables.channel_file import AXES, REAL_IMAG

Axes = tuple[str | int, ...]


def check_axes(axes: Axes | None, variable: Variable, held: Iterable[Variable]) -> Axes:
    """`axes` with exactly one entry per stored axis, or an InputError with lines to write."""
    fault = "is missing" if axes is None else _fault(axes, variable)
    if axes is not None and fault is None:
        return (*axes, *[0] * len(variable.shape))[: len(variable.shape)]
    given = "" if axes is None else f"= {json.dumps(axes)} "
    raise InputError(f"channel.axes {given}{fault}. {_advice(variable)} {listing(held)}")


def _fault(axes: Axes, variable: Variable) -> str | None:
    shape, name = variable.shape, quoted(variable.name)
    if variable.matlab and all(length == 1 for length in shape[len(axes) :]):
        shape = (*shape, *[1] * len(axes))[: len(axes)]
    if len(axes) != len(shape):
        return f"has {len(axes)} entries, but {name} has {len(shape)} axes"
    for position, (axis, length) in enumerate(zip(axes, shape, strict=True)):
        if isinstance(axis, int):
            if axis >= length:
                return f"picks index {axis} of axis {position}, which runs from 0 to {length - 1}"
        elif axis not in (*AXES, REAL_IMAG):
            return f"has {quoted(axis)}, which is no axis"
        elif axes.count(axis) > 1:
            return f'names "{axis}" more than once'
        elif axis == REAL_IMAG and variable.content == COMPLEX:
            return f'has "{axis}", but {name} is complex already'
        elif axis == REAL_IMAG and length != 2:
            return f'has "{axis}" on an axis of length {length}, not 2'
    absent = [axis for axis in ("antenna", "user") if axis not in axes]
    return f'has no "{absent[0]}"' if absent else None


def _labels(variable: Variable) -> list[str | None]:
    """The axes that the file itself names with our words."""
    words = [name.lower().removesuffix("s") for name in variable.dimensions]
    return [word if word in AXES and words.count(word) == 1 else None for word in words]


def _advice(variable: Variable) -> str:
    shape = variable.shape
    if len(shape) < 2:
        return "A channel needs an axis for antennas and one for users, even of length 1: add it."
    rule = (
        f"Give one entry per axis of {shape}, in that order: "
        f'{", ".join(map(quoted, AXES))}, "{REAL_IMAG}", or an index from 0 that picks one entry.'
    )
    labels = _labels(variable)
    if "antenna" in labels and "user" in labels:
        line: list[str | int] = [label or 0 for label in labels]
        if "interval" not in labels and None in labels:
            line[labels.index(None)] = "interval"
        return f"{rule} Going by the file's names, write {_example(line, shape)}."
    parts = [REAL_IMAG] if variable.content != COMPLEX and len(shape) > 2 and shape[-1] == 2 else []
    others = len(shape) - len(parts) - 2
    first: list[str | int] = [*[0] * (others - 1), "interval"] if others else []
    one = _example([*first, "user", "antenna", *parts], shape)
    other = _example([*first, "antenna", "user", *parts], shape)
    return f"{rule} Only you know which is which: write {one}, or {other}, or another order."


def _example(axes: Sequence[str | int], shape: tuple[int, ...]) -> str:
    sizes = [
        f"{length} {axis}{'s' * (length != 1)}"
        for axis, length in zip(axes, shape, strict=True)
        if axis in AXES
    ]
    return f"axes = {json.dumps(axes)} for {', '.join(sizes)}"


def doubts(axes: Axes, variable: Variable) -> list[str]:
    """Warnings about `axes` as checked: they fit, but may not be what was meant."""
    found = [
        f'channel.axes puts "{axis}" beyond the last axis of {variable}, so there is a single '
        f"{axis}. If there should be more, remove an entry from channel.axes."
        for axis in ("antenna", "user")
        if axis not in axes
    ]
    for axis, label in zip(axes, _labels(variable), strict=False):
        if axis in AXES and label in ("antenna", "user") and axis != label:
            found.append(
                f'channel.axes has "{axis}" for the axis that the file calls "{label}". '
                "Check its order."
            )
    return found
