"""`slnr` as a scheme: the prices of the served and the other users, and its own ranking."""

from typing import Any

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Precoder
from simulator.precoding.kernels.beams import RZF, Beams
from simulator.precoding.kernels.semi_orthogonal import LEAST_WEIGHT
from simulator.precoding.selection import best, relative_weights
from simulator.precoding.slnr import harm, slnr_beams, slnr_gains
from simulator.schemes.base import Scheme
from simulator.schemes.robust import background
from simulator.schemes.selection import make_selection
from simulator.schemes.slot import Slot


class Slnr(Scheme):
    """Equal powers. Power at user j costs P/(nσ_j²) if it is served, and μ times that if not."""

    def __init__(
        self,
        leakage_weight: float = 1.0,
        selection: str = "slnr",
        selection_options: dict[str, Any] | None = None,
        robust: bool = True,
    ) -> None:
        self._mu, self._robust, self._selection = leakage_weight, robust, None
        if selection != "slnr":
            self._selection = make_selection(selection, Beams(RZF), robust, selection_options)
        self.memory = self._selection is not None and self._selection.memory

    def precode(self, slot: Slot) -> Precoder:
        audible, V = slot.estimate.any(axis=0), np.zeros(slot.estimate.shape, complex)
        snr = slot.power / background(slot, self._robust)
        users = self._selection.select(slot) if self._selection else self._rank(slot, snr, audible)
        users = users[np.asarray(audible)[users]]
        if users.size:
            q = self._mu * snr / users.size
            q[users] = snr[users] / users.size
            beams = slnr_beams(slot.estimate[:, users], self._harm(slot, q))
            V[:, users] = beams * np.sqrt(slot.power / users.size)
        return V

    def _rank(self, slot: Slot, snr: PerUser, audible: Any) -> Indices:
        """The largest w_k log(1 + SLNR_k), with everybody else counted as not served."""
        candidates = slot.eligible & audible
        if np.count_nonzero(candidates) <= slot.select:
            return candidates.nonzero()[0]
        q = self._mu * snr / slot.select
        ratio = slnr_gains(slot.estimate, q, self._harm(slot, q)) * snr / slot.select
        weights = np.maximum(relative_weights(slot.weights * candidates), LEAST_WEIGHT)
        return best(weights * np.log1p(ratio), candidates, slot.select)

    def _harm(self, slot: Slot, q: PerUser) -> Complex:
        errors = slot._errors().total(q) if self._robust and not slot._exact else None
        return harm(slot.estimate, q, errors)
