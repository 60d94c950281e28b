"""The weights of the fairness rules."""

import numpy as np

from simulator.arrays import PerUser
from simulator.jit import compiled

# Far below any rate that matters, so that users not yet served go first.
_LEAST_RATE = 1e-9
#: M-LWDF's deadline for a user whose traffic has none.
DEFAULT_DEADLINE_S = 0.1
_MOST_FAILURES = 32  # a weight times 2⁻⁶⁴ is below every other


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


class Failures:
    """Lowers the claim of a user who keeps failing to decode, whose queue and delay only grow.

    n counts the slots spent on the user since it last decoded, less its share of the slots that
    have passed. So it cannot take more than that share from others, and it is tried again.
    """

    def __init__(self, users: int) -> None:
        self._count = np.zeros(users)
        #: 2^−(n/4)²: 0.96 after one failure, which is ordinary, and a half after four.
        self.discount = np.ones(users)

    def update(self, failed_share: PerUser, decoded: PerUser, fair_share: PerUser) -> None:
        """The shares are of one slot's band."""
        _count_failures(failed_share, decoded, fair_share, self._count, self.discount)


@compiled
def _count_failures(
    failed_share: PerUser, decoded: PerUser, fair_share: PerUser, count: PerUser, discount: PerUser
) -> None:
    for k in range(count.size):
        count[k] = min(max(count[k] - fair_share[k], 0.0) + failed_share[k], _MOST_FAILURES)
        if decoded[k] > 0:
            count[k] = 0
        discount[k] = 0.5 ** ((count[k] / 4) ** 2) if count[k] else 1.0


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
