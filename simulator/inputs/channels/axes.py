"""What each axis of the channel's variable means."""

import json
import math

from simulator.errors import InputError
from simulator.inputs.channels.choice import Chosen
from simulator.inputs.channels.hints import axes_advice
from simulator.inputs.channels.variable import COMPLEX, Variable, listing, quoted
from simulator.scenario.tables.channel_file import AXES, REAL_IMAG, FileKeys

Axes = tuple[str | int, ...]


def check_axes(settings: FileKeys, chosen: Chosen) -> Axes:
    """`axes` with exactly one entry per stored axis, or an InputError with lines to write."""
    axes, variable = settings.axes, chosen.parts[0]
    needed = ["antenna", "user", *["path"] * (chosen.delays is not None)]
    if axes is None or (fault := _fault(axes, variable, needed)):
        told = "is missing" if axes is None else f"= {json.dumps(axes)} {fault}"
        advice = axes_advice(variable, chosen.held, whole=len(chosen.parts) > 1)
        raise InputError(f"channel.axes {told}. {advice} {listing(chosen.held)}")
    for name in settings.pick or ():
        if name not in axes:
            raise InputError(
                f'channel.pick.{name} is given, but channel.axes has no "{name}". Name that axis '
                "there, or remove the entry."
            )
    return _padded(axes, variable)


def check_delay_axes(settings: FileKeys, chosen: Chosen, channel_axes: Axes) -> Axes:
    """Each axis of the delays is as long as the channel's of that name, or has a single entry."""
    axes, delays, channel = settings.delay_axes, chosen.delays, chosen.parts[0]
    assert delays is not None
    if axes is None and delays.shape == channel.shape:
        return channel_axes
    fault = "is missing" if axes is None else _fault(axes, delays, ["path"])
    if axes is not None and fault is None:
        axes = _padded(axes, delays)
        for name in (*AXES, REAL_IMAG):
            ours, theirs = _lengths(name, axes, delays), _lengths(name, channel_axes, channel)
            if math.prod(ours) > 1 and (ours != theirs or name == REAL_IMAG):
                fault = f'has "{name}" of length {ours}, but the channel has {theirs or "none"}'
        if fault is None:
            return axes
    raise InputError(
        f"channel.delay_axes {fault}. Name each axis of {delays} as channel.axes = "
        f"{json.dumps(settings.axes)} names it in {channel}."
    )


def _lengths(name: str, axes: Axes, variable: Variable) -> list[int]:
    return [length for axis, length in zip(axes, variable.shape, strict=True) if axis == name]


def _padded(axes: Axes, variable: Variable) -> Axes:
    return (*axes, *[0] * len(variable.shape))[: len(variable.shape)]


def _fault(axes: Axes, variable: Variable, needed: list[str]) -> str | None:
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
        elif axes.count(axis) > 1 and axis != "antenna":
            return f'names "{axis}" more than once'
        elif axis == REAL_IMAG and variable.content == COMPLEX:
            return f'has "{axis}", but {name} is complex already'
        elif axis == REAL_IMAG and length != 2:
            return f'has "{axis}" on an axis of length {length}, not 2'
    absent = [axis for axis in needed if axis not in axes]
    return f'has no "{absent[0]}"' if absent else None


def _labels(variable: Variable) -> list[str | None]:
    """The axes that the file itself names with our words."""
    words = [name.lower().removesuffix("s") for name in variable.dimensions]
    return [word if word in AXES and words.count(word) == 1 else None for word in words]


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
