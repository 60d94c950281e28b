"""`summary` and `report` on a million slots of 64 users, against reading what they need."""

import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import command_cost, process_cost
from simulator.engine.chunk import Chunk
from simulator.engine.drop import Drop
from simulator.log.writer import LogWriter
from simulator.study.plan import make_plan

SLOTS, USERS, SLOTS_PER_INTERVAL = 1_000_000, 64, 8
_SIMULATED = 1250  # intervals
_ROUNDS = 5
_NETWORK = Path(__file__).parents[2] / "scenarios/urban_network.toml"

_SUMMED = ["time", "gain", *(f"schemes/mrt/{name}" for name in ("selected", "rate", "leakage"))]
_NEEDED = {"summary": _SUMMED, "report": [*_SUMMED, "schemes/mrt/sinr", "estimation_nmse"]}
_PLAIN_READ = """
import sys, h5py
with h5py.File(sys.argv[1]) as file:
    for data in (file[name] for name in sys.argv[2:]):
        if data.ndim == 1:
            data[:]
        else:
            for start in range(0, data.shape[1], 4096):
                data[0, start : start + 4096]
"""


def write_log(path: Path, slots: int) -> None:
    """One drop of MRT. The log's own writer repeats 10,000 simulated slots until it is full."""
    intervals = slots // SLOTS_PER_INTERVAL
    scenario = {
        "run": {"intervals": intervals},
        "base_station": {"antennas": 16},
        "users": {"count": USERS},
        "frame": {"downlink_slots": SLOTS_PER_INTERVAL},
        "pilots": {"estimator": "mmse"},
        "schemes": {"mrt": {"type": "mrt", "select": 16}},
    }
    (point,) = make_plan(scenario).points
    simulated = Drop(point.scenario, 0, point.inputs).advance(_SIMULATED).data
    writer = LogWriter(path, point.scenario, 0, "", fresh=True)
    rng = np.random.default_rng(0)
    for start in range(0, intervals, _SIMULATED):
        order = rng.permutation(USERS)  # so that the repeats differ
        data = {name: v[:, order] if v.ndim == 2 else v for name, v in simulated.items()}
        writer.write(Chunk(0, range(start, start + _SIMULATED), data, {}))
    writer.complete()


def _network_report() -> tuple[str, str]:
    """The urban example on 19 sites, with its six schemes."""
    changes = "network.sites=19", "users.per_cell=10", "run={intervals=20}"
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.h5")
        command_cost(_NETWORK, *(f"--set={each}" for each in changes), "-o", log, "--report")
        size = log.with_suffix(".html").stat().st_size
    return "the report of 57 cells, 570 users, six schemes and 40 slots", f"{size / 1e6:.1f} MB"


def analysis() -> Iterator[tuple[str, str]]:
    yield _network_report()
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.h5")
        write_log(log, SLOTS)
        for command, needed in _NEEDED.items():
            ratios, times, peaks = [], [], []
            # The plain read starts like the command: with the same imports.
            start_up = "import simulator.cli.main, simulator.analysis.results"
            start_up += ", simulator.analysis.report" * (command == "report")
            for _ in range(_ROUNDS):
                seconds, megabytes = process_cost("-m", "simulator", command, log)
                plain, _ = process_cost("-c", start_up + _PLAIN_READ, log, *needed)
                ratios.append(seconds / plain)
                times.append(seconds)
                peaks.append(megabytes)
            cost = (
                f"{statistics.median(ratios):.2f} times a plain read plus start-up, "
                f"{statistics.median(times):.1f} s, at most {max(peaks):.0f} MB"
            )
            if command == "report":
                cost += f", a file of {log.with_suffix('.html').stat().st_size / 1e6:.1f} MB"
            yield f"`{command}` of {SLOTS:,} slots and {USERS} users", cost
