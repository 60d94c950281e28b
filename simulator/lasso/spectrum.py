"""The exact solver's one factorisation: by the Gram matrix where that is safe, else by an SVD."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from simulator.arrays import Channel, Complex, PerUser, Real

_EPS = float(np.finfo(float).eps)
# A user or a direction below this share of the strongest drowns in the Gram matrix's rounding.
_VISIBLE_SHARE = 1e-7


@dataclass(frozen=True)
class Spectrum:
    """A = Hᵀ diagonalised, so that v_k = β · basis · conj(rows[k]) / (s + t_k)."""

    s: Real  # (r,): the eigenvalues of AAᴴ that are not zero to rounding, sorted either way
    basis: Complex  # (M, r)
    rows: Complex  # (K, r)
    energy: Real  # (K, r): |U_ki|² s_i
    least: float  # the least eigenvalue if it came from a Gram matrix, else infinity


def squared(z: Complex) -> Real:
    return z.real**2 + z.imag**2


def diagonalise(H: Channel, strength: PerUser) -> Spectrum:
    """The spectrum of H, whose columns have the squared norms `strength`."""
    if strength.min(where=strength > 0, initial=np.inf) < _VISIBLE_SHARE * strength.max():
        return by_svd(H)
    A, adjoint = H.T, H.conj()
    wide = H.shape[1] <= H.shape[0]
    s, vectors = np.linalg.eigh(A @ adjoint if wide else adjoint @ A)
    if s[0] <= _VISIBLE_SHARE * s[-1]:
        return by_svd(H)
    if wide:
        return Spectrum(s, adjoint @ vectors, vectors, squared(vectors) * s, float(s[0]))
    rows = A @ vectors
    return Spectrum(s, vectors, rows, squared(rows), float(s[0]))


def by_svd(H: Channel) -> Spectrum:
    """The spectrum, with each user accurate relative to its own strength.

    A pivoted QR orders the users by strength, after which the SVD by QR iteration keeps the small
    singular values. The rank is that of the normalised users, so that weakness is not dependence.
    """
    norms = np.linalg.norm(H, axis=0)
    noise = 4 * max(H.shape) * _EPS
    rank = np.linalg.matrix_rank(H / np.where(norms > 0, norms, 1))
    Q, R, order = linalg.qr(H, mode="economic", pivoting=True)
    # What rounding leaves of a dependent strong user must not pass for a weak one.
    R[np.sqrt(np.cumsum(squared(R[::-1]), axis=0))[::-1] <= noise * norms[order]] = 0
    by_size = np.argsort(-np.linalg.norm(R, axis=1), kind="stable")
    users, singular, antennas = linalg.svd(R[by_size].T, full_matrices=False, lapack_driver="gesvd")
    rank = min(rank, np.count_nonzero(singular**2))
    singular = singular[:rank]
    basis = (Q[:, by_size] @ antennas[:rank].T).conj()
    # Two forms of the same entry: U_ki σ_i errs by eps · σ_i, and h_kᵀ basis_i by eps · ‖h_k‖.
    by_vectors = users[np.argsort(order), :rank] * singular
    rows = np.ascontiguousarray(np.where(singular < norms[:, None], by_vectors, H.T @ basis))
    return Spectrum(singular**2, basis, rows, squared(rows), np.inf)
