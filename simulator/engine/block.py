"""The engine's output."""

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
