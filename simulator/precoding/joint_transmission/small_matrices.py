"""One mast's linear algebra. With few antennas, calling BLAS or LAPACK costs more than the work."""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.jit import compiled

_MOST_ROTATED = 4
_MOST_SWEEPS = 20
_MOST_LOOPED = 256  # multiplications


@compiled
def product(X: Complex, Y: Complex) -> Complex:
    if X.size * Y.shape[1] > _MOST_LOOPED:
        return np.dot(X, Y)
    Z = np.empty((len(X), Y.shape[1]), np.complex128)
    for i in range(len(X)):
        for j in range(Y.shape[1]):
            total = 0j
            for k in range(len(Y)):
                total += X[i, k] * Y[k, j]
            Z[i, j] = total
    return Z


@compiled
def modes_of(B: Complex) -> tuple[Real, Complex]:
    """The eigenvalues in any order, and the eigenvectors as rows, of a positive semidefinite B.

    A small B is overwritten by Jacobi's rotations, once it has a trace of 1.
    """
    size = len(B)
    if size > _MOST_ROTATED:
        values, vectors = np.linalg.eigh(B)
        return values, vectors.T.copy()
    modes = np.eye(size, dtype=np.complex128)
    trace = max(np.trace(B).real, 1e-300)
    B *= 1 / trace
    for _ in range(_MOST_SWEEPS):
        settled = True
        for p in range(size):
            for q in range(p):
                if abs(B[p, q].real) + abs(B[p, q].imag) > 1e-15:
                    _rotate(B, modes, p, q)
                    settled = False
        if settled:
            break
    return trace * np.diag(B).real, modes


@compiled
def _rotate(B: Complex, modes: Complex, p: int, q: int) -> None:
    """Makes B[p, q] zero."""
    b = B[p, q]
    energy = b.real**2 + b.imag**2
    half_gap = (B[q, q].real - B[p, p].real) / 2
    root = math.sqrt(half_gap**2 + energy)
    ratio = 1 / (half_gap + math.copysign(root, half_gap))  # tan θ / |b|
    cosine = 1 / math.sqrt(1 + ratio * ratio * energy)
    sine = b * (cosine * ratio)
    B[p, p] -= ratio * energy
    B[q, q] += ratio * energy
    B[p, q] = B[q, p] = 0
    for m in range(len(B)):
        first = modes[p, m]
        modes[p, m] = cosine * first - sine.conjugate() * modes[q, m]
        modes[q, m] = cosine * modes[q, m] + sine * first
        if m != p and m != q:
            first = B[m, p]
            B[m, p] = cosine * first - sine.conjugate() * B[m, q]
            B[m, q] = cosine * B[m, q] + sine * first
            B[p, m] = B[m, p].conjugate()
            B[q, m] = B[m, q].conjugate()
