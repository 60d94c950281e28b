"""The exact solver: one factorisation of the channel, then scalar searches (docs/solver.md)."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Precoder, Real
from simulator.lasso import multipliers
from simulator.lasso.program import Constrained, Program, Solution

_EPS = float(np.finfo(float).eps)
# A Gram matrix's eigenvalues err by eps times the largest. They are trusted while everything that
# the solution divides by is at least this share of the largest.
_TRUSTED_SHARE = 1e-5


@dataclass(frozen=True)
class _Spectrum:
    """A = Hᵀ diagonalised, so that v_k = β · basis · conj(rows[k]) / (s + t_k)."""

    s: Real  # (r,): the eigenvalues of AAᴴ that are not zero to rounding
    basis: Complex  # (M, r)
    rows: Complex  # (K, r)
    energy: Real  # (K, r): |U_ki|² s_i
    least: float  # the least eigenvalue of the smaller Gram matrix, zeros included


def _squared(z: Complex) -> Real:
    return z.real**2 + z.imag**2


def _by_gram(H: Channel) -> _Spectrum:
    A, adjoint = H.T, H.conj()
    wide = H.shape[1] <= H.shape[0]
    s, vectors = np.linalg.eigh(A @ adjoint if wide else adjoint @ A)
    least = max(float(s[0]), 0.0)
    first = np.searchsorted(s, s[-1] * s.size * _EPS, side="right")
    s, vectors = s[first:], vectors[:, first:]
    if wide:
        return _Spectrum(s, adjoint @ vectors, vectors, _squared(vectors) * s, least)
    rows = A @ vectors
    return _Spectrum(s, vectors, rows, _squared(rows), least)


def _by_svd(H: Channel) -> _Spectrum:
    left, singular, _ = np.linalg.svd(H, full_matrices=False)
    keep = singular > singular[0] * max(H.shape) * _EPS
    basis = left[:, keep].conj()
    rows = H.T @ basis  # each row is then accurate relative to that user's own strength
    return _Spectrum(singular[keep] ** 2, basis, rows, _squared(rows), np.inf)


class ExactSolver:
    """Solves any number of programs on one channel, whatever their weights."""

    def __init__(self, H: Channel) -> None:
        self._H = H
        strength = _squared(H).sum(axis=0)
        self._silent = strength == 0
        weakest = strength.min(where=~self._silent, initial=np.inf)
        # A user far below the others drowns in the Gram matrix's rounding.
        self._spectrum = _by_svd(H) if weakest < 1e-7 * strength.max() else _by_gram(H)

    def solve(self, program: Program) -> Solution:
        lam, mu, norms, ridges = self._search(program)
        spectrum = self._spectrum
        if ridges.size and spectrum.least + ridges.min() < _TRUSTED_SHARE * spectrum.s.max():
            self._spectrum = _by_svd(self._H)
            lam, mu, norms, ridges = self._search(program)
        scale = program.beta
        if isinstance(program, Constrained) and mu > 0:
            scale *= _onto_boundary(program, norms)
        return Solution(self._columns(norms > 0, ridges, scale), lam, mu, self._H, program)

    def _search(self, program: Program) -> tuple[float, float, PerUser, Real]:
        """λ, μ, the column norms, and the ridge t_k of each column that is not zero."""
        s, q = self._spectrum.s, program.beta**2 * self._spectrum.energy
        c = np.where(self._silent, np.inf, program.weights)
        norms = np.zeros(c.size)
        if isinstance(program, Constrained):
            lam, mu = multipliers.search(s, q, c, program.power, program.radius, norms)
        else:
            lam, mu = program.lam, program.mu
            multipliers.column_norms(s, q, c, lam, mu, norms)
        live = norms > 0
        return lam, mu, norms, lam + mu * c[live] / (2 * norms[live])

    def _columns(self, live: np.ndarray, ridges: Real, scale: float) -> Precoder:
        spectrum = self._spectrum
        coefficients = spectrum.rows[live].conj()
        coefficients *= scale / (spectrum.s + ridges[:, None])
        columns = spectrum.basis @ coefficients.T
        if ridges.size == live.size:
            return columns
        V = np.zeros(self._H.shape, complex)
        V[:, live] = columns
        return V


def _onto_boundary(program: Constrained, norms: PerUser) -> float:
    """The factor, 1 to rounding, that puts V on the boundary of the feasible set.

    On a very weak channel the last digit of μ moves the norms by more than the tolerance.
    """
    live = norms > 0
    length = program.weights[live] @ norms[live]
    return float(min(program.radius / length, np.sqrt(program.power / (norms @ norms))))
