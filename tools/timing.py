"""Side-by-side timing, for the benchmarks."""

import statistics
import time
from collections.abc import Callable

import numpy as np

from simulator.study.blocks import one_blas_thread

Work = Callable[[], object]


def rayleigh(antennas: int, users: int, count: int = 1) -> np.ndarray:
    rng = np.random.default_rng(0)
    shape = (count, antennas, users)
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def floors(channels: np.ndarray) -> Work:
    """The unit of cost, once per channel: the smaller Gram product, and `eigh` of it."""

    def work() -> None:
        for H in channels:
            np.linalg.eigh(H.T @ H.conj() if H.shape[1] <= H.shape[0] else H.conj() @ H.T)

    return work


def seconds(work: Work) -> float:
    with one_blas_thread():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


def ratio(work: Work, baseline: Work, rounds: int = 9) -> float:
    """The median of work / baseline over alternating runs, after one run each to warm up."""
    ratios = [seconds(work) / seconds(baseline) for _ in range(rounds + 1)]
    return statistics.median(ratios[1:])
