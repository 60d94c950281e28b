"""`slnr` as a scheme: the prices of the served and the other users, and its own ranking."""

from typing import Any

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Precoder
from simulator.precoding.kernels.beams import RZF, BeamKind, with_estimate
from simulator.precoding.kernels.semi_orthogonal import LEAST_WEIGHT
from simulator.precoding.selection import best, relative_weights
from simulator.precoding.slnr import cost_matrix, discount, factor, slnr_beams, slnr_gains
from simulator.schemes.base import Scheme
from simulator.schemes.robust import background, signal_share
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
        coordination: str = "none",
    ) -> None:
        self._mu, self._robust, self._selection = leakage_weight, robust, None
        self._neighbours = coordination == "neighbours"
        if selection != "slnr":
            self._selection = make_selection(selection, BeamKind(RZF), robust, selection_options)
        self.memory = self._selection is not None and self._selection.memory

    def prepare(self, slot: Slot) -> None:
        self._outside: dict[int, Complex] = {}

    def precode(self, slot: Slot) -> Precoder:
        V = np.zeros(slot.estimate.shape, complex)
        # Where the neighbours are in the sum, their terms stand for the interference.
        snr = slot.power / background(slot, self._robust and not self._neighbours)
        prices, L = self._mu * snr / slot.select, None
        if self._selection is not None:
            users = self._selection.select(slot)
        elif (users := with_estimate(slot.estimate, slot.eligible.nonzero()[0])).size > slot.select:
            prices = prices * self._discount(slot, users)
            L = self._factor(slot, prices, slot.select)
            users = self._rank(slot, users, snr, slnr_gains(slot.estimate, prices, L))
        users = with_estimate(slot.estimate, users)
        if users.size:
            q = self._mu * snr / users.size
            q[users] = snr[users] / users.size
            q *= self._discount(slot, users)
            if L is None or not np.array_equal(q, prices):  # with μ = 1, they are the same
                L = self._factor(slot, q, users.size)
            V[:, users] = slnr_beams(slot.estimate[:, users], L) * np.sqrt(slot.power / users.size)
        return V

    def _rank(self, slot: Slot, users: Indices, snr: PerUser, gains: PerUser) -> Indices:
        """The largest w_k log(1 + SLNR_k), with everybody else counted as not served."""
        candidates = np.zeros(snr.size, bool)
        candidates[users] = True
        ratio = gains * snr / slot.select * (signal_share(slot) if self._robust else 1)
        weights = np.maximum(relative_weights(slot.weights * candidates), LEAST_WEIGHT)
        return best(weights * np.log1p(ratio), candidates, slot.select)

    def _discount(self, slot: Slot, served: Indices) -> PerUser | float:
        """With the neighbours in the sum, the prices stay those of the book's M-MMSE."""
        if not self._robust or slot._exact or self._neighbours:
            return 1.0
        return discount(background(slot, True), slot.power * slot._errors().variance, served)

    def _factor(self, slot: Slot, q: PerUser, served: int) -> Complex:
        errors = slot._errors().total(q) if self._robust and not slot._exact else None
        own = cost_matrix(slot.estimate, q, errors)
        return factor(own + self._to_neighbours(slot) / served if self._neighbours else own)

    def _to_neighbours(self, slot: Slot) -> Complex:
        """With q_j = P/σ² times the share of j's cell that can be served in a slot."""
        moment = slot._moment if self._robust else 0
        if moment not in self._outside:
            known, errors = slot._knowledge, None
            sizes = known.large_scale.cells.sizes if known else np.bincount(slot.neighbour_cell)
            crowd = sizes[slot.neighbour_cell]
            q = (
                np.minimum(max(slot._table_select, slot.select) / crowd, 1)
                * slot.power
                / slot.noise.mean()
            )
            if self._robust and known is not None:
                errors = known.link_errors(moment).of(known.others).total(q)
            self._outside = {moment: cost_matrix(slot._shrunk_neighbours(), q, errors)}
        return self._outside[moment]
