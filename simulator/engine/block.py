"""The engine's output."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Block:
    """What some consecutive intervals of one drop add to the log."""

    drop: int
    intervals: range
    data: dict[
        str, np.ndarray
    ]  # by path in the log; the first axis is the interval, slot or packet
    first_packet: dict[str, int]  # by scheme: how many of the drop's packets came before


def joined(blocks: Sequence[Block]) -> Block:
    """Consecutive blocks of one drop as one."""
    first = blocks[0]
    data = {name: np.concatenate([block.data[name] for block in blocks]) for name in first.data}
    intervals = range(first.intervals.start, blocks[-1].intervals.stop)
    return Block(first.drop, intervals, data, first.first_packet)
