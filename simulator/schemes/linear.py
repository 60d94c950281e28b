"""Classic precoders on a selection of users."""

import numpy as np

from simulator.arrays import Precoder, inverse_or_zero
from simulator.schemes.base import Scheme, Slot
from simulator.schemes.selection import at_random


class Mrt(Scheme):
    """v_k = √(P/L) ĥ_k* / ‖ĥ_k‖ for each selected user (Asaad et al., section V)."""

    def __init__(self, selection: str = "random") -> None:
        self._select = {"random": at_random}[selection]

    def prepare(self, slot: Slot) -> None:
        self._beams = slot.estimate.conj() * inverse_or_zero(np.linalg.norm(slot.estimate, axis=0))

    def precode(self, slot: Slot) -> Precoder:
        amplitude = np.zeros(slot.gain.size)
        users = self._select(slot)
        amplitude[users] = np.sqrt(slot.power / max(users.size, 1))
        return self._beams * amplitude
