"""Local scattering (Björnson, Hoydis and Sanguinetti, Massive MIMO Networks).

The array is symmetric about its centre, so with the reversal J and the unitary Q = (I + jJ)/√2,
T = QᴴRQ = Re R − (Im R)J is real. Factorising and multiplying in that basis is several times
cheaper, and nothing is approximated.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, PerUser, Real
from simulator.radio.antennas import AntennaArray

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


def to_real_basis(vectors: Complex) -> Complex:
    """Qᴴx, along the first axis."""
    return (vectors - 1j * vectors[::-1]) * 0.5**0.5


def from_real_basis(vectors: Complex) -> Complex:
    """Qx, along the first axis."""
    return (vectors + 1j * vectors[::-1]) * 0.5**0.5


def each_times(matrices: Real, vectors: Complex) -> Complex:
    """Real matrices (K, M, M), each times its user's vectors (M, K, n)."""
    pairs = np.ascontiguousarray(vectors).view(float)
    product = np.empty_like(pairs)
    np.matmul(matrices, pairs.transpose(1, 0, 2), out=product.transpose(1, 0, 2))
    return product.view(complex)


class Factors(NamedTuple):
    """Each user's T = U diag(λ) Uᵀ."""

    matrix: Real  # T, (K, M, M)
    values: Real  # λ, (K, M)
    vectors: Real  # U, (K, M, M)
    root: Real  # the symmetric root, which unlike U√λ is continuous in the user's direction


class LocalScattering:
    """Every user's covariance, renewed once the user has turned by a tenth of the spread."""

    def __init__(
        self,
        array: AntennaArray,
        spreads: tuple[float, float],
        azimuth: PerUser,
        elevation: PerUser,
    ) -> None:
        self._array, self._spreads = array, spreads
        self._angles = np.array([azimuth, elevation])
        aperture = max(array.columns * array.spacing, array.rows * array.row_spacing)
        # Seen through a finite array, even a single ray has a width.
        widths = np.hypot(spreads if array.rows > 1 else spreads[0], 1 / (np.pi * aperture))
        self._tolerance = _REFRESH * widths.reshape(-1, 1)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "factors"}

    @cached_property
    def factors(self) -> Factors:
        users, size = self._angles.shape[1], self._array.size
        matrix, vectors, root = np.empty((3, users, size, size))
        factors = Factors(matrix, np.empty((users, size)), vectors, root)
        for user in range(users):
            self._factorise(user, factors)
        return factors

    def follow(self, azimuth: PerUser, elevation: PerUser) -> None:
        angles = np.array([azimuth, elevation])
        turn = np.abs((angles - self._angles + np.pi) % (2 * np.pi) - np.pi)
        for user in np.flatnonzero((turn > self._tolerance).any(axis=0)).tolist():
            self._angles[:, user] = angles[:, user]
            self._factorise(user, self.factors)

    def colour(self, white: Complex) -> Complex:
        """Q T^½ w for each user and instant, which has covariance R; (instant, M, K)."""
        coloured = each_times(self.factors.root, white.transpose(1, 2, 0))
        return np.ascontiguousarray(from_real_basis(coloured).transpose(2, 0, 1))

    def _factorise(self, user: int, factors: Factors) -> None:
        azimuth, elevation = self._angles[:, user]
        R = covariance(self._array, azimuth, elevation, self._spreads)
        factors.matrix[user] = R.real - R.imag[:, ::-1]
        values, vectors = np.linalg.eigh(factors.matrix[user])
        values[values < values[-1] * values.size * np.finfo(float).eps] = 0
        factors.values[user], factors.vectors[user] = values, vectors
        factors.root[user] = (vectors * np.sqrt(values)) @ vectors.T
