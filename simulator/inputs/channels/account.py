"""In words, what each axis of a channel file became, and what is left out."""

from collections.abc import Iterator

from simulator.inputs.channels.channel_file import ChannelFile
from simulator.inputs.channels.hints import like_files, named
from simulator.scenario.tables.channel_file import REAL_IMAG

_MOST_OTHERS = 5


def became(file: ChannelFile) -> Iterator[str]:
    """A line for the variable, and one for each of its axes."""
    values = file.values
    variable, pieces = values.parts[0], list(values.parts[0].pieces())
    text = str(variable) + "".join(
        f", and {part} as its imaginary part" for part in values.parts[1:]
    )
    if len(pieces) > 1:
        ends = [p.path.name if len(file.paths) > 1 else p.name for p in (pieces[0], pieces[-1])]
        text += f", stacked from {len(pieces)} pieces, {ends[0]} to {ends[1]}"
    yield text
    for place, (axis, length) in enumerate(zip(values.axes, variable.shape, strict=True)):
        yield f"axis {place}, of length {length}: {_meaning(file, axis, length)}"


def _meaning(file: ChannelFile, axis: str | int, length: int) -> str:
    if isinstance(axis, int):
        return f"only its entry {axis}" if length > 1 else "not needed"
    if axis == REAL_IMAG:
        return "the real and the imaginary part"
    values, sampling = file.values, file.sampling
    text = named(axis, _used(file, axis))
    if len(values.shapes[axis]) > 1:
        return f"one of the axes that merge into {text}, the last running fastest"
    if axis == "path":
        if any(values.parts[0].paddings()):
            text = f"up to {text}"
        if file.delays is None:
            return f"{text}, summed as they are, without delays"
        where = named("subband", len(sampling.subband_hz))
        text += f", summed at the centre of {where} with the delays {file.delays.parts[0]}"
        if sampling.carrier_hz:
            text += f" and the phase of a carrier at {sampling.carrier_hz / 1e9:g} GHz"
        return text
    if axis == "slot":
        whole = f", cut into {named('interval', sampling.intervals)}" * file.is_continuous
        return (
            f"{text}{whole}; an interval's pilots use its sample 0, and its downlink slots "
            f"samples {sampling.slots[1]} to {sampling.slots[-1]}"
        )
    return text + "; each user attaches to the strongest" * (axis == "cell")


def _used(file: ChannelFile, axis: str) -> int:
    sampling = file.sampling
    slots = sampling.interval_slots * (sampling.intervals if file.is_continuous else 1)
    used = {"drop": sampling.drops, "interval": sampling.intervals, "slot": slots}
    return used.get(axis, file.values.sizes[axis])


def left_out(file: ChannelFile) -> Iterator[str]:
    values = file.values
    for place, (axis, length) in enumerate(zip(values.axes, values.parts[0].shape, strict=True)):
        if isinstance(axis, int) and length > 1:
            yield f"{length - 1} of the {length} entries of axis {place}"
    for axis, shape in values.shapes.items():
        if shape and (unused := values.stored[axis] - _used(file, axis)):
            yield f"{unused} of the {named(axis, values.stored[axis])}"
    yield from (f"what else is in {other}" for other in file.others[:_MOST_OTHERS])
    if len(file.others) > _MOST_OTHERS:
        yield f"{len(file.others) - _MOST_OTHERS} more arrays"
    if len(file.paths) == 1:
        pattern, count = like_files(file.paths[0])
        if count > 1:
            yield f'{count - 1} of the {count} files "{pattern}"'
