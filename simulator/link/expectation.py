"""The SINR that a mast expects of its own beams, which sets the MCS."""

import math

import numpy as np

from simulator.arrays import Complex, Indices, Real
from simulator.jit import compiled
from simulator.precoding.beams import Beams, group_starts, row_power
from simulator.radio.training.belief import Belief, Fit

# The lowest tenth of a standard normal number, and of an exponential one with a mean of 1.
_NORMAL_TENTH = -1.2816
_EXPONENTIAL_TENTH = 0.1054


def expected_sinr(beams: Beams, belief: Belief, fit: Fit, noise: Real) -> Real:
    """For each beam, with h_k = scale_k ĥ_k + the pilots' error + a drift. `noise` is (F, U).

    The pilots' error counts as noise. Through the drift, the other beams interfere and the user's
    own beam fades. Its signal is taken at the lowest tenth of that fading. The drift has the
    directions of the user's scattering.
    """
    through = np.empty((2, 0))
    if belief.scattering is not None:
        through = belief.scattering(
            beams.user, beams.vectors, group_starts(beams.cell, beams.subband)
        )
    return _expected_sinr(*beams, belief.estimate, *fit, through, noise)


@compiled
def _expected_sinr(
    cell: Indices,
    subband: Indices,
    user: Indices,
    vectors: Complex,
    estimate: Complex,
    scale: Real,
    error: Real,
    drift: Real,
    through: Real,
    noise: Real,
) -> Real:
    sinr = np.empty(user.size)
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        first = starts[group]
        count = starts[group + 1] - first
        f = subband[first]
        H = np.empty((vectors.shape[1], count), np.complex128)
        for m in range(len(H)):
            for j in range(count):
                H[m, j] = estimate[f, m, np.uint64(user[first + j])]
        G = np.dot(vectors[first : first + count], H)  # (beam, user)
        total = 0.0
        for j in range(count):
            sinr[first + j] = row_power(vectors, first + j)
            total += sinr[first + j]
        for i in range(count):
            row = first + i
            k = user[row]
            own = through[0, row] if through.size else sinr[row]
            others = through[1, row] if through.size else total - own
            disturbance = noise[f, k] + total * error[f, k] + drift[f, k] * others
            for j in range(count):
                if j != i:
                    disturbance += scale[f, k] ** 2 * (G[j, i].real ** 2 + G[j, i].imag ** 2)
            signal = lowest_tenth(scale[f, k] * abs(G[i, i]), drift[f, k] * own)
            sinr[row] = signal / disturbance
    return sinr


@compiled
def lowest_tenth(mean: float, variance: float) -> float:
    """Of |x|² for x ~ CN(mean, variance). It is exact where either of the two is far the larger."""
    amplitude = max(mean + _NORMAL_TENTH * math.sqrt(variance / 2), 0.0)
    return amplitude**2 + _EXPONENTIAL_TENTH * variance
