"""Weighted sum rate by weighted MMSE iterations (Christensen et al., 2008; Shi et al., 2011).

As in `kernels.beams`, U holds unit-norm estimates and snr_k = P‖ĥ_k‖²/σ_k². The beams W have
unit total power, so that sinr_k = |u_kᵀw_k|² / (Σ_{j≠k} |u_kᵀw_j|² + 1/snr_k).
"""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.jit import compiled
from simulator.precoding.kernels.beams import regularised
from simulator.precoding.linear import water_fill
from simulator.precoding.sinr import disturbance, squared

# The iteration never revives a beam of zero power, so at the start each gets a little.
_LEAST_SHARE = 1e-3
# A user whose ridge would pass this is switched off, before its numbers leave double precision.
_MOST_RIDGE = 1e100


def wmmse(U: Complex, snr: Real, weights: Real, max_iterations: int, tolerance: float) -> Complex:
    """Beams at a local maximum of Σ w_k log(1 + sinr_k): receivers and transmitters in turn."""
    basis, U = np.linalg.qr(U)  # the beams lie in a span of at most n dimensions
    U = np.ascontiguousarray(U)
    W = _start(U, snr, weights)
    rate, ridge, amplitude = receivers(U, W, snr, weights)
    for _ in range(max_iterations):
        proposal = transmitters(U, ridge, amplitude)
        new_rate, ridge, amplitude = receivers(U, proposal, snr, weights)
        if new_rate > rate:
            W = proposal
        if not new_rate > rate * (1 + tolerance):
            break
        rate = new_rate
    return basis.conj() @ _without_idle_beams(U, W, snr, weights)


@compiled
def receivers(U: Complex, W: Complex, snr: Real, weights: Real) -> tuple[float, Real, Complex]:
    """Σ w_k log(1 + sinr_k) in nats, and the ridge and amplitudes of the next beams.

    User k's MMSE receiver is a_k = (u_kᵀw_k)* / (all that it receives), and its error counts with
    q_k = w_k (1 + sinr_k) |a_k|². Then ridge_k = Σ_j (q_j / snr_j) / q_k and amplitude_k = 1/a_k.
    """
    n = snr.size
    G = np.dot(U.T, W)
    q, ridge, amplitude = np.empty(n), np.empty(n), np.empty(n, np.complex128)
    received, rate, price = squared(G), 0.0, 0.0
    for k in range(n):
        wanted, unwanted = received[k, k], disturbance(received, k, k, 1 / snr[k])
        rate += weights[k] * math.log1p(wanted / unwanted)
        q[k] = weights[k] * wanted / unwanted / (wanted + unwanted)
        amplitude[k] = G[k, k] * (1 + unwanted / wanted)
        price += q[k] / snr[k]
    for k in range(n):
        ridge[k] = price / q[k]
        if not ridge[k] < _MOST_RIDGE:
            ridge[k], amplitude[k] = _MOST_RIDGE, 0
    return rate, ridge, amplitude


def transmitters(U: Complex, ridge: Real, amplitude: Complex) -> Complex:
    """The beams of least weighted error: U*(R + diag(ridge))⁻¹ diag(amplitude), at unit power."""
    return _at_unit_power(regularised(U, ridge), amplitude)


@compiled
def _at_unit_power(W: Complex, amplitude: Complex) -> Complex:
    scaled, energy = np.empty(W.shape, np.complex128), 0.0
    for m in range(W.shape[0]):
        for k in range(W.shape[1]):
            scaled[m, k] = W[m, k] * amplitude[k]
            energy += scaled[m, k].real ** 2 + scaled[m, k].imag ** 2
    scale = 1 / math.sqrt(energy)
    for m in range(W.shape[0]):
        for k in range(W.shape[1]):
            scaled[m, k] *= scale
    return scaled


def _start(U: Complex, snr: Real, weights: Real) -> Complex:
    """RZF with equal or water-filled powers, whichever is better.

    At high SNR an iteration moves very little power between users, so the start must place it.
    """
    W = regularised(U, snr.size / snr)
    W /= np.linalg.norm(W, axis=0)
    gain = snr * np.abs(np.einsum("mk,mk->k", U, W)) ** 2
    filled = np.maximum(water_fill(gain, weights), _LEAST_SHARE * weights / weights.sum())
    starts = [_at_unit_power(W, np.sqrt(shares + 0j)) for shares in (np.ones(snr.size), filled)]
    return max(starts, key=lambda start: receivers(U, start, snr, weights)[0])


def _without_idle_beams(U: Complex, W: Complex, snr: Real, weights: Real) -> Complex:
    """Switch off each beam whose power is worth as much to the others.

    The iteration only lets such a beam fade. Its user would count as served, and leak nothing.
    """
    rate = receivers(U, W, snr, weights)[0]
    for k in np.linalg.norm(W, axis=0).argsort()[:-1]:
        fewer = _at_unit_power(W, (np.arange(snr.size) != k) + 0j)
        new_rate = receivers(U, fewer, snr, weights)[0]
        if new_rate >= rate * (1 - 1e-14):
            W, rate = fewer, new_rate
    return W
