"""The covariances of some terminals' errors, of which only weighted sums are ever needed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Complex, PerUser, Users


class Uncertainty(NamedTuple):
    """C_k = E[e_k e_kᴴ] for each terminal, M×M."""

    antennas: int
    variance: PerUser  # tr C_k / M
    #: From weights to Σ w_k C_k; None where every C_k is white, that is variance_k · I.
    coloured: Callable[[PerUser], Complex] | None = None

    def total(self, weights: PerUser) -> Complex:
        if self.coloured is None:
            return np.diag(np.full(self.antennas, weights @ self.variance, complex))
        return self.coloured(weights)

    def times(self, factor: PerUser | float) -> "Uncertainty":
        if self.coloured is None or not np.any(factor):
            return Uncertainty(self.antennas, self.variance * factor)
        return Uncertainty(self.antennas, self.variance * factor, lambda w: self.total(w * factor))

    def plus(self, other: "Uncertainty") -> "Uncertainty":
        variance = self.variance + other.variance
        if self.coloured is None and other.coloured is None:
            return Uncertainty(self.antennas, variance)
        return Uncertainty(self.antennas, variance, lambda w: self.total(w) + other.total(w))

    def plus_bias(self, bias: Complex) -> "Uncertainty":
        """With b_k b_kᴴ added, for each column of the bias."""
        if not bias.any():
            return self
        power = np.mean(bias.real**2 + bias.imag**2, axis=0)
        return self.plus(Uncertainty(self.antennas, power, lambda w: (bias * w) @ bias.conj().T))

    def of(self, users: Users) -> "Uncertainty":
        if users is EVERYONE:
            return self

        def total(weights: PerUser) -> Complex:
            spread = np.zeros(self.variance.size)
            spread[users] = weights
            return self.total(spread)

        return Uncertainty(self.antennas, self.variance[users], self.coloured and total)
