"""What a scheme is given, and what it must give back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Precoder, Real, UserMask
from simulator.radio.streams import Streams


@dataclass(slots=True)
class Slot:
    """What the base station knows in one downlink slot. Never the true channel; all read-only."""

    index: int
    """The downlink slot of the drop, from 0."""
    estimate: Channel
    """M×K, from this coherence interval's pilots. User k receives h_kᵀx: a plain transpose."""
    gain: PerUser
    """Large-scale gains."""
    noise: PerUser
    """Noise variances."""
    power: float
    """P: the precoder must keep ‖V‖² ≤ P."""
    select: int
    """L: at most this many columns may be non-zero."""
    eligible: UserMask
    """Who may be served: those who have a channel and something to receive."""
    weights: PerUser
    """What a bit of each user is worth now: `users.weights` times the fairness weight."""
    fair: bool
    """Whether a fairness rule sets the weights, which then change from slot to slot."""
    average_rate: PerUser
    """Each user's past rate, averaged over `fairness_window_slots`."""
    queue_bits: PerUser
    """Bits that wait to be sent or sent again; infinite for a full buffer."""
    delay_s: PerUser
    """How old the oldest waiting packet will be at this slot's end; 0 if there is none."""
    error_variance: PerUser
    """The base station's model of E|ĥ − h|² per antenna, at the pilots."""
    eavesdroppers: Channel
    """M×E estimate of the known eavesdroppers' channels; E is 0 if none is known."""
    eavesdropper_gain: Real
    """Their large-scale gains."""
    _streams: Streams = field(repr=False)

    def random(self) -> np.random.Generator:
        """This slot's random stream, from its start. All schemes get the same one."""
        return self._streams.at("scheme", self.index)


class Scheme:
    """Selects and precodes. One instance lives for one drop."""

    beta: float = 1.0
    """With `scaling`, defines the logged RSS."""
    scaling: str = "relative"

    def prepare(self, slot: Slot) -> None:
        """Called before the first `precode` of each interval, for work on the new estimate."""

    def precode(self, slot: Slot) -> Precoder:
        """The M×K precoder V, with a zero column for each user who is not selected."""
        raise NotImplementedError(f"{type(self).__name__} must define precode(self, slot).")

    def _can_batch(self) -> bool:
        """Whether, with constant weights, a slot's precoder needs nothing from earlier slots."""
        return False

    def _precode_batch(self, intervals: Sequence[Sequence[Slot]]) -> Complex:
        """`precode` for many slots at once, to the last bit: (interval, slot, M, K).

        The slot axis may have length 1 if the precoder holds for the whole interval.
        """
        raise NotImplementedError
