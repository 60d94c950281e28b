"""A selection rule, then a classic precoder on the n selected users' estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simulator.arrays import Indices, Precoder
from simulator.precoding.kernels.beams import MRT, RZF, ZF, Beams, audible, directions, equal_power
from simulator.precoding.kernels.coloured import coloured_rzf
from simulator.precoding.linear import water_fill
from simulator.precoding.selection import relative_weights
from simulator.precoding.slnr import discount, factor, harm, slnr_beams
from simulator.precoding.wmmse import wmmse, wmmse_with_errors
from simulator.schemes.base import Scheme
from simulator.schemes.joint import precode_jointly
from simulator.schemes.robust import background, expected_noise
from simulator.schemes.selection import make_selection
from simulator.schemes.slot import Slot


class Linear(Scheme):
    """Beams of one kind, with power P/n each."""

    _beams: Beams

    def __init__(
        self,
        selection: str = "random",
        selection_options: dict[str, Any] | None = None,
        robust: bool = True,
    ) -> None:
        self._selection = make_selection(selection, self._beams, robust, selection_options)
        self.memory, self._robust = self._selection.memory, robust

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
    """When robust, it is `slnr_beams` with the served users' error covariances."""

    _beams = Beams(RZF)

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        if not self._robust or slot._exact or slot._errors().coloured is None:
            noise = expected_noise(slot, self._robust)
            return equal_power(slot.estimate, noise, slot.power, users, RZF, V)
        users = audible(slot.estimate, users)
        if not users.size:
            return
        noise = background(slot, True)
        errors = slot._errors()
        q = np.zeros(noise.size)
        q[users] = slot.power / (users.size * noise[users])
        q *= discount(noise, slot.power * errors.variance, users)
        total = errors.total(q)
        if not coloured_rzf(slot.estimate, q, total, slot.power, users, V):
            H = slot.estimate[:, users]
            beams = slnr_beams(H, factor(harm(H, q[users], total)))
            V[:, users] = beams * np.sqrt(slot.power / users.size)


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
        snr = np.abs(np.einsum("mk,mk->k", slot.estimate, V)) ** 2 / expected_noise(
            slot, self._robust
        )
        served = snr.nonzero()[0]
        shares = water_fill(served.size * snr[served], relative_weights(slot.weights[served]))
        V[:, served] *= np.sqrt(served.size * shares)


class Wmmse(Rzf):
    """Selects as RZF would, then climbs towards a local maximum of Σ w_k rate_k."""

    def __init__(
        self,
        selection: str = "random",
        max_iterations: int = 500,
        tolerance: float = 1e-6,
        coordination: str = "none",
        **keys: Any,
    ) -> None:
        super().__init__(selection, **keys)
        self._limits, self._joint = (max_iterations, tolerance), coordination == "joint"

    @staticmethod
    def _precode_jointly(cells: Sequence[tuple["Wmmse", Slot]]) -> list[Precoder]:
        first, slots = cells[0][0], [slot for _, slot in cells]
        rules = [scheme._selection for scheme, _ in cells]
        return precode_jointly(slots, rules, first._robust, *first._limits)

    def _serve(self, slot: Slot, users: Indices, V: Precoder) -> None:
        noise = expected_noise(slot, self._robust)
        users, U, snr = directions(slot.estimate, noise, slot.power, users)
        if not users.size:
            return
        weights = relative_weights(slot.weights[users])
        W = wmmse(U, snr, weights, *self._limits)
        if self._robust and not slot._exact and (errors := slot._errors()).coloured:
            super()._serve(slot, users, V)
            scale = slot.power / background(slot, True)[users]
            each = [errors.total(1.0 * (np.arange(noise.size) == user)) for user in users]
            H, C = slot.estimate[:, users] * np.sqrt(scale), np.array(each) * scale[:, None, None]
            starts = W, V[:, users] / np.sqrt(slot.power)
            W = wmmse_with_errors(H, C, weights, starts, *self._limits)
        V[:, users] = W * np.sqrt(slot.power)
