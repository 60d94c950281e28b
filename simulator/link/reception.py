"""What each user receives in one sub-band, once every cell's precoder is in."""

import math

import numpy as np

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder, Real
from simulator.jit import compiled
from simulator.precoding.sinr import disturbance, sinr

#: The rows of a slot's metrics, an array of shape (6, U).
METRICS = ("power", "sinr", "rate", "leakage", "interference", "own_interference")
POWER, SINR, RATE, LEAKAGE, INTERFERENCE, OWN_INTERFERENCE = range(6)


@compiled
def receive(
    H: Complex,
    V: Precoder,
    power: PerUser,
    serving: Indices,
    noise: PerUser,
    unit: PerUser,
    beta: float,
    out: Real,
) -> float:
    """Fill `out` with the METRICS, and return the RSS (Asaad et al., sections II-B and V-A).

    H is (C, M, U), and column u of V, whose power is given, is sent by u's serving cell. Leakage is
    what a user who is not selected receives from its own cell, and interference what any user
    receives from the others. With G = HᵀV within each cell,
    RSS = ‖diag(unit) G − β diag(selected)‖² / U.
    """
    users = power.size
    for k in range(users):
        for row in range(len(out)):
            out[row, k] = 0
        out[POWER, k] = power[k]
    beam, served, rss = np.full(users, -1), np.empty(users, np.int64), 0.0
    own = np.zeros((users, 2))  # what each served user gets of its own beam, and of its cell's rest
    for cell in range(len(H)):
        count = 0
        for k in range(users):
            if power[k] != 0 and serving[k] == cell:
                beam[k], served[count], count = count, k, count + 1
        if count == 0:
            continue
        by_beam, heard = np.empty((count, users)), np.zeros(users)
        parts = _products(H[cell], V, served[:count])
        for j in range(count):
            real, imag, row = parts[2 * j], parts[2 * j + 1], by_beam[j]
            for k in range(users):
                re, im = real[2 * k] - imag[2 * k + 1], real[2 * k + 1] + imag[2 * k]
                row[k] = re * re + im * im
            for k in range(users):
                heard[k] += row[k]
        received = by_beam.T
        for k in range(users):
            if serving[k] != cell:
                out[INTERFERENCE, k] += heard[k]
            elif beam[k] < 0:
                out[LEAKAGE, k] = heard[k]
                rss += unit[k] ** 2 * heard[k]
            else:
                j = beam[k]
                own[k, 0], own[k, 1] = received[k, j], disturbance(received, k, j, 0.0)
                re = parts[2 * j, 2 * k] - parts[2 * j + 1, 2 * k + 1]
                im = parts[2 * j, 2 * k + 1] + parts[2 * j + 1, 2 * k]
                rss += unit[k] ** 2 * own[k, 1] + (unit[k] * re - beta) ** 2 + (unit[k] * im) ** 2
    for k in range(users):
        if beam[k] >= 0:
            out[SINR, k] = sinr(own, k, 0, noise[k] + out[INTERFERENCE, k])
            out[OWN_INTERFERENCE, k] = own[k, 1]
            out[RATE, k] = math.log1p(out[SINR, k]) / math.log(2)
    return rss / users


@compiled
def _products(H: Channel, V: Precoder, beams: Indices) -> Real:
    """The four real products in each v_jᵀh_k, as a 2×2 block. BLAS is faster on real matrices."""
    parts = np.empty((2 * beams.size, len(V)))
    for j in range(beams.size):
        for m in range(len(V)):
            parts[2 * j, m], parts[2 * j + 1, m] = V[m, beams[j]].real, V[m, beams[j]].imag
    return np.dot(parts, H.view(np.float64))
