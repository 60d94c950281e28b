"""A channel file in the place of fading."""

from typing import Any

import numpy as np

from simulator.arrays import Channel, Complex, PerUser
from simulator.radio.channels.base import ChannelModel, Links
from simulator.radio.files.channel_file import ChannelFile, Excerpt


class Recorded(ChannelModel):
    """The first `intervals` of a file's drop. A user's gain is its mean |h|² over them.

    `source` may be replaced by an excerpt that holds the intervals to come. It is then the
    excerpt that is pickled, and the disk is not touched.
    """

    def __init__(self, file: ChannelFile, drop: int, intervals: int) -> None:
        if intervals > file.sizes["interval"]:
            raise IndexError(f"{intervals} intervals asked of a file of {file.sizes}")
        self.source: ChannelFile | Excerpt = file
        self._drop, self._intervals, self._piece = drop, intervals, file.piece
        self._ahead: Excerpt | None = None
        self.gain = self._mean_power(file.sizes["antenna"], file.sizes["user"])

    def draw(self, links: Links, interval: int) -> Complex:
        return self.channel(interval)[None, None]

    def channel(self, interval: int) -> Channel:
        ahead = self._ahead
        if ahead is None or not 0 <= interval - ahead.start < len(ahead.values):
            ahead = self._ahead = Excerpt(self._drop, interval, self._read(interval))
        return ahead.values[interval - ahead.start].copy()

    def _read(self, start: int) -> Complex:
        """From `start` to the end of its piece."""
        stop = (start // self._piece + 1) * self._piece
        return self.source.read(self._drop, start, min(stop, self._intervals))

    def _mean_power(self, antennas: int, users: int) -> PerUser:
        """Summed strictly in order of time, so that the pieces' size changes no bit."""
        total = np.zeros((antennas, users))
        for start in range(0, self._intervals, self._piece):
            for H in self._read(start):
                total += H.real**2 + H.imag**2
        return total.mean(axis=0) / self._intervals

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ahead": None}
