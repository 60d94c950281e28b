"""Classic precoders on a selection of users. Below, Ĥ holds the n selected users' estimates."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Complex, Indices, Precoder
from simulator.schemes.base import Scheme, Slot
from simulator.schemes.beams import MRT, RZF, ZF, equal_power, water_fill
from simulator.schemes.selection import SELECTIONS, relative_weights


class Linear(Scheme):
    """A selection rule, then beams of one kind with power P/n each."""

    _kind: int
    _filling = False

    def __init__(self, selection: str = "random") -> None:
        self._selection = SELECTIONS[selection](self._kind, self._filling)

    def precode(self, slot: Slot) -> Precoder:
        V = np.zeros(slot.estimate.shape, complex)
        self._serve(slot, self._selection(slot), V)
        return V

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        """Write these users' columns into a zeroed V."""
        equal_power(slot.estimate, slot.noise, slot.power, users, self._kind, V)

    def _can_batch(self) -> bool:
        return True

    def _precode_batch(self, intervals: Sequence[Sequence[Slot]]) -> Complex:
        count = len(intervals[0])
        if count > 1 and all(self._selection.holds(slots[0]) for slots in intervals):
            count = 1
        V = np.zeros((len(intervals), count, *intervals[0][0].estimate.shape), complex)
        for index, slots in enumerate(intervals):
            for within in range(count):
                self._serve(slots[within], self._selection(slots[within]), V[index, within])
        return V


class Mrt(Linear):
    """v_k = √(P/n) ĥ_k* / ‖ĥ_k‖ (Asaad et al., section V)."""

    _kind = MRT


class Rzf(Linear):
    """v_k along column k of Ĥ*(ĤᵀĤ* + diag(nσ_k²/P))⁻¹: RZF on the noise-whitened channels."""

    _kind = RZF


class Zf(Linear):
    """v_k along column k of Ĥ*(ĤᵀĤ*)⁻¹, with equal or water-filled powers."""

    _kind = ZF

    def __init__(self, selection: str = "random", power_allocation: str = "equal") -> None:
        self._filling = {"equal": False, "water_filling": True}[power_allocation]
        super().__init__(selection)

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        super()._serve(slot, users, V)
        if not self._filling:
            return
        snr = np.abs(np.einsum("mk,mk->k", slot.estimate, V)) ** 2 / slot.noise
        served = snr.nonzero()[0]
        shares = water_fill(served.size * snr[served], relative_weights(slot.weights[served]))
        V[:, served] *= np.sqrt(served.size * shares)
