"""Channel estimators, for h_k ~ CN(μ_k, v_k R_k) with R_k of unit diagonal.

Each is built for one large-scale state. It turns the despread pilots y, (M, K), and the mean μ, if
there is one, into the estimate and the model's value of E|ĥ_mk − h_mk|², averaged over antennas.
"""

from typing import Protocol

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Real
from simulator.radio.correlation import Factors, each_times, from_real_basis, to_real_basis
from simulator.radio.pilots import Training

_LEAST_NOISE = 1e-10  # of a shared pilot's received power; below it Ψ cannot be inverted reliably


class Estimator(Protocol):
    def __call__(self, received: Channel, mean: Channel | None) -> tuple[Channel, PerUser]: ...


class LeastSquares:
    """ĥ_k = y_k / √E_k. Its error is the noise and the other channels on the pilot."""

    def __init__(self, training: Training, variance: PerUser) -> None:
        self._training, self._scale = training, 1 / training.amplitude
        others = training.from_others(training.energy * variance)
        self._error = (others + training.noise) / training.energy

    def __call__(self, received: Channel, mean: Channel | None) -> tuple[Channel, PerUser]:
        training, error = self._training, self._error
        if mean is not None and training.shared:
            bias = training.from_others(training.amplitude * mean) * self._scale
            error = error + np.mean(np.abs(bias) ** 2, axis=0)
        return received * self._scale, error


class Mmse:
    """ĥ_k = μ_k + √E_k v_k R_k Ψ⁻¹ (y_k − E y_k), with Ψ = Σ_{j on k's pilot} E_j v_j R_j + σ²I.

    The error's covariance is v_k R_k − E_k v_k² R_k Ψ⁻¹ R_k (Björnson, Hoydis and Sanguinetti,
    Massive MIMO Networks). This class is for R = I.
    """

    def __init__(self, training: Training, variance: PerUser) -> None:
        self._training = training
        arriving = training.energy * variance
        total = training.by_pilot(arriving)[training.pilot] + training.noise
        self._scale = training.amplitude * variance / total
        self._error = variance * (training.from_others(arriving) + training.noise) / total

    def __call__(self, received: Channel, mean: Channel | None) -> tuple[Channel, PerUser]:
        if mean is None:
            return self._filter(received), self._error
        training = self._training
        expected = training.by_pilot(training.amplitude * mean).take(training.pilot, axis=1)
        return mean + self._filter(received - expected), self._error

    def _filter(self, surprise: Channel) -> Channel:
        return surprise * self._scale


class CorrelatedMmse(Mmse):
    """On a pilot of its own, Ψ has R_k's eigenvectors, so a new gain needs no factorisation."""

    def __init__(self, training: Training, variance: PerUser, factors: Factors) -> None:
        self._training, self._vectors = training, factors.vectors
        modes = variance * factors.values.T
        share = modes / (training.energy * modes + training.noise)
        self._scale = training.amplitude * share
        self._error = training.noise * share.mean(axis=0)

    def _filter(self, surprise: Channel) -> Channel:
        modes = each_times(self._vectors.mT, to_real_basis(surprise)[..., None])
        return _to_antennas(self._vectors, modes * self._scale[..., None])


class ContaminatedMmse(Mmse):
    """Correlated channels on shared pilots: one inverse of Ψ for each pilot."""

    def __init__(self, training: Training, variance: PerUser, factors: Factors) -> None:
        self._training = training
        T, antennas = factors.matrix, factors.values.shape[1]
        arriving = training.energy * variance
        psi = training.by_pilot(T.T * arriving).T
        noise = np.maximum(training.noise, _LEAST_NOISE * training.by_pilot(arriving))
        np.einsum("pmm->pm", psi)[:] += noise[:, None]
        self._matrices = T @ np.linalg.inv(psi)[training.pilot]
        self._scale = training.amplitude * variance
        known = arriving * np.einsum("kmn,kmn->k", self._matrices, T) / antennas
        self._error = variance * np.maximum(1 - known, 0)

    def _filter(self, surprise: Channel) -> Channel:
        return _to_antennas(self._matrices, to_real_basis(surprise * self._scale)[..., None])


def _to_antennas(matrices: Real, vectors: Complex) -> Channel:
    return from_real_basis(each_times(matrices, vectors)[..., 0])


def make_estimator(
    name: str, training: Training, variance: PerUser, factors: Factors | None
) -> Estimator:
    """`name` is "ls" or "mmse"; `factors` is None for uncorrelated antennas."""
    if name == "ls":
        return LeastSquares(training, variance)
    if factors is None:
        return Mmse(training, variance)
    return (ContaminatedMmse if training.shared else CorrelatedMmse)(training, variance, factors)
