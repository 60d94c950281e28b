"""Weighted sum rate by weighted MMSE iterations (Christensen et al., 2008; Shi et al., 2011).

As in `kernels.beams`, U holds unit-norm estimates and snr_k = P‖ĥ_k‖²/σ_k². The beams W have
unit total power, so that sinr_k = |u_kᵀw_k|² / (Σ_{j≠k} |u_kᵀw_j|² + 1/snr_k).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from simulator.arrays import Channel, Complex, Real
from simulator.jit import compiled
from simulator.precoding.kernels.beams import ZF, BeamKind, regularised
from simulator.precoding.linear import unit_columns, water_fill
from simulator.precoding.selection import greedy
from simulator.precoding.sinr import disturbance, sinrs, squared
from simulator.precoding.slnr import cost_matrix

# The iteration never revives a beam of zero power, so at the start each gets a little.
_LEAST_SHARE = 1e-3
# A user whose ridge would pass this is switched off, before its numbers leave double precision.
_MOST_RIDGE = 1e100


#: From beams, their weighted rate and the function that gives the next beams.
_Step = Callable[[Complex], tuple[float, Callable[[], Complex]]]


def wmmse(U: Complex, snr: Real, weights: Real, max_iterations: int, tolerance: float) -> Complex:
    """Beams at a local maximum of Σ w_k log(1 + sinr_k): receivers and transmitters in turn."""
    basis, U = np.linalg.qr(U)  # the beams lie in a span of at most n dimensions
    U = np.ascontiguousarray(U)

    def step(W: Complex) -> tuple[float, Callable[[], Complex]]:
        rate, ridge, amplitude = receivers(U, W, snr, weights)
        return rate, lambda: transmitters(U, ridge, amplitude)

    starts = [_from_rzf(U, snr, weights), _from_greedy_zf(U, snr, weights)]
    if step(starts[1])[0] <= step(starts[0])[0]:
        del starts[1]
    ends = [_climb(step, start, max_iterations, tolerance) for start in starts]
    return basis.conj() @ max(ends, key=lambda W: step(W)[0])


def wmmse_with_errors(
    H: Channel,
    C: Complex,
    weights: Real,
    starts: Sequence[Complex],
    max_iterations: int,
    tolerance: float,
) -> Complex:
    """The same where user k also receives Σ_j w_jᵀ C_k w_j* through its estimate's error.

    H and C, which is (n, M, M), are scaled so that the noise and the power are 1.
    """
    flat = C.reshape(len(C), -1)

    def step(W: Complex) -> tuple[float, Callable[[], Complex]]:
        G, noise = H.T @ W, 1 + (flat @ (W @ W.conj().T).ravel()).real
        received = squared(G)
        sinr, total = sinrs(received, noise), noise + received.sum(axis=1)
        pull = weights * (1 + sinr) * G.diagonal() / total
        q = weights * sinr / total

        def following() -> Complex:
            B = cost_matrix(H, q, (q @ flat).reshape(C.shape[1:])) + q.sum() * np.eye(len(H))
            return _at_unit_power(np.asarray(np.linalg.solve(B, H.conj()), complex), pull)

        return float(weights @ np.log1p(sinr)), following

    return _climb(step, max(starts, key=lambda W: step(W)[0]), max_iterations, tolerance)


def _climb(step: _Step, W: Complex, max_iterations: int, tolerance: float) -> Complex:
    """Iterate, then switch off each beam whose power is worth as much to the others.

    The iteration only lets such a beam fade. Its user would count as served, and leak nothing.
    """
    rate, following = step(W)
    for _ in range(max_iterations):
        proposal, before = following(), rate
        new_rate, following = step(proposal)
        if new_rate > rate:
            W, rate = proposal, new_rate
        if not new_rate > before * (1 + tolerance):
            break
    for k in np.linalg.norm(W, axis=0).argsort()[:-1]:
        fewer = _at_unit_power(W, (np.arange(W.shape[1]) != k) + 0j)
        if (new_rate := step(fewer)[0]) >= rate * (1 - 1e-14):
            W, rate = fewer, new_rate
    return W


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


def _from_rzf(U: Complex, snr: Real, weights: Real) -> Complex:
    """RZF with equal or water-filled powers, whichever is better.

    At high SNR an iteration moves very little power between users, so the start must place it.
    """
    W = regularised(U, snr.size / snr)
    W /= np.linalg.norm(W, axis=0)
    gain = snr * np.abs(np.einsum("mk,mk->k", U, W)) ** 2
    filled = np.maximum(water_fill(gain, weights), _LEAST_SHARE * weights / weights.sum())
    starts = [_at_unit_power(W, np.sqrt(shares + 0j)) for shares in (np.ones(snr.size), filled)]
    return max(starts, key=lambda start: receivers(U, start, snr, weights)[0])


def _from_greedy_zf(U: Complex, snr: Real, weights: Real) -> Complex:
    """Water-filled ZF to a greedy subset. At high SNR the iteration hardly ever drops a user."""
    users = greedy(U, snr, weights, min(U.shape), BeamKind(ZF, filling=True))
    W, chosen = np.zeros(U.shape, complex), np.ascontiguousarray(U[:, users])
    beams = unit_columns(regularised(chosen, np.zeros(users.size)))
    gain = snr[users] * np.abs(np.einsum("mk,mk->k", chosen, beams)) ** 2
    W[:, users] = beams * np.sqrt(water_fill(gain, weights[users]))
    return W
