"""Linear beams for a set of users, and the weighted sum rate that the set would reach.

With unit-norm estimates U (M×n), their correlation R = UᵀU* and snr_k = P‖ĥ_k‖²/σ_k², the beams
are the columns of U*(R + diag(d))⁻¹. ZF has d = 0, and RZF has d_k = n/snr_k; MRT sends U*.
In this form nothing depends on units, nor on how far apart the users' gains are.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Real
from simulator.jit import compiled
from simulator.precoding.linear import water_fill
from simulator.precoding.sinr import column_power, squared, weighted_rate

MRT, ZF, RZF = range(3)

# A set whose inverse has an entry above _SINGULAR is linearly dependent to working precision.
# Its ridge is raised to _LEAST_RIDGE, which gives the pseudo-inverse to about seven digits.
_SINGULAR = 1e10
_LEAST_RIDGE = 1e-9
# Rates taken from the inverse alone lose the square of its largest entry in precision.
_WELL_CONDITIONED = 1e4


class BeamKind(NamedTuple):
    """The precoder that a selection rule scores its sets with."""

    kind: int
    filling: bool = False  # whether powers are water-filled, and not equal

    @property
    def zero_forcing(self) -> bool:
        return self.kind == ZF


@compiled
def with_estimate(H: Channel, users: Indices) -> Indices:
    """Those of `users` whose estimate is not zero."""
    live, n = np.empty(users.size, np.int64), 0
    for k in users:
        for m in range(len(H)):
            if H[m, k].real ** 2 + H[m, k].imag ** 2 > 0:
                live[n], n = k, n + 1
                break
    return live[:n]


@compiled
def directions(
    H: Channel, noise: PerUser, power: float, users: Indices
) -> tuple[Indices, Complex, Real]:
    """Those of `users` whose estimate is not zero, with their U (M×n) and their snr (n)."""
    energy = np.zeros(users.size)
    for m in range(H.shape[0]):
        for j in range(users.size):
            h = H[m, np.uint64(users[j])]
            energy[j] += h.real**2 + h.imag**2
    live, scale, snr = np.empty(users.size, np.int64), np.empty(users.size), np.empty(users.size)
    n = 0
    for j, k in enumerate(users):
        if energy[j] > 0:
            live[n] = k
            scale[n] = 1 / math.sqrt(energy[j])
            snr[n] = energy[j] / noise[k] * power
            n += 1
    U = np.empty((H.shape[0], n), np.complex128)
    for m in range(H.shape[0]):
        for j in range(n):
            h = H[m, np.uint64(live[j])]  # unsigned, to spare the test for a negative index
            U[m, j] = complex(h.real * scale[j], h.imag * scale[j])
    return live[:n], U, snr[:n]


@compiled
def regularised(U: Complex, ridge: Real) -> Complex:
    """U*(R + diag(ridge))⁻¹, M×n.

    At these sizes BLAS multiplies real matrices much faster than complex ones. So U is taken as
    M×2n real numbers, and an entry a + ib of the inverse as the block [[a, b], [−b, a]].
    """
    X = U.view(np.float64)
    products = np.dot(X.T, X)
    for least in (0.0, _LEAST_RIDGE):
        T = _inverse_factor(products, ridge, least)
        inverse = np.dot(T.T, T)
        regular = True
        for i in range(len(inverse)):
            regular &= inverse[i, i] < _SINGULAR
        if regular:
            break
    for i in range(1, len(inverse), 2):  # conjugates U
        for j in range(len(inverse)):
            inverse[i, j] = -inverse[i, j]
    return np.dot(X, inverse).view(np.complex128)


@compiled
def _inverse_factor(products: Real, ridge: Real, least: float) -> Real:
    """T with TᴴT = (R + diag(ridge))⁻¹, in real blocks, by Cholesky elimination of [R | I].

    Each column of R that is eliminated makes room for a column of T.
    """
    n = ridge.size
    re, im, T = np.empty((n, n)), np.empty((n, n)), np.zeros((2 * n, 2 * n))
    pivot_re, pivot_im = np.empty(n), np.empty(n)
    for i in range(n):
        for j in range(n):
            re[i, j] = products[2 * i, 2 * j] + products[2 * i + 1, 2 * j + 1]
            im[i, j] = products[2 * i + 1, 2 * j] - products[2 * i, 2 * j + 1]
        re[i, i] += max(ridge[i], least)
    for p in range(n):
        scale = 1 / math.sqrt(max(re[p, p], 0.1 / _SINGULAR))
        re[p, p], im[p, p] = 1, 0
        for j in range(n):
            pivot_re[j], pivot_im[j] = re[p, j] * scale, im[p, j] * scale
        for j in range(p + 1):
            T[2 * p, 2 * j] = T[2 * p + 1, 2 * j + 1] = pivot_re[j]
            T[2 * p, 2 * j + 1], T[2 * p + 1, 2 * j] = pivot_im[j], -pivot_im[j]
        for i in range(p + 1, n):
            re[i, p] = im[i, p] = 0
        for i in range(p + 1, n):
            a, b = pivot_re[i], pivot_im[i]
            for j in range(n):
                re[i, j] -= a * pivot_re[j] + b * pivot_im[j]
                im[i, j] -= a * pivot_im[j] - b * pivot_re[j]
    return T


@compiled
def _extend_factor(T: Complex, i: int, row: Complex, diagonal: float) -> None:
    """Fill row i of the inverse Cholesky factor T of a Hermitian matrix, from its row i."""
    for j in range(i):
        T[i, j] = 0
    for j in range(i):
        entry = 0j
        for k in range(j + 1):
            entry += row[k] * T[j, k].conjugate()
        diagonal -= entry.real**2 + entry.imag**2
        for k in range(j + 1):
            T[i, k] -= entry * T[j, k]
    scale = 1 / math.sqrt(max(diagonal, 0.1 / _SINGULAR))
    for j in range(i):
        T[i, j] *= scale
    T[i, i] = scale


@compiled
def place_beams(W: Complex, sign: float, power: float, rows: Complex) -> None:
    """W's columns, or with a sign of −1 their conjugates, each with an equal share of the power."""
    strength = column_power(W)
    for j in range(len(rows)):
        scale = math.sqrt(power / len(rows) / strength[j])
        for m in range(len(W)):
            rows[j, m] = complex(W[m, j].real * scale, sign * W[m, j].imag * scale)


@compiled
def best_addition(
    U: Complex,
    R: Complex,
    snr: Real,
    weights: Real,
    kind: int,
    filling: bool,
    chosen: Indices,
    first: int,
) -> tuple[float, int]:
    """The user from `first` on who gives `chosen` the highest weighted rate: (nats, user).

    The inverse for `chosen` is formed once, so that each candidate costs O(n²).
    """
    n = chosen.size + 1
    users, own_noise, own_weights = np.empty(n, np.int64), np.empty(n), np.empty(n)
    C, T = np.empty((n, n), np.complex128), np.zeros((n, n), np.complex128)
    base, B = np.zeros((n, n), np.complex128), np.zeros((n, n), np.complex128)
    ridge, received, shares = np.empty(n), np.empty((n, n)), np.empty(n)
    best_rate, best_user = -1.0, -1
    for step in range(n - 1 + snr.size - first):
        i = min(step, n - 1)
        user = chosen[i] if i < n - 1 else first + step - i
        repeated = False
        for j in range(i):
            repeated |= users[j] == user
        if repeated:
            continue
        users[i], own_noise[i], own_weights[i] = user, 1 / snr[user], weights[user]
        ridge[i], shares[i] = n / snr[user] if kind == RZF else 0.0, 1 / n
        for j in range(i + 1):
            C[i, j], C[j, i] = R[user, users[j]], R[users[j], user]
        if kind != MRT:
            _extend_factor(T, i, C[i], 1 + ridge[i])
            inverse = base if i < n - 1 else B
            for j in range(i + 1):
                for k in range(i + 1):
                    inverse[j, k] = base[j, k] + T[i, j].conjugate() * T[i, k]
        if i < n - 1:
            continue
        if not _couple_by_inverse(C, B, ridge, kind, received):
            _couple_by_beams(U, users, ridge, received)
        if filling:
            for k in range(n):
                shares[k] = received[k, k] / own_noise[k]
            shares = water_fill(shares, own_weights)
        for k in range(n):
            for j in range(n):
                received[k, j] *= shares[j]
        rate = weighted_rate(received, own_noise, own_weights)
        if rate > best_rate:
            best_rate, best_user = rate, user
    return best_rate, best_user


@compiled
def _couple_by_inverse(R: Complex, B: Complex, ridge: Real, kind: int, received: Real) -> bool:
    """received[j, k] = |u_jᵀw_k|²/‖w_k‖², from RB = I − diag(d)B. False if B is too large."""
    n = ridge.size
    for k in range(n):
        if kind == MRT:
            for j in range(n):
                received[j, k] = R[k, j].real ** 2 + R[k, j].imag ** 2
            continue
        if not B[k, k].real < _WELL_CONDITIONED:
            return False
        wanted, shrinkage = 0.0, 0.0
        for j in range(n):
            wanted += R[k, j].real * B[k, j].real + R[k, j].imag * B[k, j].imag
            spill = 0.0 if j == k else ridge[j] * (B[k, j].real ** 2 + B[k, j].imag ** 2)
            shrinkage += spill
            received[j, k] = ridge[j] * spill
        received[k, k] = wanted**2
        scale = 1 / (B[k, k].real * wanted - shrinkage)
        for j in range(n):
            received[j, k] *= scale
    return True


@compiled
def _couple_by_beams(U: Complex, users: Indices, ridge: Real, received: Real) -> None:
    """The same from the beams themselves, which holds for any set."""
    own = np.empty((U.shape[0], users.size), np.complex128)
    for m in range(U.shape[0]):
        for j in range(users.size):
            own[m, j] = U[m, users[j]]
    W = regularised(own, ridge)
    power, energy = squared(np.dot(own.T, W)), column_power(W)
    for k in range(users.size):
        for j in range(users.size):
            received[k, j] = power[k, j] / energy[j]
