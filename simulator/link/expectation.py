"""The SINR that a mast expects of its own beams, which sets the MCS."""

import math

import numpy as np

from simulator.arrays import Channel, PerUser, Precoder, Real
from simulator.jit import compiled
from simulator.precoding.sinr import column_power, squared
from simulator.radio.training.forecast import Fit

# The lowest tenth of a standard normal number, and of an exponential one with a mean of 1.
_NORMAL_TENTH = -1.2816
_EXPONENTIAL_TENTH = 0.1054


@compiled
def expected_sinr(
    estimate: Channel, V: Precoder, fit: Fit, scattered: Real, noise: PerUser
) -> PerUser:
    """For the n served users, with h_k = scale_k ĥ_k + the pilots' error + a drift.

    The pilots' error counts as noise. The drift has the scattered part's directions, through which
    beam j delivers `scattered[k, j]` to user k at unit variance. Through the drift, the other beams
    interfere and the user's own beam fades. Its signal is taken at the lowest tenth of that fading.
    """
    received = squared(np.dot(estimate.T, V))
    total = column_power(V).sum()
    sinr = np.empty(noise.size)
    for k in range(noise.size):
        disturbance = noise[k] + total * fit.error[k]
        for j in range(noise.size):
            if j != k:
                disturbance += fit.scale[k] ** 2 * received[k, j] + fit.drift[k] * scattered[k, j]
        fading = fit.drift[k] * scattered[k, k]
        amplitude = fit.scale[k] * math.sqrt(received[k, k]) + _NORMAL_TENTH * math.sqrt(fading / 2)
        sinr[k] = (max(amplitude, 0.0) ** 2 + _EXPONENTIAL_TENTH * fading) / disturbance
    return sinr
