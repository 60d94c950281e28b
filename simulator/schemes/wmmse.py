"""`wmmse` as a scheme for one cell."""

from typing import Any

import numpy as np

from simulator.arrays import Precoder
from simulator.precoding.kernels.beams import RZF, BeamKind, directions
from simulator.precoding.selection import relative_weights
from simulator.precoding.wmmse import wmmse, wmmse_with_errors
from simulator.schemes.base import Scheme
from simulator.schemes.linear import rzf_against
from simulator.schemes.robust import background, expected_noise
from simulator.schemes.selection import make_selection
from simulator.schemes.slot import Slot


class Wmmse(Scheme):
    """Selects as RZF would, then climbs towards a local maximum of Σ w_k rate_k."""

    def __init__(
        self,
        selection: str = "random",
        max_iterations: int = 500,
        tolerance: float = 1e-6,
        selection_options: dict[str, Any] | None = None,
        robust: bool = True,
    ) -> None:
        self._selection = make_selection(selection, BeamKind(RZF), robust, selection_options)
        self.memory = self._selection.memory
        self._robust = robust
        self._limits = max_iterations, tolerance

    def precode(self, slot: Slot) -> Precoder:
        V = np.zeros(slot.estimate.shape, complex)
        noise = expected_noise(slot, self._robust)
        users, U, snr = directions(slot.estimate, noise, slot.power, self._selection.select(slot))
        if not users.size:
            return V
        weights = relative_weights(slot.weights[users])
        W = wmmse(U, snr, weights, *self._limits)
        if self._robust and not slot._exact and (errors := slot._errors()).coloured:
            noise = background(slot, True)
            rzf = np.empty((users.size, len(V)), complex)
            rzf_against(errors, slot.estimate, noise, slot.power, users, out=rzf)
            scale = slot.power / noise[users]
            each = [errors.total(1.0 * (np.arange(noise.size) == user)) for user in users]
            H = slot.estimate[:, users] * np.sqrt(scale)
            C = np.array(each) * scale[:, None, None]
            starts = W, np.ascontiguousarray(rzf.T) / np.sqrt(slot.power)
            W = wmmse_with_errors(H, C, weights, starts, *self._limits)
        V[:, users] = W * np.sqrt(slot.power)
        return V
