"""Beams and powers for a given set of users, within a power limit and a leakage limit.

In relative units (unit gains, unit power), with a_k the conjugate of terminal k's estimate:

    maximise Σ_k w_k log(1 + |a_kᴴx_k|² / (n_k + e_k‖X‖² + Σ_{j≠k} |a_kᴴx_j|²))
    subject to ‖X‖² ≤ 1 and tr(XᴴNX) ≤ B.

A price μ merges the limits into tr(Xᴴ(I + μN)X) ≤ 1 + μB. By uplink–downlink duality the beams are
then the MMSE receivers of a virtual uplink with noise covariance I + μN and powers q, where
Σ n_k q_k = 1 + μB. The iteration has the stationary points of WMMSE. It moves only q and μ.

Moving both at once is fastest, but the optimum can repel q at a fixed μ, and the two then circle
it. So after a few steps q moves only when μ has brought both limits within the tolerance.
"""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.jit import compiled
from simulator.precoding.sinr import disturbance, squared

LOADING = 1e-13  # of a matrix's diagonal: keeps it invertible for identical users at any SNR
_PRICE_RANGE = 1e10  # beyond it, I + μN is one of its two terms to working precision
_JOINT_ITERATIONS = 8  # in which q and μ move together
_MOST_ITERATIONS = 200
_LONGEST_STEP = 3.0  # in log μ


@compiled
def _receivers(Z: Complex, covariance: Real, q: Real) -> tuple[Complex, Real]:
    """Columns √q_k C⁻¹z_k for C = diag(covariance) + Σ q_k z_k z_kᴴ, and each 1 / (1 + SINR_k)."""
    modes, terminals = Z.shape
    whitened, adjoint = np.empty_like(Z), np.empty((terminals, modes), np.complex128)
    amplitude = np.sqrt(q)
    for m in range(modes):
        inverse = 1 / covariance[m]
        for k in range(terminals):
            z = Z[m, k] * amplitude[k]
            whitened[m, k], adjoint[k, m] = z * inverse, z.conjugate()
    gram = np.dot(adjoint, whitened)
    for k in range(terminals):
        gram[k, k] = 1 + gram[k, k].real * (1 + LOADING)
    errors = np.ascontiguousarray(np.linalg.inv(gram))
    mse = np.empty(terminals)
    for k in range(terminals):
        mse[k] = abs(errors[k, k])
    return np.dot(whitened, errors), mse


@compiled
def _costs(F: Complex, spectrum: Real, column_power: Real) -> tuple[float, float]:
    """‖X‖² and tr(XᴴNX), where x_k = √column_power_k · f_k."""
    power, leakage = 0.0, 0.0
    for m in range(F.shape[0]):
        row = 0.0
        for k in range(column_power.size):
            row += column_power[k] * (F[m, k].real ** 2 + F[m, k].imag ** 2)
        power += row
        leakage += row * spectrum[m]
    return power, leakage


@compiled
def optimise_beams(
    Z: Complex,
    spectrum: Real,
    limit: float,
    weights: Real,
    noise: Real,
    error: Real,
    eavesdropper_snr: Real,
    shares: Real,
    price: float,
    tolerance: float,
) -> tuple[Complex, Real, Real, float, float]:
    """Iterate from `shares` (n_k q_k, to sum to 1) and `price`, in the eigenbasis of N.

    Z is modes × (L + E): the served users, then the eavesdroppers. `spectrum` holds the
    eigenvalues of N, and `limit` is B. An eavesdropper has the price μ, plus the virtual power of
    a user with its SNR and an average share.

    Returns X (modes × L, up to a factor), the new shares, each user's demand, μ, and the
    multiplier ν of the merged limit. A demand of 1 or less means that water-filling gives that
    user nothing.
    """
    users = weights.size
    adjoint = np.ascontiguousarray(Z[:, :users].T.conj())
    q, covariance, shares = np.empty(Z.shape[1]), np.empty(spectrum.size), shares.copy()
    column_power, demand, wanted = np.empty(users), np.empty(users), np.empty(users)
    scale = spectrum.max() + limit
    step, reach, last_imbalance = 0.0, 1.0, 0.0
    for iteration in range(_MOST_ITERATIONS):
        price = min(max(price * np.exp(step), 1 / (_PRICE_RANGE * scale)), _PRICE_RANGE / scale)
        total, ridge = 1 + price * limit, 1.0
        for k in range(users):
            q[k] = total * shares[k] / noise[k]
            ridge += q[k] * error[k]
        for e in range(eavesdropper_snr.size):
            q[users + e] = price + total * eavesdropper_snr[e] / users
        for m in range(spectrum.size):
            covariance[m] = ridge + price * spectrum[m]
        F, mse = _receivers(Z, covariance, q)
        for k in range(users):
            column_power[k] = weights[k] / mse[k]
        power, leakage = _costs(F, spectrum, column_power)
        level = (power + price * leakage) / total
        power, leakage = power / level, leakage / (level * limit)

        G = np.dot(adjoint, F)
        received = squared(G)
        for k in range(users):
            for j in range(users):
                received[k, j] *= column_power[j] / level
            unwanted = disturbance(received, k, k, noise[k] + error[k] * power)
            wanted[k] = weights[k] * np.sqrt(q[k]) * abs(G[k, k]) * noise[k] / unwanted
        wanted_sum, change, excess = wanted.sum(), 0.0, max(power, leakage)
        move = iteration < _JOINT_ITERATIONS or excess < 1 + tolerance
        for k in range(users):
            share = max(wanted[k] / wanted_sum, 1e-30)
            demand[k] = share / (shares[k] * mse[k])
            change += abs(share - shares[k])
            if move:
                shares[k] = share

        if iteration > 0 and excess < 1 + tolerance and change < 3 * tolerance:
            break
        # A secant step on log(leakage / power), whose slope in log μ lies between −2 and 0.
        imbalance = np.log(max(leakage / power, 1e-30))
        if step != 0:
            reach = 1 / min(max((last_imbalance - imbalance) / step, 1 / (3 * reach)), 2.0)
        step, last_imbalance = 0.0, imbalance
        if excess > 1 + tolerance / 2 and (iteration < _JOINT_ITERATIONS or not move):
            step = min(max(reach * imbalance, -_LONGEST_STEP), _LONGEST_STEP)

    X = np.empty((spectrum.size, users), np.complex128)
    for k in range(users):
        amplitude = np.sqrt(column_power[k] / level)
        for m in range(spectrum.size):
            X[m, k] = F[m, k] * amplitude
    return X, shares, demand, price, level
