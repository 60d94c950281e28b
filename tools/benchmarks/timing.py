"""Side-by-side timing, for the benchmarks."""

import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import simulator
from simulator.study.execution.chunks import one_blas_thread

DENSE_CELL = Path(__file__).parents[2] / "scenarios/dense_cell.toml"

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


def simulation(scenario: dict[str, Any], changes: dict[str, Any]) -> Work:
    """A whole run, log included."""

    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            simulator.run(scenario, Path(folder, "log.h5"), overrides=changes, workers=1)

    return work


def dense_cell(changes: dict[str, Any], schemes: list[str] | None = None) -> Work:
    """200 intervals of the example, with all of its schemes or some."""
    scenario = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    scenario["schemes"] = {
        name: scenario["schemes"][name] for name in schemes or scenario["schemes"]
    }
    return simulation(scenario, {"run.intervals": 200} | changes)


def seconds(work: Work) -> float:
    with one_blas_thread():
        start = time.perf_counter()
        work()
        return time.perf_counter() - start


# A child's peak memory starts at its parent's, so a small process stands in between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


def process_cost(*words: object) -> tuple[float, float]:
    """The seconds and the peak megabytes of a Python process with these arguments. Linux only."""
    answer = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, words)])
    elapsed, megabytes = map(float, answer.split())
    return elapsed, megabytes


def command_cost(*words: object) -> tuple[float, float]:
    """The same for a quiet run of the simulator."""
    return process_cost("-m", "simulator", *words, "--quiet")


def ratio(work: Work, baseline: Work, rounds: int = 9) -> float:
    """The median of work / baseline over alternating runs, after one run each to warm up."""
    ratios = [seconds(work) / seconds(baseline) for _ in range(rounds + 1)]
    return statistics.median(ratios[1:])
