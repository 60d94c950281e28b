"""The SINR that a mast expects of its own beams, which sets the MCS."""

import math

import numpy as np

from simulator.arrays import Complex, Indices, Real
from simulator.jit import compiled
from simulator.link.receivers import add_outer, amplitude_after, combiner, passed
from simulator.precoding.beams import Beams, group_starts, row_power
from simulator.radio.training.belief import Belief, Fit

# The lowest tenth of a standard normal number, and of an exponential one with a mean of 1.
_NORMAL_TENTH = -1.2816
_EXPONENTIAL_TENTH = 0.1054


def expected_sinr(beams: Beams, belief: Belief, fit: Fit, noise: Real, irc: bool) -> Real:
    """For each beam, with h_k = scale_k ĥ_k + the pilots' error + a drift. `noise` is (F, U·S).

    The pilots' error counts as noise. Through the drift, the other beams interfere and the user's
    own beam fades. Its signal is taken at the lowest tenth of that fading. The drift has the
    directions of the user's scattering. The user's receiver is expected to work on the estimates
    of the own cell's beams, with everything else white.
    """
    through = np.empty((2, 0))
    users = belief.by_antenna
    if users.scattering is not None:
        starts = group_starts(beams.cell, beams.subband)
        through = users.scattering(beams.stream // belief.streams, beams.vectors, starts)
    return _expected_sinr(*beams, users.estimate, *fit, through, noise, irc)


@compiled
def _expected_sinr(
    cell: Indices,
    subband: Indices,
    stream: Indices,
    vectors: Complex,
    estimate: Complex,
    scale: Real,
    error: Real,
    drift: Real,
    through: Real,
    noise: Real,
    irc: bool,
) -> Real:
    antennas = len(estimate) // len(noise)
    streams = noise.shape[1] // estimate.shape[2]
    sinr = np.empty(stream.size)
    Q = np.empty((antennas, antennas), np.complex128)
    room = np.empty_like(Q)
    u = np.empty(antennas, np.complex128)
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        first = starts[group]
        count = starts[group + 1] - first
        f = subband[first]
        H = np.empty((vectors.shape[1], count * antennas), np.complex128)
        for j in range(count):
            user = stream[first + j] // streams
            for n in range(antennas):
                for m in range(len(H)):
                    H[m, j * antennas + n] = estimate[f * antennas + n, m, user]
        G = np.dot(vectors[first : first + count], H).reshape(count, count, antennas)
        total = 0.0
        for j in range(count):
            sinr[first + j] = row_power(vectors, first + j)
            total += sinr[first + j]
        for i in range(count):
            row = first + i
            k = stream[row]
            own = through[0, row] if through.size else sinr[row]
            others = through[1, row] if through.size else total - own
            white = noise[f, k] + total * error[f, k] + drift[f, k] * others
            for n in range(antennas):
                for m in range(antennas):
                    Q[n, m] = white * (n == m)
            for j in range(count):
                if j != i:
                    add_outer(Q, G[j, i], scale[f, k] ** 2)
            combiner(Q, G[i, i], irc, room, u)
            signal = lowest_tenth(scale[f, k] * amplitude_after(u, G[i, i]), drift[f, k] * own)
            sinr[row] = signal / max(passed(Q, u), white)
    return sinr


@compiled
def lowest_tenth(mean: float, variance: float) -> float:
    """Of |x|² for x ~ CN(mean, variance). It is exact where either of the two is far the larger."""
    amplitude = max(mean + _NORMAL_TENTH * math.sqrt(variance / 2), 0.0)
    return amplitude**2 + _EXPONENTIAL_TENTH * variance
