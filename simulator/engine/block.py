"""The engine's output."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Block:
    """What some consecutive intervals of one drop add to the log."""

    drop: int
    intervals: range
    data: dict[str, np.ndarray]  # by path in the log; the first axis is the interval or the slot
