"""Beams of the highest signal-to-leakage-and-noise ratio (Sadek, Tarighat and Sayed, 2007).

Everything here rests on one M×M matrix, the cost of a beam: vᴴBv, with

    B = I + Σ_j q_j (ĥ_j* ĥ_jᵀ + C_j*),

where q_j is the price of power at terminal j, and C_j the covariance of its estimate's error.
L is B's Cholesky `factor`.
"""

import numpy as np
from scipy.linalg import blas, lapack

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder
from simulator.jit import compiled
from simulator.precoding.sinr import column_power

LOADING = 1e-14  # of B's trace: at any SNR, rounding leaves it positive definite


@compiled
def discount(noise: PerUser, error_power: PerUser, served: Indices) -> PerUser:
    """t_j = σ_j² / (σ_j² + Pε_j), over its mean among the served users: a factor on q_j.

    A user who hears much through its error gains little from a null, and must not flatten the
    others' beams. The result equals q_j = P/(n(σ_j² + Pε_j)) with C_j − ε_j I in the place of C_j.
    """
    share = np.empty(noise.size)
    for k in range(noise.size):
        share[k] = noise[k] / (noise[k] + error_power[k])
    mean = 0.0
    for k in served:
        mean += share[k] / served.size
    for k in range(noise.size):
        share[k] /= mean
    return share


@compiled
def robust_prices(noise: PerUser, error: PerUser, power: float, served: Indices) -> PerUser:
    """q = P/(nσ²) times the `discount` for the served users, and 0 for the others."""
    lowered = discount(noise, power * error, served)
    q = np.zeros(noise.size)
    for k in served:
        q[k] = power / (served.size * noise[k]) * lowered[k]
    return q


def cost_matrix(H: Channel, q: PerUser, errors: Complex | None = None) -> Complex:
    """B − I for these terminals, where `errors` is Σ q_j C_j."""
    total = (H * q) @ H.conj().T
    if errors is not None:
        total += errors
    return total.T  # the conjugate, since it is Hermitian


def slnr_beams(H: Channel, L: Complex) -> Precoder:
    """Unit-norm columns of B⁻¹Ĥ*. Where B holds only these users, with q = P/(nσ²), this is RZF."""
    W = np.ascontiguousarray(lapack.zpotrs(L, H.conj(), lower=1)[0])
    return W * column_power(W) ** -0.5


def slnr_gains(H: Channel, q: PerUser, L: Complex) -> PerUser:
    """ĥ_kᵀ(B − q_k ĥ_k* ĥ_kᵀ)⁻¹ĥ_k*: the SLNR of user k's best beam, per unit of its own price."""
    with_own = column_power(np.ascontiguousarray(blas.ztrsm(1.0, L, H.conj(), lower=1)))
    return with_own / np.maximum(1 - q * with_own, LOADING)  # Sherman and Morrison


def factor(cost: Complex) -> Complex:
    """L, with LLᴴ = B."""
    B = np.array(cost, order="F")
    diagonal = B.reshape(-1, order="F")[:: len(B) + 1].real
    diagonal += 1 + LOADING * diagonal.sum()
    return lapack.zpotrf(B, lower=1, overwrite_a=1, clean=1)[0]
