"""A channel file in the place of fading."""

import numpy as np

from simulator.arrays import Channel
from simulator.radio.channel_file import ChannelFile


class Recorded:
    """A drop of a channel file. A user's gain is its mean |h|² over the drop."""

    def __init__(self, file: ChannelFile, drop: int, intervals: int) -> None:
        self._file, self._drop = file, drop
        self.gain = np.mean(np.abs(file.read(drop, 0, intervals)) ** 2, axis=(0, 1))

    def channel(self, interval: int) -> Channel:
        return self._file.read(self._drop, interval, interval + 1)[0]
