"""The weights of the fairness rules."""

import numpy as np

from simulator.arrays import PerUser
from simulator.jit import compiled

# Far below any rate that matters, so that users not yet served go first.
_LEAST_RATE = 1e-9
#: M-LWDF's deadline for a user whose traffic has none.
DEFAULT_DEADLINE_S = 0.1


class RateAverage:
    """R̄ ← (1 − 1/window) R̄ + rate / window, after every downlink slot."""

    def __init__(self, users: int, window_slots: float) -> None:
        self.value = np.zeros(users)
        self._step = 1 / window_slots

    def with_part(self, rate: PerUser) -> PerUser:
        """With what a slot has given so far."""
        return self.value + self._step * rate

    def update(self, rate: PerUser) -> None:
        """Into a new array, since a scheme may have kept the last."""
        before, self.value = self.value, np.empty(rate.size)
        _towards(before, rate, self._step, self.value)


@compiled
def _towards(average: PerUser, rate: PerUser, step: float, moved: PerUser) -> None:
    for k in range(moved.size):
        moved[k] = average[k] + step * (rate[k] - average[k])


def fairness_weight(
    rule: str, average_rate: PerUser, waiting: tuple[PerUser, PerUser, PerUser] | None
) -> PerUser:
    """1/R̄, the queue Q (Tassiulas and Ephremides), or delay / (deadline · R̄) (Andrews et al.).

    The last two need what is `waiting`: its bits, its delay and its deadline.
    """
    inverse = 1 / np.maximum(average_rate, _LEAST_RATE)
    if waiting is None or rule == "proportional":
        return inverse
    queue_bits, delay_s, deadline_s = waiting
    return queue_bits if rule == "max_weight" else delay_s / deadline_s * inverse
