"""What a robust scheme counts as noise: the reported interference, and its estimate's error."""

from simulator.arrays import PerUser
from simulator.schemes.slot import Slot


def background(slot: Slot, robust: bool) -> PerUser:
    """What each user receives whatever this cell sends."""
    return slot.noise + slot.interference if robust and not slot._exact else slot.noise


def expected_noise(slot: Slot, robust: bool) -> PerUser:
    """The same, plus what the cell's whole power delivers through the error of the estimate."""
    if not robust or slot._exact:
        return slot.noise
    return background(slot, robust) + slot.power * slot._errors().variance
