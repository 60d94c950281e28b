"""What a robust scheme counts as noise: the reported interference, and its estimate's error."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import PerUser, Real, inverse_or_zero
from simulator.schemes.rounds import Round
from simulator.schemes.slot import Slot

#: What a robust scheme depends on, of all that can change within an interval.
ROBUST_INPUTS = frozenset({"interference", "age"})
_LEAST_SHARE = 1e-30


def background(slot: Slot, robust: bool) -> PerUser:
    """What each user receives whatever this cell sends."""
    return slot.noise + slot.interference if robust and not slot._exact else slot.noise


def expected_noise(slot: Slot, robust: bool) -> PerUser:
    """The same, plus what the cell's whole power delivers through the error of the estimate."""
    if not robust or slot._exact:
        return slot.noise
    return background(slot, robust) + slot.power * slot._errors().variance


def background_of_all(now: Round, robust: bool) -> Real:
    """`background` for a whole round: (F, U)."""
    noise = now.terms.noise
    return noise + now.demand.interference if robust and not now.belief.exact else noise


def expected_noise_of_all(now: Round, robust: bool) -> Real:
    """`expected_noise` for a whole round: (F, U)."""
    if not robust or now.belief.exact:
        return now.terms.noise
    return background_of_all(now, robust) + now.terms.power * now.belief.error_variance


class Promise(NamedTuple):
    """A beam v brings its user the signal coherent · |ĥᵀv|² + scattered · ‖v‖², over this noise.

    Of a least-squares estimate, only the share a = g/E|ĥ|² is the user's channel. Fairness serves a
    user until it gets what its estimate promises, so one that is mostly noise would take the cell.
    """

    coherent: PerUser
    scattered: PerUser
    noise: PerUser

    @classmethod
    def of(cls, noise: PerUser, gain: PerUser, estimate_power: PerUser, power: float) -> "Promise":
        """From `expected_noise`. Shrinking the estimate by a also takes 1 − a off its error."""
        excess = np.maximum(estimate_power - gain, 0)
        false_share = excess * inverse_or_zero(estimate_power)
        return cls((1 - false_share) ** 2, false_share * gain, noise - power * false_share * excess)


def ranking_noise(slot: Slot, robust: bool) -> PerUser:
    """`expected_noise`, raised so that a matched beam's SNR is what fairness can count on."""
    noise = expected_noise(slot, robust)
    known = slot._knowledge
    if not (robust and slot.fair) or known is None or not known.overstates:
        return noise
    promise = Promise.of(noise, slot.gain, known.estimate_power, slot.power)
    matched = len(slot.estimate) * known.estimate_power
    share = promise.coherent + promise.scattered * inverse_or_zero(matched)
    return promise.noise / np.maximum(share, _LEAST_SHARE)


def signal_share(slot: Slot) -> PerUser | float:
    """How much of |ĥ_kᵀv|² truly arrives. A least-squares estimate is the channel plus
    noise and contamination, so only g/(g + its error) of its amplitude is the user's."""
    if slot._knowledge is None or not slot._knowledge.overstates:
        return 1.0
    return (slot.gain * inverse_or_zero(slot.gain + slot.error_variance)) ** 2
