"""95% confidence intervals for means of correlated slots."""

import numpy as np
from scipy.special import stdtrit

from simulator.arrays import Real

#: A drop is cut into at most this many batches of whole intervals.
MOST_BATCHES = 32
LEAST_BATCHES = 4


def t_interval(samples: Real, centre: float) -> list[float] | None:
    """Student's interval around `centre`, from independent samples of the same figure."""
    if samples.size < 2:
        return None
    half = stdtrit(samples.size - 1, 0.975) * samples.std(ddof=1) / np.sqrt(samples.size)
    return [float(centre - half), float(centre + half)]


def batch_interval(batches: Real, centre: float) -> list[float] | None:
    """The same from consecutive batch means, merged in pairs while neighbours are correlated."""
    while batches.size >= 2 * LEAST_BATCHES:
        deviation = batches - batches.mean()
        if deviation[1:] @ deviation[:-1] <= 0.1 * (deviation @ deviation):
            break
        batches = batches[: batches.size // 2 * 2].reshape(-1, 2).mean(axis=1)
    return t_interval(batches, centre) if batches.size >= LEAST_BATCHES else None
