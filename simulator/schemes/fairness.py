"""Proportional fairness: a user's weight is the inverse of its average past rate."""

import numpy as np

from simulator.arrays import PerUser

# Far below any rate that matters, so that users not yet served go first.
_LEAST_RATE = 1e-9


class RateAverage:
    """R̄ ← (1 − 1/window) R̄ + rate / window, after every downlink slot."""

    def __init__(self, users: int, window_slots: float) -> None:
        self.value = np.zeros(users)
        self._step = 1 / window_slots

    def update(self, rate: PerUser) -> None:
        self.value = self.value + self._step * (rate - self.value)

    def inverse(self) -> PerUser:
        return 1 / np.maximum(self.value, _LEAST_RATE)
