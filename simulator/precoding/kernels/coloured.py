"""RZF against coloured errors: `slnr_beams` for the served users, at a fraction of its cost.

With A = I + Σ q_k C_k = (WᴴW)⁻¹, the beams are Wᵀ times those of plain RZF on the channels WĤ.
An array that is symmetric about its centre has a real A in the basis of `SymmetricCovariances`.
With two slants, their sum and their difference are uncorrelated, so A falls into two blocks.
"""

import math

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Real
from simulator.jit import compiled
from simulator.precoding.kernels.beams import place_beams, regularised
from simulator.precoding.sinr import column_power
from simulator.precoding.slnr import LOADING

_ROUNDING = 1e-14  # of A's mean diagonal: a symmetry holds if it is off by less


@compiled
def coloured_rzf(
    H: Channel, q: PerUser, errors: Complex, power: float, users: Indices, rows: Complex
) -> bool:
    """Write a beam of power P/n into each user's row. False if Σ q_k C_k lacks the symmetry."""
    blocks = _real_blocks(errors)
    if not len(blocks):
        return False
    G = np.empty((len(H), users.size), np.complex128)
    for m in range(len(H)):
        for j in range(users.size):
            G[m, j] = H[m, np.uint64(users[j])]
    _change_basis(G, len(blocks))
    parts = G.view(np.float64).reshape(len(blocks), -1, 2 * users.size)
    for b in range(len(blocks)):
        _factor(blocks[b])
        if not blocks[b, -1, -1] > 0:  # rounding has left A indefinite
            return False
        _solve_lower(blocks[b], parts[b])
    energy = column_power(G)
    ridge, scale = 1 / (q[users] * energy), 1 / np.sqrt(energy)
    for m in range(len(G)):
        for j in range(users.size):
            G[m, j] = complex(G[m, j].real * scale[j], G[m, j].imag * scale[j])
    W = regularised(G, ridge)
    parts = W.view(np.float64).reshape(parts.shape)
    for b in range(len(blocks)):
        _solve_upper(blocks[b], parts[b])
    _change_basis(W, len(blocks))
    place_beams(W, 1.0, power, rows)
    return True


@compiled
def _real_blocks(E: Complex) -> Real:
    """The upper triangles of I + E in the real basis: two blocks, one, or none without symmetry."""
    M, trace = len(E), 0.0
    for i in range(M):
        trace += E[i, i].real
    half, limit = M // 2, _ROUNDING * (1 + trace / M)
    skewed, unlike = 0, M % 2
    for i in range(M - half):
        top, bottom = E[i].view(np.float64), E[min(i + half, M - 1)].view(np.float64)
        for j in range(i, M - i):
            gap = E[i, j] - E[M - 1 - i, M - 1 - j].conjugate()
            skewed += abs(gap.real) + abs(gap.imag) > limit
        for j in range(2 * half):
            unlike += abs(top[j] - bottom[M + j]) + abs(top[M + j] - bottom[j]) > limit
    count = 0 if skewed else 1 if unlike else 2
    size = half if count == 2 else M
    blocks = np.empty((count, size, size))
    for i in range(size if count else 0):
        for j in range(i, size):
            same = blocks[0, i, j] = E[i, j].real - E[i, size - 1 - j].imag
            if count == 2:
                across = E[i, size + j].real - E[i, M - 1 - j].imag
                blocks[0, i, j], blocks[1, i, j] = same + across, same - across
        for b in range(count):
            blocks[b, i, i] += 1 + LOADING * trace
    return blocks


@compiled
def _change_basis(X: Complex, blocks: int) -> None:
    """Each column to that basis. The matrix is symmetric, so this is also the way back for Wᵀ."""
    size, root = len(X) // blocks, math.sqrt(0.5)
    for i in range(size * (blocks - 1)):
        top, bottom = X[i].view(np.float64), X[size + i].view(np.float64)
        for j in range(top.size):
            top[j], bottom[j] = (top[j] + bottom[j]) * root, (top[j] - bottom[j]) * root
    for first in range(0, len(X), size):
        for i in range((size + 1) // 2):
            upper, lower = X[first + i], X[first + size - 1 - i]
            for j in range(upper.size):
                a, b = upper[j], lower[j]
                upper[j] = complex((a.real + b.imag) * root, (a.imag - b.real) * root)
                lower[j] = complex((b.real + a.imag) * root, (b.imag - a.real) * root)


@compiled
def _factor(U: Real) -> None:
    """Cholesky's U with UᵀU = A, in the place of A's upper triangle."""
    for i in range(len(U)):
        _eliminate(U, i, 0, i, U[:, i], i)
        scale = 1 / math.sqrt(U[i, i])
        for j in range(i, len(U)):
            U[i, j] *= scale


@compiled
def _solve_lower(U: Real, X: Real) -> None:
    """X ← U⁻ᵀX."""
    for i in range(len(U)):
        _eliminate(X, i, 0, i, U[:, i], 0)
        _divide(X, i, U[i, i])


@compiled
def _solve_upper(U: Real, X: Real) -> None:
    """X ← U⁻¹X."""
    for i in range(len(U) - 1, -1, -1):
        _eliminate(X, i, i + 1, len(U), U[i], 0)
        _divide(X, i, U[i, i])


@compiled
def _divide(X: Real, row: int, pivot: float) -> None:
    scale = 1 / pivot
    for j in range(X.shape[1]):
        X[row, j] *= scale


@compiled
def _eliminate(X: Real, row: int, first: int, stop: int, factors: Real, column: int) -> None:
    """X[row, column:] −= Σ_k factors[k] X[k, column:], four rows at a time."""
    columns = np.uint64(column), np.uint64(X.shape[1])
    fours = first + (stop - first) // 4 * 4
    for k in range(first, fours, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for j in range(*columns):
            X[row, j] -= (a * X[k, j] + b * X[k + 1, j]) + (c * X[k + 2, j] + d * X[k + 3, j])
    for k in range(fours, stop):
        a = factors[k]
        for j in range(*columns):
            X[row, j] -= a * X[k, j]
