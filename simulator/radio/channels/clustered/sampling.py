"""A channel is band-limited in time, so a few samples of it give all the instants of a window."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Real

#: No ray is off by more than this share of its amplitude, at any instant: −54 dB.
TOLERANCE = 0.002
_WINDOW_CYCLES = 2.0  # of the largest Doppler shift. More would save time and cost memory.
_WINDOW_INSTANTS = 128
_MOST_CYCLES, _MOST_INSTANTS = 24, 2048  # of one interval
_STRETCH = 0.8  # of the samples, from Chebyshev's points (0) to even ones (1)


class TimeSamples(NamedTuple):
    intervals: int  # of a window
    times_s: Real  # of the samples, from the window's start
    weights: np.ndarray | None  # (interval, instant, sample); None if the samples are the instants


@lru_cache(maxsize=16)
def sampling(
    doppler_hz: float, interval_s: float, instants_s: tuple[float, ...], antennas: int = 1
) -> TimeSamples:
    """The fewest samples from which least squares gives every tone within ±`doppler_hz`."""
    cycles, instants = doppler_hz * interval_s, np.array(instants_s)
    if intervals := _window(cycles, instants.size, antennas):
        times = (interval_s * np.arange(intervals)[:, None] + instants).ravel()
        shifts = doppler_hz * np.sin(np.linspace(0, np.pi / 2, 64 * math.ceil(cycles + 2)))
        wanted = _tones(shifts, times)
        for count in range(max(int(2 * cycles * intervals), 2), times.size):
            points = np.arcsin(_STRETCH * np.cos(np.pi * (np.arange(count) + 0.5) / count))
            samples = times[0] + np.ptp(times) * (1 - points / np.arcsin(_STRETCH)) / 2
            known = _tones(shifts, samples)
            weights = np.linalg.lstsq(known, wanted, rcond=1e-6)[0]
            if np.hypot(*np.split(known @ weights - wanted, 2)).max() < 0.98 * TOLERANCE:
                by_interval = weights.T.reshape(intervals, instants.size, count)
                return TimeSamples(
                    intervals, samples, np.ascontiguousarray(by_interval, np.float32)
                )
    return TimeSamples(1, instants, None)


def most_samples(cycles: float, instants: int, antennas: int = 1) -> int:
    """A quick bound, from an interval's cycles of the largest shift and its instants."""
    intervals = _window(cycles, instants, antennas)
    return min(int(2.5 * cycles * intervals) + 6, intervals * instants) if intervals else instants


def _window(cycles: float, instants: int, antennas: int) -> int:
    """In intervals, or 0 where no weights are sought. More antennas at a terminal shorten it."""
    if cycles > _MOST_CYCLES or instants > _MOST_INSTANTS:
        return 0
    return max(int(1 / max(cycles / _WINDOW_CYCLES, instants * antennas / _WINDOW_INSTANTS)), 1)


def _tones(shifts_hz: Real, times_s: Real) -> Real:
    angles = 2 * np.pi * np.outer(shifts_hz, times_s)
    return np.concatenate([np.cos(angles), np.sin(angles)])
