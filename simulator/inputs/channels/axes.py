"""What each axis of the channel's variable means."""

import json
import math

from simulator.errors import InputError
from simulator.inputs.channels.choice import Chosen
from simulator.inputs.channels.formats.in_memory import Held
from simulator.inputs.channels.hints import axes_advice
from simulator.inputs.channels.stack import told, unequal, uneven_axes
from simulator.inputs.channels.variable import COMPLEX, Variable, listing, quoted
from simulator.inputs.labelled import role_of
from simulator.scenario.tables.channel_file import AXES, MERGING_AXES, REAL_IMAG, FileKeys

Axes = tuple[str | int, ...]


def check_axes(settings: FileKeys, chosen: Chosen) -> Axes:
    """`axes` with exactly one entry per stored axis, or an InputError with lines to write."""
    axes, variable = settings.axes, chosen.parts[0]
    needed = ["antenna", "user", *["path"] * (chosen.delays is not None)]
    if axes is None or (fault := _fault(axes, variable, needed)):
        what = "is missing" if axes is None else f"= {json.dumps(axes)} {fault}"
        advice = axes_advice(variable, chosen.held, whole=len(chosen.parts) > 1)
        raise InputError(f"channel.axes {what}. {advice} {listing(chosen.held)}")
    for name in settings.pick or ():
        if name not in axes:
            raise InputError(
                f'channel.pick.{name} is given, but channel.axes has no "{name}". Name that axis '
                "there, or remove the entry."
            )
    axes = _padded(axes, variable)
    for part in chosen.parts:
        _check_pieces(axes, part)
    if isinstance(variable, Held):
        _check_names(axes, variable)
    return axes


def _check_pieces(axes: Axes, variable: Variable) -> None:
    """Zeros may stand in only for absent paths."""
    short = [piece for axis, piece in uneven_axes(variable).items() if axes[axis] != "path"]
    if "path" not in axes:
        short += [piece for piece, _ in variable.paddings() if piece.is_empty]
    if short:
        largest = max(variable.pieces(), key=lambda piece: math.prod(piece.shape))
        raise unequal(variable.name, short[0], largest)


def _check_names(axes: Axes, array: Held) -> None:
    """A scenario's `axes` may have been written for its file, and not for this array."""
    names = [name if name in AXES else role_of(name) for name in array.dimensions]
    for axis, name, given in zip(axes, names, array.dimensions, strict=False):
        if axis != name and name in axes and names[axes.index(name)] != name:
            cure = "Remove the key" if array.usual_axes() else "List them in the array's order"
            raise InputError(
                f"channel.axes = {json.dumps(axes)} has {json.dumps(axis)} where the array has its "
                f"dimension {quoted(given)}: it is {array}. {cure}, or transpose the array."
            )


def _path_counts(axes: Axes, variable: Variable) -> list[tuple[Variable, int]]:
    """Each piece, and how many paths it holds."""
    pieces = list(variable.pieces())
    depth = max(len(piece.shape) for piece in pieces if not piece.is_empty)
    place = axes.index("path") - (len(axes) - depth) if "path" in axes[-depth:] else depth
    ones = (1,) * (depth + 1)
    return [(piece, 0 if piece.is_empty else (piece.shape + ones)[place]) for piece in pieces]


def _check_delay_pieces(
    axes: Axes, delays: Variable, channel_axes: Axes, channel: Variable
) -> None:
    """Zeros must not stand in for the delay of a path that exists."""
    _check_pieces(axes, delays)
    if any(delays.paddings()):
        ours = _path_counts(axes, delays)
        theirs = _path_counts(channel_axes, channel)
        if len(ours) != len(theirs):
            theirs = [max(theirs, key=lambda pair: pair[1])] * len(ours)
        for (piece, count), (other, needed) in zip(ours, theirs, strict=True):
            if count != needed:
                raise InputError(
                    f"channel.delay_variable needs a delay for each path, but {told(piece)}, and "
                    f"{told(other)}. Save as many delays as paths."
                )


def check_delay_axes(settings: FileKeys, chosen: Chosen, channel_axes: Axes) -> Axes:
    """Each axis of the delays is as long as the channel's of that name, or has a single entry."""
    axes, delays, channel = settings.delay_axes, chosen.delays, chosen.parts[0]
    assert delays is not None
    if axes is None and delays.shape == channel.shape:
        _check_delay_pieces(channel_axes, delays, channel_axes, channel)
        return channel_axes
    fault = "is missing" if axes is None else _fault(axes, delays, ["path"])
    if axes is not None and fault is None:
        axes = _padded(axes, delays)
        for name in (*AXES, REAL_IMAG):
            ours, theirs = _lengths(name, axes, delays), _lengths(name, channel_axes, channel)
            if math.prod(ours) > 1 and (ours != theirs or name == REAL_IMAG):
                fault = f'has "{name}" of length {ours}, but the channel has {theirs or "none"}'
        if fault is None:
            _check_delay_pieces(axes, delays, channel_axes, channel)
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
        elif axes.count(axis) > 1 and axis not in MERGING_AXES:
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
