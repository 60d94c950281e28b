"""The exact solver's one factorisation: by the Gram matrix where that is safe, else by an SVD.

Products go through SciPy's BLAS, like the factorisations. NumPy has a BLAS of its own, and the
threads of the two slow each other down several times when calls alternate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from simulator.arrays import Channel, Complex, PerUser, Real
from simulator.jit import compiled

_EPS = float(np.finfo(float).eps)
# A user or a direction below this share of the strongest drowns in the Gram matrix's rounding.
VISIBLE_SHARE = 1e-7
# A Gram matrix's eigenvalues err by eps times the largest. They are trusted while everything that
# the solution divides by is at least this share of the largest.
TRUSTED_SHARE = 1e-5
_BLOCK = 32  # columns of workspace, with which LAPACK works in blocks


@dataclass(frozen=True)
class Spectrum:
    """A = Hᵀ diagonalised, so that v_k = β · basis · conj(rows[k]) / (s + t_k)."""

    s: Real  # (r,): the eigenvalues of AAᴴ that are not zero to rounding, sorted either way
    basis: Complex  # (M, r)
    rows: Complex  # (K, r)
    energy: Real  # (r, K): |U_ki|² s_i
    least: float  # the least eigenvalue if it came from a Gram matrix, else infinity


def squared(z: Complex) -> Real:
    return z.real**2 + z.imag**2


@compiled
def strengths(H: Channel) -> tuple[PerUser, float, float]:
    """‖h_k‖², the least of them that is not zero, and the greatest."""
    strength = np.zeros(H.shape[1])
    for m in range(H.shape[0]):
        for k in range(H.shape[1]):
            strength[k] += H[m, k].real ** 2 + H[m, k].imag ** 2
    weakest, strongest = np.inf, 0.0
    for each in strength:
        if each > 0:
            weakest, strongest = min(weakest, each), max(strongest, each)
    return strength, weakest, strongest


def gram(H: Channel) -> Complex:
    """The lower triangle of AAᴴ, or of AᴴA if that is smaller."""
    return blas.zherk(1.0, H.T, trans=2 * (H.shape[1] > H.shape[0]), lower=1)


def tridiagonal(G: Complex) -> tuple[Complex, Real, Real, Complex]:
    """G = QTQᴴ: Q's reflectors, the real T's two diagonals, and the reflectors' factors."""
    return lapack.zhetrd(G, lower=1, lwork=len(G) * (_BLOCK if len(G) > 128 else 1))[:4]


def _eigen(G: Complex) -> tuple[Real, Complex]:
    """As `eigh`, but faster: T's eigenvectors are real, and so is their product with Q's parts."""
    if len(G) > 1:
        reflectors, diagonal, below, factors = tridiagonal(G)
        s, Z, failed = lapack.dstevd(diagonal, below)
        if not failed:
            Q = lapack.zungqr(reflectors[1:, :-1], factors, lwork=_BLOCK * len(G))[0]
            vectors = np.empty(G.shape, complex, order="F")
            product = blas.dgemm(1.0, Q.T.view(float).T, Z[1:])
            vectors[0], vectors[1:] = Z[0], product.T.view(complex).T
            return s, vectors
    return np.linalg.eigh(G)


@compiled
def _by_user(vectors: Complex, scale: Real, rows: Complex, energy: Real) -> None:
    for k in range(rows.shape[0]):
        for i in range(rows.shape[1]):
            rows[k, i] = vectors[k, i]
            energy[i, k] = (rows[k, i].real ** 2 + rows[k, i].imag ** 2) * scale[i]


def diagonalise(H: Channel, spread: float) -> Spectrum:
    """The spectrum of H. `spread` is its weakest user's strength over its strongest's."""
    if spread < VISIBLE_SHARE:
        return by_svd(H)
    s, vectors = _eigen(gram(H))
    if s[0] <= VISIBLE_SHARE * s[-1]:
        return by_svd(H)
    rows, energy = np.empty((H.shape[1], s.size), complex), np.empty((s.size, H.shape[1]))
    if H.shape[1] <= H.shape[0]:
        _by_user(vectors, s, rows, energy)
        vectors = blas.zgemm(1.0, H.T, vectors, trans_a=2)
    else:
        _by_user(blas.zgemm(1.0, H.T, vectors), np.ones(s.size), rows, energy)
    return Spectrum(s, vectors, rows, energy, float(s[0]))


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
    return Spectrum(singular**2, basis, rows, squared(rows).T.copy(), np.inf)
