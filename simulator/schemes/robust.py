"""What a robust scheme counts as noise: the reported interference, and its estimate's error."""

from simulator.arrays import PerUser, inverse_or_zero
from simulator.schemes.slot import Slot


def background(slot: Slot, robust: bool) -> PerUser:
    """What each user receives whatever this cell sends."""
    return slot.noise + slot.interference if robust and not slot._exact else slot.noise


def expected_noise(slot: Slot, robust: bool) -> PerUser:
    """The same, plus what the cell's whole power delivers through the error of the estimate."""
    if not robust or slot._exact:
        return slot.noise
    return background(slot, robust) + slot.power * slot._errors().variance


def signal_share(slot: Slot) -> PerUser | float:
    """How much of |ĥ_kᵀv|² truly arrives. A least-squares estimate is the channel plus
    noise and contamination, so only g/(g + its error) of its amplitude is the user's."""
    estimator = slot._knowledge.estimator if slot._knowledge else None
    if estimator is None or estimator._orthogonal:
        return 1.0
    return (slot.gain * inverse_or_zero(slot.gain + slot.error_variance)) ** 2
