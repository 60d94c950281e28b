"""A selection rule, then a classic precoder on the n selected users' estimates."""

from typing import Any

import numpy as np

from simulator.arrays import Indices, Precoder
from simulator.precoding.kernels.beams import MRT, RZF, ZF, Beams, directions, equal_power
from simulator.precoding.linear import water_fill
from simulator.precoding.selection import relative_weights
from simulator.precoding.wmmse import wmmse
from simulator.schemes.base import Scheme
from simulator.schemes.selection import make_selection
from simulator.schemes.slot import Slot


class Linear(Scheme):
    """Beams of one kind, with power P/n each."""

    _beams: Beams

    def __init__(
        self, selection: str = "random", selection_options: dict[str, Any] | None = None
    ) -> None:
        self._selection = make_selection(selection, self._beams, selection_options)
        self.memory = self._selection.memory

    def precode(self, slot: Slot) -> Precoder:
        V = np.zeros(slot.estimate.shape, complex)
        self._serve(slot, self._selection.select(slot), V)
        return V

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        """Write these users' columns into a zeroed V."""
        equal_power(slot.estimate, slot.noise, slot.power, users, self._beams.kind, V)


class Mrt(Linear):
    _beams = Beams(MRT)


class Rzf(Linear):
    _beams = Beams(RZF)


class Zf(Linear):
    """With equal or water-filled powers."""

    def __init__(
        self, selection: str = "random", power_allocation: str = "equal", **keys: Any
    ) -> None:
        self._beams = Beams(ZF, power_allocation == "water_filling")
        super().__init__(selection, **keys)

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        super()._serve(slot, users, V)
        if not self._beams.filling:
            return
        snr = np.abs(np.einsum("mk,mk->k", slot.estimate, V)) ** 2 / slot.noise
        served = snr.nonzero()[0]
        shares = water_fill(served.size * snr[served], relative_weights(slot.weights[served]))
        V[:, served] *= np.sqrt(served.size * shares)


class Wmmse(Linear):
    """Selects as RZF would, then climbs towards a local maximum of Σ w_k rate_k."""

    _beams = Beams(RZF)

    def __init__(
        self,
        selection: str = "random",
        max_iterations: int = 500,
        tolerance: float = 1e-6,
        **keys: Any,
    ) -> None:
        super().__init__(selection, **keys)
        self._limits = max_iterations, tolerance

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        users, U, snr = directions(slot.estimate, slot.noise, slot.power, users)
        if users.size:
            W = wmmse(U, snr, relative_weights(slot.weights[users]), *self._limits)
            V[:, users] = W * np.sqrt(slot.power)
