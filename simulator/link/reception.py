"""What each user receives, once all beams of a slot are known (Asaad et al., II-B and V-A)."""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, inverse_or_zero
from simulator.jit import compiled
from simulator.precoding.beams import Beams, group_starts, row_power
from simulator.radio.geometry.link_table import SlotChannel

#: The rows of a sub-band's metrics, an array of shape (6, U).
METRICS = ("power", "sinr", "rate", "leakage", "interference", "own_interference")
POWER, SINR, RATE, LEAKAGE, INTERFERENCE, OWN_INTERFERENCE = range(6)


class Receivers(NamedTuple):
    """The users' side. `unit` and `beta` only define the residual sum of squares."""

    serving: Indices
    noise: PerUser
    unit: PerUser
    beta: float


class Received(NamedTuple):
    """What a slot's beams have brought the users."""

    beams: Beams
    by_subband: Real  # (F, metric, U)
    metrics: Real  # (metric, U), over the whole band
    rss: float
    secrecy_rate: PerUser | None


def receive(channel: SlotChannel, beams: Beams, users: Receivers) -> tuple[Real, float]:
    """The METRICS, (F, 6, U), and the sub-bands' mean residual sum of squares.

    Beam j brings user k the power |h_kᵀv_j|². Leakage is what a user who is not selected receives
    from its own cell, and interference what any user receives from the others. A cell without a
    link to a user brings its power times the gain. With G = HᵀV within each cell,
    RSS = ‖diag(unit) G − β diag(selected)‖² / U.
    """
    return _receive(*channel, *beams, *users)


def whole_band(metrics: Real) -> Real:
    """Means over the sub-bands. The SINR is the one which gives the rate on the user's share."""
    if len(metrics) == 1:
        return metrics[0]
    share = (metrics[:, POWER] != 0).mean(axis=0)
    means: Real = metrics.mean(axis=0)
    means[SINR] = np.expm1(np.log(2) * means[RATE] * inverse_or_zero(share))
    return means


@compiled
def _receive(
    channel: Complex,
    terminal: Indices,
    link_starts: Indices,
    unlinked_gain: Real,
    cell: Indices,
    subband: Indices,
    user: Indices,
    vectors: Complex,
    serving: Indices,
    noise: PerUser,
    unit: PerUser,
    beta: float,
) -> tuple[Real, float]:
    antennas = vectors.shape[1]
    metrics = np.zeros((len(channel), len(METRICS), serving.size))
    row_of = np.full((len(channel), serving.size), -1)
    for row in range(user.size):
        metrics[subband[row], POWER, user[row]] = row_power(vectors, row)
        row_of[subband[row], user[row]] = row
    signal = np.zeros(user.size)
    rss = 0.0
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        first = starts[group]
        beams = starts[group + 1] - first
        mast = cell[first]
        out = metrics[subband[first]]
        linked = terminal[link_starts[mast] : link_starts[mast + 1]]
        flat = channel[
            subband[first], antennas * link_starts[mast] : antennas * link_starts[mast + 1]
        ]
        parts = _products(flat.reshape(antennas, linked.size), vectors[first : first + beams])
        heard = _total_power(parts)
        for link, k in enumerate(linked):
            own = row_of[subband[first], k] - first
            if serving[k] != mast:
                out[INTERFERENCE, k] += heard[link]
            elif own < 0:
                out[LEAKAGE, k] = heard[link]
                rss += unit[k] ** 2 * heard[link]
            else:
                wanted = _amplitude(parts, own, link)
                signal[first + own] = wanted.real**2 + wanted.imag**2
                others = 0.0
                for j in range(beams):
                    amplitude = _amplitude(parts, j, link)
                    others += (amplitude.real**2 + amplitude.imag**2) * (j != own)
                out[OWN_INTERFERENCE, k] = others
                rss += (unit[k] * wanted.real - beta) ** 2 + (unit[k] * wanted.imag) ** 2
                rss += unit[k] ** 2 * out[OWN_INTERFERENCE, k]
        if len(unlinked_gain):
            sent = 0.0
            for row in range(first, first + beams):
                sent += out[POWER, user[row]]
            for k in range(serving.size):
                out[INTERFERENCE, k] += sent * unlinked_gain[mast, k]
    for row, k in enumerate(user):
        out = metrics[subband[row]]
        out[SINR, k] = signal[row] / (noise[k] + out[INTERFERENCE, k] + out[OWN_INTERFERENCE, k])
        out[RATE, k] = math.log1p(out[SINR, k]) / math.log(2)
    return metrics, rss / serving.size / len(channel)


@compiled
def _products(H: Complex, vectors: Complex) -> Real:
    """The four real products in each v_jᵀh_k, as a 2×2 block. BLAS is faster on real matrices."""
    parts = np.empty((2 * len(vectors), len(H)))
    for j in range(len(vectors)):
        for m in range(len(H)):
            parts[2 * j, m] = vectors[j, m].real
            parts[2 * j + 1, m] = vectors[j, m].imag
    return np.dot(parts, H.view(np.float64))


@compiled
def _amplitude(parts: Real, beam: int, link: int) -> complex:
    row = np.uint64(2 * beam)  # unsigned, to spare the test for a negative index
    column = np.uint64(2 * link)
    one = np.uint64(1)
    real = parts[row, column] - parts[row + one, column + one]
    imag = parts[row, column + one] + parts[row + one, column]
    return complex(real, imag)


@compiled
def _total_power(parts: Real) -> Real:
    """Of all beams, at each link."""
    heard = np.zeros(parts.shape[1] // 2)
    for j in range(len(parts) // 2):
        of_real = parts[2 * j]
        of_imag = parts[2 * j + 1]
        for link in range(heard.size):
            real = of_real[2 * link] - of_imag[2 * link + 1]
            imag = of_real[2 * link + 1] + of_imag[2 * link]
            heard[link] += real * real + imag * imag
    return heard
