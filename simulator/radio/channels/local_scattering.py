"""Local scattering (Björnson, Hoydis and Sanguinetti, Massive MIMO Networks)."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Complex, Real
from simulator.radio.channels.base import Links, Prior
from simulator.radio.channels.covariances import SymmetricCovariances, each_times
from simulator.radio.channels.rayleigh import Rayleigh
from simulator.radio.geometry.antennas import AntennaArray

_TAIL = 7.0  # standard deviations, in angle and in its Fourier transform: e^(−7²/2) = 2e-11
_REFRESH = 0.1  # of the angular spread


def _gaussian_nodes(spread: float, aperture: float) -> tuple[Real, Real]:
    """A trapezoidal rule for N(0, spread²) that resolves an array of `aperture` wavelengths."""
    if spread == 0:
        return np.zeros(1), np.ones(1)
    phase = 2 * np.pi * aperture
    harmonics = phase + _TAIL * (1 + phase ** (1 / 3))  # where Bessel's J_n(phase) has died out
    half = math.ceil(_TAIL * (harmonics * spread + _TAIL) / (2 * np.pi))
    nodes = np.linspace(-_TAIL, _TAIL, 2 * half + 1)
    weights = np.exp(-(nodes**2) / 2)
    return spread * nodes, weights / weights.sum()


def covariance(
    array: AntennaArray, azimuth: float, elevation: float, spreads: tuple[float, float]
) -> Complex:
    """R = E[a(φ + δ, θ + ε) a(φ + δ, θ + ε)ᴴ], M×M, for Gaussian δ and ε of the given spreads.

    Angles are in radians. An entry depends only on how many rows and columns lie between its two
    antennas, so the integral is taken once for each such step.
    """
    width, height = (array.columns - 1) * array.spacing, (array.rows - 1) * array.row_spacing
    delta, delta_weight = _gaussian_nodes(spreads[0], width)
    epsilon, epsilon_weight = _gaussian_nodes(spreads[1], math.hypot(width, height))
    sideways = np.outer(np.cos(elevation + epsilon), np.sin(azimuth + delta))
    step = np.exp(2j * np.pi * array.spacing * sideways)
    across, wave = np.empty((epsilon.size, array.columns), complex), np.ones_like(step)
    for columns in range(array.columns):
        across[:, columns] = wave @ delta_weight
        wave *= step
    across = np.hstack([across[:, :0:-1].conj(), across])
    rise = np.arange(1 - array.rows, array.rows) * array.row_spacing
    upwards = np.exp(2j * np.pi * np.outer(rise, np.sin(elevation + epsilon)))
    by_step = (upwards * epsilon_weight) @ across
    row, column = array.grid()
    place = row * by_step.shape[1] + column
    return by_step.take(place[:, None] - place + by_step.size // 2)


class LocalScattering(Rayleigh):
    """Rayleigh fading with R_k^½ w_k in the place of w_k.

    A terminal's covariance is renewed once it has turned by a tenth of the spread.
    """

    def __init__(self, spreads: tuple[float, float], *rayleigh: float | None) -> None:
        """The spreads of azimuth and elevation are in radians. The rest is `Rayleigh`'s."""
        super().__init__(*rayleigh)
        self._spreads = spreads

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_covariances"}

    def prepare(self, links: Links) -> None:
        super().prepare(links)
        angles = np.array([links.azimuth, links.elevation])
        turn = np.abs((angles - self._angles + np.pi) % (2 * np.pi) - np.pi)
        for user in np.flatnonzero((turn > self._tolerance).any(axis=0)).tolist():
            self._angles[:, user] = angles[:, user]
            self._renew(user, self._covariances)

    def _start(self, links: Links) -> None:
        super()._start(links)
        self._array = array = links._array
        self._angles = np.array([links.azimuth, links.elevation])
        aperture = max(array.columns * array.spacing, array.rows * array.row_spacing)
        # Seen through a finite array, even a single ray has a width.
        spreads = self._spreads if array.rows > 1 else self._spreads[:1]
        self._tolerance = _REFRESH * np.hypot(spreads, 1 / (np.pi * aperture)).reshape(-1, 1)

    def _prior(self, links: Links) -> Prior:
        return Prior(self._variance, self._covariances)

    def _colour(self, white: Complex) -> Complex:
        by_user = white.reshape(-1, *white.shape[2:]).transpose(1, 2, 0)
        coloured = self._covariances.to_antennas(each_times(self._covariances.roots, by_user))
        return np.ascontiguousarray(coloured.transpose(2, 0, 1)).reshape(white.shape)

    @cached_property
    def _covariances(self) -> SymmetricCovariances:
        covariances = SymmetricCovariances(self._angles.shape[1], self._array.size)
        for user in range(self._angles.shape[1]):
            self._renew(user, covariances)
        return covariances

    def _renew(self, user: int, covariances: SymmetricCovariances) -> None:
        azimuth, elevation = self._angles[:, user]
        covariances.renew(user, covariance(self._array, azimuth, elevation, self._spreads))
