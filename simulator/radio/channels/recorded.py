"""A channel file in the place of fading."""

from typing import Any

import numpy as np

from simulator.arrays import Complex, PerLink
from simulator.inputs.channels.channel_file import ChannelFile, Excerpt
from simulator.radio.channels.base import ChannelModel, Links


class Recording:
    """One drop of a file, which all masts share. A link's gain is its mean |h|² over the drop.

    `source` may be replaced by an excerpt that holds the intervals to come. It is then the
    excerpt that is pickled, and the disk is not touched.
    """

    def __init__(self, file: ChannelFile, drop: int) -> None:
        self.source: ChannelFile | Excerpt = file
        self._drop, self._intervals, self._piece = drop, file.sampling.intervals, file.piece
        self._ahead: Excerpt | None = None
        self.gain = self._mean_power(file.shape)

    def channel(self, interval: int, cell: int = 0) -> Complex:
        """(instant or 1, F·N, M, U)."""
        if self._ahead is None or not 0 <= interval - self._ahead.start < len(self._ahead.values):
            self._ahead = None  # so that two pieces are never held
            self._ahead = Excerpt(self._drop, interval, self._read(interval))
        return self._ahead.values[interval - self._ahead.start, :, :, cell].copy()

    def _read(self, start: int) -> Complex:
        """From `start` to the end of its piece."""
        return self.source.read(self._drop, start, (start // self._piece + 1) * self._piece)

    def _mean_power(self, shape: tuple[int, ...]) -> PerLink:
        """Summed strictly in order of time, so that the pieces' size changes no bit."""
        total = np.zeros(shape)
        for start in range(0, self._intervals, self._piece):
            for H in self._read(start):
                total += H.real**2 + H.imag**2
        return np.array([mast.mean(axis=0) for mast in total.mean(axis=(0, 1))]) / self._intervals

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_ahead": None}


class Recorded(ChannelModel):
    """One mast's part of a recording."""

    def __init__(self, recording: Recording, cell: int) -> None:
        self._recording, self._cell = recording, cell

    def draw(self, links: Links, interval: int) -> Complex:
        return self._recording.channel(interval, self._cell)
