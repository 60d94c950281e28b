"""How often each 95% interval of the summary covers the truth (docs/statistics.md).

Each case is simulated once at length, and that pool's value is the truth. A run is a random
subset of the pool's drops, or one stretch of a long drop. An interval is judged if a tenth of the
runs give it, and is marked if it covers in fewer than 90 of 100. The exit code is 1 if chance
cannot explain such a shortfall.
"""

import argparse
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import simulator
from simulator.analysis.statistics.confidence import Estimate
from simulator.analysis.statistics.metrics import Targets
from simulator.analysis.statistics.selection import EVERYTHING, Groups
from simulator.analysis.statistics.summary import measure
from simulator.log.reader import LogReader

POOL_DROPS, RUN_DROPS = 1000, (2, 5, 10, 20, 40, 100)
PLACEMENTS, STRETCHES, STRETCH_INTERVALS = 3, 40, 100
SEED = 100
TARGETS = Targets(outage_rate=0.5)

_BASE = {
    "base_station": {"antennas": 8},
    "users": {"count": 12},
    "pilots": {"estimator": "mmse", "power_dbm": 23},
    "cell": {"radius_m": 120},
    "frame": {"downlink_slots": 2, "pilot_symbols_per_slot": 168},
    "schemes": {
        "rzf": {"type": "rzf", "selection": "sus", "select": 3, "fairness": "proportional"},
        "mrt": {"type": "mrt", "select": 3},
    },
}


def _traffic(packets_per_s: float, **more: Any) -> dict[str, Any]:
    leaving = {"users": [0, 1], "model": "poisson", "packets_per_s": packets_per_s, "leave_s": 0.04}
    flow = {"model": "poisson", "packets_per_s": packets_per_s, "groups": [leaving], **more}
    return {"traffic": flow, "link": {"model": "nr"}}


#: The changes to the base, and the intervals of a drop.
CASES: dict[str, tuple[dict[str, Any], int]] = {
    "path loss": ({"eavesdroppers": {"count": 1}}, 20),
    "light load": (_traffic(100), 40),
    "deadlines": (_traffic(250, deadline_ms=10), 40),
    "saturation": (_traffic(380), 40),
}


class Pool(LogReader):
    """Keeps the packets in memory, since every run reads them."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._by_drop: dict[str, dict[str, list[np.ndarray]]] = {}
        for scheme in self.schemes:
            if pieces := list(super().packets(scheme)):
                whole = {key: np.concatenate([each[key] for each in pieces]) for key in pieces[0]}
                cuts = np.searchsorted(whole["drop"], np.arange(1, self.drops))
                self._by_drop[scheme] = {key: np.split(v, cuts) for key, v in whole.items()}

    def packets(
        self, scheme: str, drops: Sequence[int] | None = None, file: Any = None
    ) -> Iterator[dict[str, np.ndarray]]:
        chosen, parts = drops or range(self.drops), self._by_drop[scheme]
        yield {key: np.concatenate([parts[key][drop] for drop in chosen]) for key in parts}


def pool(folder: Path, case: str, seed: int, drops: int, intervals: int) -> Pool:
    path = folder / f"{case}-{seed}-{drops}.h5"
    scenario: dict[str, Any] = _BASE | CASES[case][0] | {"seed": seed}
    if drops == 1 and "traffic" in scenario:  # stretches must be alike, so nobody leaves
        scenario["traffic"] = scenario["traffic"] | {"groups": []}
    if not path.exists():
        simulator.run(scenario | {"run": {"drops": drops, "intervals": intervals}}, path, workers=1)
    return Pool(path)


def estimates(log: Pool, groups: Groups) -> dict[tuple[str, str], Estimate]:
    """By metric, of both schemes and of their difference."""
    first, second = (each.estimates for each in measure(log, EVERYTHING, groups, TARGETS).values())
    found = {"rzf": first, "mrt": second, "mrt-rzf": {k: second[k] - first[k] for k in first}}
    return {(key, name): each for name, own in found.items() for key, each in own.items()}


def runs_of(folder: Path, case: str, count: int) -> Iterator[tuple[int, Pool, list[Groups]]]:
    """The drops of a run, a pool, and runs from it."""
    rng, intervals = np.random.default_rng(0), CASES[case][1]
    for seed in range(SEED, SEED + PLACEMENTS):
        log = pool(folder, case, seed, 1, STRETCHES * STRETCH_INTERVALS)
        starts = range(0, log.intervals, STRETCH_INTERVALS)
        yield 1, log, [Groups(np.array([0]), at, np.array([at + starts.step])) for at in starts]
    log = pool(folder, case, SEED, POOL_DROPS, intervals)
    for drops in RUN_DROPS:
        subsets = (np.sort(rng.choice(POOL_DROPS, drops, replace=False)) for _ in range(count))
        yield drops, log, [Groups(some, 0, np.full(drops, intervals)) for some in subsets]


def tally(folder: Path, case: str, count: int) -> dict[tuple[str, str, int], np.ndarray]:
    """By metric, scheme and drops: the runs, those with an interval, and those that cover."""
    found: dict[tuple[str, str, int], np.ndarray] = defaultdict(lambda: np.zeros(3, int))
    for drops, log, runs in runs_of(folder, case, count):
        truth = estimates(log, Groups.of(EVERYTHING, log))
        for groups in runs:
            for key, estimate in estimates(log, groups).items():
                ends, true = estimate.interval(), truth[key].value
                if true is not None:
                    found[*key, drops] += 1, bool(ends), bool(ends and ends[0] <= true <= ends[1])
    return found


def print_case(case: str, found: dict[tuple[str, str, int], np.ndarray]) -> int:
    """The worst of the two schemes and their difference. Returns how many clearly fall short."""
    sizes, short = (1, *RUN_DROPS), 0
    print(f"\n{case + '; drops:':24}", *(f"{drops:>9}" for drops in sizes))
    for metric in dict.fromkeys(key[0] for key in found):
        cells = []
        for drops in sizes:
            rows = [row for (key, _, size), row in found.items() if (key, size) == (metric, drops)]
            judged = [
                (covering / given, given) for runs, given, covering in rows if given >= runs / 10
            ]
            share, given = min(judged, default=(1, 0))
            short += bool(stats.binom.cdf(round(share * given), given, 0.9) < 0.05)
            cells.append(f"{'!' * int(share < 0.9)}{100 * share:.0f}/{given}" if given else "-")
        print(f"{metric:24}", *(f"{cell:>9}" for cell in cells), flush=True)
    return short


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="for each number of drops")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the pools for next time")
    arguments = parser.parse_args()
    print("Covering of 100 / runs with an interval. - is withheld, and ! falls short.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        short = sum(print_case(case, tally(folder, case, arguments.runs)) for case in CASES)
    print(f"\n{short} fall short by more than chance explains.")
    return int(short > 0)


if __name__ == "__main__":
    sys.exit(main())
