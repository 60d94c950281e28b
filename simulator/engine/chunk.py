"""The engine's output."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Chunk:
    """What some consecutive intervals of one drop add to the log."""

    drop: int
    intervals: range
    #: By path in the log. The first axis is the interval, slot or packet.
    data: dict[str, np.ndarray]
    first_packet: dict[str, int]  # by scheme: how many of the drop's packets came before
    cpu_s: dict[str, float] = field(default_factory=dict)  # by scheme: of its decisions


def joined(chunks: Sequence[Chunk]) -> Chunk:
    """Consecutive chunks of one drop as one."""
    first = chunks[0]
    data = {
        name: np.concatenate([chunk.data[name] for chunk in chunks if name in chunk.data])
        for name in first.data
    }
    intervals = range(first.intervals.start, chunks[-1].intervals.stop)
    cpu_s = {name: sum(chunk.cpu_s[name] for chunk in chunks) for name in first.cpu_s}
    return Chunk(first.drop, intervals, data, first.first_packet, cpu_s)
