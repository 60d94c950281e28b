"""Small-scale fading: the true channel of each coherence interval."""

from typing import Protocol

import numpy as np

from simulator.arrays import Channel, PerUser
from simulator.radio.streams import Streams, complex_normal


class Fading(Protocol):
    gain: PerUser

    def channel(self, interval: int) -> Channel: ...


class Rayleigh:
    """h_mk ~ CN(0, gain_k), independent between antennas, users and intervals."""

    def __init__(self, antennas: int, gain: PerUser, streams: Streams) -> None:
        self.gain = gain
        self._deviation = np.sqrt(gain)
        self._shape = (antennas, gain.size)
        self._streams = streams

    def channel(self, interval: int) -> Channel:
        return complex_normal(self._streams.at("fading", interval), self._shape, self._deviation)
