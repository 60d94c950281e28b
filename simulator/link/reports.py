"""The interference that users report, as their base station knows it."""

from collections import deque

import numpy as np

from simulator.arrays import Real


class Reports:
    """A running average for each sub-band and user. It is 0 until the first report arrives, and
    the plain mean of those so far until there are a window's worth."""

    def __init__(self, shape: tuple[int, int], delay_slots: int, window_slots: float) -> None:
        self.average: Real = np.zeros(shape)
        self._delay, self._window, self._count = delay_slots, window_slots, 0
        self._under_way: deque[Real] = deque()

    def measure(self, interference: Real) -> None:
        """At the end of each downlink slot."""
        self._under_way.append(interference.copy())
        if len(self._under_way) == self._delay:
            self._count += 1
            step = 1 / min(self._count, self._window)
            self.average = self.average + step * (self._under_way.popleft() - self.average)
