"""What workers gain, and what a study costs beyond its simulation. These take minutes."""

import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import simulator
from benchmarks.timing import DENSE_CELL, command_cost, dense_cell, seconds


def workers() -> Iterator[tuple[str, str]]:
    dense_cell({"run.intervals": 2})()  # fills the compiler's cache
    sweeps = {
        "the paper's scenario A, 16 drops": (DENSE_CELL.with_name("paper_a.toml"), "run.drops=16"),
        "60 dense cells, which log 2.5 GB": (DENSE_CELL, f"sweep.seed={list(range(60))}"),
    }
    for name, (scenario, change) in sweeps.items():
        times = []
        for count in (1, 2):
            with tempfile.TemporaryDirectory() as folder:
                options = "-o", folder, f"--set={change}", f"--workers={count}"
                times.append(command_cost(scenario, *options)[0])
        what = f"two workers over one: {name}, {times[0]:.0f} s on one"
        yield what, f"{times[0] / times[1]:.2f} times as fast"


def tasks() -> Iterator[tuple[str, str]]:
    tiny = ["--set=base_station.antennas=4", "--set=users.count=4", "--set=schemes.*.select=2"]
    memory = []
    for points in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            sweep = f"--set=sweep.seed={list(range(points))}", "--set=run.intervals=4"
            elapsed, megabytes = command_cost(
                DENSE_CELL, "-o", folder, *tiny, *sweep, "--workers=1"
            )
        memory.append(megabytes)
    yield "a sweep of 1,000 tiny points", f"{elapsed:.0f} s, {memory[1]:.0f} MB"
    yield "its peak memory over that of 100 points", f"{memory[1] / memory[0]:.2f} times"

    with tempfile.TemporaryDirectory() as folder:
        before, theirs = time.process_time(), _children_seconds()
        simulator.run(DENSE_CELL, Path(folder, "a.h5"), overrides={"run.drops": 6}, workers=2)
        share = (_children_seconds() - theirs) / (time.process_time() - before)
    yield (
        "dense cells: workers' processor time over that of the writer and scheduler",
        f"{share:.0f} times",
    )


def update() -> Iterator[tuple[str, str]]:
    finished = {"low_leakage": {"type": "low_leakage", "select": 4, "leakage_budget": 0.03}}
    added = {"mrt": {"type": "mrt", "select": 4}}
    for drops, intervals in ((8, 250), (500, 4)):
        cell = {
            "base_station": {"antennas": 16},
            "users": {"count": 16},
            "run": {"drops": drops, "intervals": intervals},
        }
        run = partial(simulator.run, workers=1)
        with tempfile.TemporaryDirectory() as folder:
            old, study, alone = (Path(folder, f"{name}.h5") for name in ("old", "study", "alone"))
            run(cell | {"schemes": finished}, old)
            ratios = []
            for _ in range(6):
                shutil.copy(old, study)
                alone.unlink(missing_ok=True)
                adding = partial(run, cell | {"schemes": finished | added}, study, update=True)
                baseline = partial(run, cell | {"schemes": added}, alone)
                ratios.append(seconds(adding) / seconds(baseline))
        what = f"adding mrt to low_leakage over mrt alone, {drops} drops of {intervals} intervals"
        yield what, f"{statistics.median(ratios[1:]):.2f} times"


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system
