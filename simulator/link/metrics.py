"""What each user receives: power, SINR, rate, leakage and RSS, on the true channel."""

import math

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder, Real
from simulator.jit import compiled

#: The rows of a slot's figures, an array of shape (4, K).
FIGURES = ("power", "sinr", "rate", "leakage")
POWER, SINR, RATE, LEAKAGE = range(4)


@compiled
def evaluate(
    H: Channel, V: Precoder, noise: PerUser, unit: PerUser, beta: float, out: Real
) -> float:
    """Fill `out` with the FIGURES of one slot, and return its RSS. With G = HᵀV:

    a selected user has sinr = |G_kk|² / (σ_k² + Σ_{j≠k} |G_kj|²), any other leakage = Σ_j |G_kj|²,
    and RSS = ‖diag(unit) G − β diag(selected)‖² / K (Asaad et al., sections II-B and V-A).
    """
    antennas, users = V.shape
    out[:] = 0
    power = out[POWER]
    for m in range(antennas):
        for k in range(users):
            power[k] += V[m, k].real ** 2 + V[m, k].imag ** 2
    served = np.flatnonzero(power != 0)
    if served.size == 0:
        return 0.0
    beams = np.empty((antennas, served.size), np.complex128)
    for m in range(antennas):
        for j in range(served.size):
            beams[m, j] = V[m, served[j]]
    G = np.dot(H.T, beams)

    rss = 0.0
    for k in range(users):
        wanted, others = 0j, 0.0
        for j in range(served.size):
            if served[j] == k:
                wanted = G[k, j]
            else:
                others += G[k, j].real ** 2 + G[k, j].imag ** 2
        rss += unit[k] ** 2 * others
        if power[k] == 0:
            out[LEAKAGE, k] = others
        else:
            out[SINR, k] = (wanted.real**2 + wanted.imag**2) / (noise[k] + others)
            out[RATE, k] = math.log1p(out[SINR, k]) / math.log(2)
            rss += (unit[k] * wanted.real - beta) ** 2 + (unit[k] * wanted.imag) ** 2
    return rss / users


@compiled
def evaluate_batch(
    H: Complex, V: Complex, noise: PerUser, unit: Real, beta: float, out: Real, rss: Real
) -> None:
    """`evaluate` over (interval, slot). A slot axis of length 1 holds for the whole interval."""
    for i in range(out.shape[0]):
        for s in range(out.shape[1]):
            if s >= H.shape[1] and s >= V.shape[1]:
                out[i, s], rss[i, s] = out[i, 0], rss[i, 0]
            else:
                channel, precoder = H[i, s % H.shape[1]], V[i, s % V.shape[1]]
                rss[i, s] = evaluate(channel, precoder, noise, unit[i], beta, out[i, s])


@compiled
def predicted_sinr(
    estimate: Channel, V: Precoder, users: Indices, noise: PerUser, error: PerUser, power: PerUser
) -> Real:
    """The served users' SINR as the base station expects it: estimation error counts as noise."""
    antennas = V.shape[0]
    channels = np.empty((users.size, antennas), np.complex128)
    beams = np.empty((antennas, users.size), np.complex128)
    for m in range(antennas):
        for j in range(users.size):
            channels[j, m], beams[m, j] = estimate[m, users[j]], V[m, users[j]]
    sinr, total = np.empty(users.size), power.sum()
    if users.size == 0:
        return sinr
    G = np.dot(channels, beams)
    for k in range(users.size):
        others = noise[users[k]] + total * error[users[k]]
        for j in range(users.size):
            if j != k:
                others += G[k, j].real ** 2 + G[k, j].imag ** 2
        sinr[k] = (G[k, k].real ** 2 + G[k, k].imag ** 2) / others
    return sinr
