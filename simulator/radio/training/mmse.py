"""The MMSE filter for h_k ~ CN(0, v_k R_k) (Björnson et al., Massive MIMO Networks):

    ĥ_k = √E_k v_k R_k Ψ⁻¹ y_k,   Ψ = Σ_{j on k's pilot} E_j v_j R_j + σ²I.

Its error has the covariance v_k R_k − E_k v_k² R_k Ψ⁻¹ R_k. A filter holds until terminals move.
"""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Users
from simulator.radio.channels.base import Prior
from simulator.radio.channels.covariances import Covariances, each_times
from simulator.radio.training.pilots import PilotPhase
from simulator.stopwatch import shared_property

_LEAST_NOISE = 1e-10  # of a shared pilot's received power; below it Ψ cannot be inverted reliably


class Composition(NamedTuple):
    """What the scattered part of some links' estimates is made of, as powers per antenna."""

    variance: PerUser  # E|h|²
    cross: PerUser  # E[h ĥ*]
    own: PerUser  # the part of E|ĥ|² that comes from h
    others: PerUser  # from the other terminals on the pilot
    noise: PerUser


class Filter:
    """For R = I."""

    error_variance: PerUser

    def __init__(self, pilots: PilotPhase, variance: PerUser) -> None:
        self._pilots = pilots
        self._variance = variance
        arriving = pilots.energy * variance
        total = pilots.on_pilot(arriving) + pilots.noise
        self._scale = pilots.amplitude * variance / total
        self.error_variance = variance * (pilots.from_others(arriving) + pilots.noise) / total

    def __call__(self, received: Channel, users: Users) -> Channel:
        return received * self._scale[users]

    def composition(self, users: Users) -> Composition:
        variance = self._variance[users]
        known = np.maximum(variance - self.error_variance[users], 0)
        of_channel, of_white = self._passed(users)
        own = np.minimum(self._pilots.energy[users] * variance * of_channel, known)
        noise = np.minimum(self._pilots.noise[users] * of_white, known - own)
        return Composition(variance, known, own, known - own - noise, noise)

    def _passed(self, users: Users) -> tuple[PerUser, PerUser]:
        """tr(A R Aᴴ)/M and tr(A Aᴴ)/M, for each terminal's filter A."""
        return self._scale[users] ** 2, self._scale[users] ** 2


class _CorrelatedFilter(Filter):
    _covariances: Covariances

    def error_sum(self, weights: PerUser) -> Complex:
        return self._covariances.weighted_sum(weights, self._errors)

    @shared_property
    def _errors(self) -> np.ndarray:
        raise NotImplementedError

    def _finish(self, matrices: np.ndarray, vectors: Complex) -> Channel:
        return self._covariances.to_antennas(each_times(matrices, vectors)[..., 0])


class _OwnPilotFilter(_CorrelatedFilter):
    """On a pilot of its own, Ψ has R_k's eigenvectors, so a new gain needs no factorisation."""

    def __init__(self, pilots: PilotPhase, variance: PerUser, covariances: Covariances) -> None:
        self._pilots = pilots
        self._variance = variance
        self._covariances, (values, self._vectors) = covariances, covariances.modes
        modes = variance * values.T
        share = modes / (pilots.energy * modes + pilots.noise)
        self._scale, self._error_modes = pilots.amplitude * share, pilots.noise * share
        self.error_variance = pilots.noise * share.mean(axis=0)

    def __call__(self, received: Channel, users: Users) -> Channel:
        vectors, y = self._vectors[users], self._covariances.from_antennas(received)
        modes = each_times(vectors.conj().mT, y[..., None])
        return self._finish(vectors, modes * self._scale[:, users, None])

    def _passed(self, users: Users) -> tuple[PerUser, PerUser]:
        squared = self._scale[:, users] ** 2
        return np.mean(squared * self._covariances.modes[0][users].T, axis=0), squared.mean(axis=0)

    @shared_property
    def _errors(self) -> np.ndarray:
        return (self._vectors * self._error_modes.T[:, None]) @ self._vectors.conj().mT


class _SharedPilotFilter(_CorrelatedFilter):
    """One inverse of Ψ for each pilot."""

    def __init__(self, pilots: PilotPhase, variance: PerUser, covariances: Covariances) -> None:
        self._pilots = pilots
        self._covariances, self._variance = covariances, variance
        R, self._arriving = covariances.matrices, pilots.energy * variance
        psi = pilots.by_pilot(R * self._arriving[:, None, None], axis=0)
        noise = np.maximum(pilots.noise_by_pilot, _LEAST_NOISE * pilots.by_pilot(self._arriving))
        np.einsum("pmm->pm", psi)[:] += noise[:, None]
        self._matrices = R @ np.linalg.inv(psi)[pilots.pilot]
        self._scale = pilots.amplitude * variance
        known = np.einsum("kmn,kmn->k", self._matrices, R.conj()).real / R.shape[1]
        self.error_variance = variance * np.maximum(1 - self._arriving * known, 0)

    def __call__(self, received: Channel, users: Users) -> Channel:
        y = self._covariances.from_antennas(received * self._scale[users])
        return self._finish(self._matrices[users], y[..., None])

    def _passed(self, users: Users) -> tuple[PerUser, PerUser]:
        A = self._matrices[users]
        scale = self._scale[users] ** 2 / A.shape[1]
        of_channel = np.einsum("kmn,kmn->k", A @ self._covariances.matrices[users], A.conj())
        return scale * of_channel.real, scale * np.einsum("kmn,kmn->k", A, A.conj()).real

    @shared_property
    def _errors(self) -> np.ndarray:
        R = self._covariances.matrices
        errors = R - self._arriving[:, None, None] * (self._matrices @ R)
        return (errors + errors.conj().mT) * (self._variance / 2)[:, None, None]


def mmse_filter(pilots: PilotPhase, prior: Prior) -> Filter:
    if prior.covariances is None:
        return Filter(pilots, prior.variance)
    kind = _SharedPilotFilter if pilots.shared else _OwnPilotFilter
    return kind(pilots, prior.variance, prior.covariances)
