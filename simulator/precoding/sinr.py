"""Who receives how much of which beam, and the SINR that follows (Asaad et al., section II-B).

`received[k, j]` is the power of beam j at user k.
These serve the searches for beams. The logged SINR comes from `link.reception`.
"""

import math

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder, Real
from simulator.jit import compiled


@compiled
def squared(G: Complex) -> Real:
    """|G|², entry by entry."""
    power = np.empty(G.shape)
    for k in range(G.shape[0]):
        for j in range(G.shape[1]):
            power[k, j] = G[k, j].real ** 2 + G[k, j].imag ** 2
    return power


@compiled
def column_power(V: Precoder) -> PerUser:
    """‖v_k‖²."""
    power = np.zeros(V.shape[1])
    for m in range(V.shape[0]):
        for k in range(V.shape[1]):
            power[k] += V[m, k].real ** 2 + V[m, k].imag ** 2
    return power


def received_power(H: Channel, V: Precoder) -> Real:
    """|h_kᵀv_j|²."""
    return squared(H.T @ V)


def total_received(H: Channel, V: Precoder) -> PerUser:
    """Σ_j |h_kᵀv_j|², through VVᴴ where that is smaller than the table of all users and beams."""
    if V.shape[1] <= 2 * len(V):
        return received_power(H, V).sum(axis=1)
    return np.einsum("mk,mk->k", H, V @ V.conj().T @ H.conj()).real


@compiled
def disturbance(received: Real, user: int, beam: int, noise: float) -> float:
    """The noise, and every beam but the user's own. With no beam of its own, `beam` is −1."""
    for j in range(received.shape[1]):
        if j != beam:
            noise += received[user, j]
    return noise


@compiled
def disturbance_of_each(received: Real, beams: Indices, noise: PerUser) -> PerUser:
    values = np.empty(noise.size)
    for k in range(noise.size):
        values[k] = disturbance(received, k, beams[k], noise[k])
    return values


@compiled
def sinr(received: Real, user: int, beam: int, noise: float) -> float:
    """|h_kᵀv_k|² / (σ_k² + Σ_{j≠k} |h_kᵀv_j|²)."""
    return received[user, beam] / disturbance(received, user, beam, noise)


@compiled
def sinrs(received: Real, noise: PerUser) -> PerUser:
    """Of every user, where user k has beam k."""
    values = np.empty(noise.size)
    for k in range(noise.size):
        values[k] = sinr(received, k, k, noise[k])
    return values


@compiled
def weighted_rate(received: Real, noise: PerUser, weights: PerUser) -> float:
    """Σ w_k log(1 + SINR_k), in nats."""
    rate = 0.0
    for k in range(noise.size):
        rate += weights[k] * math.log1p(sinr(received, k, k, noise[k]))
    return rate
