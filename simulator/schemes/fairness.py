"""The weights of the fairness rules."""

import numpy as np

from simulator.arrays import PerUser

# Far below any rate that matters, so that users not yet served go first.
_LEAST_RATE = 1e-9
#: M-LWDF's deadline for a user whose traffic has none.
DEFAULT_DEADLINE_S = 0.1


class RateAverage:
    """R̄ ← (1 − 1/window) R̄ + rate / window, after every downlink slot."""

    def __init__(self, users: int, window_slots: float) -> None:
        self.value = np.zeros(users)
        self._step = 1 / window_slots

    def update(self, rate: PerUser) -> None:
        self.value = self.value + self._step * (rate - self.value)


def fairness_weight(
    rule: str, average_rate: PerUser, queue_bits: PerUser, delay_s: PerUser, deadline_s: PerUser
) -> PerUser:
    """1/R̄, the queue Q (Tassiulas and Ephremides), or delay / (deadline · R̄) (Andrews et al.)."""
    if rule == "max_weight":
        return queue_bits
    urgency = delay_s / deadline_s if rule == "mlwdf" else 1
    return urgency / np.maximum(average_rate, _LEAST_RATE)
