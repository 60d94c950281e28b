"""What workers gain, and what a study costs beyond its simulation. These take minutes."""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import simulator
from benchmarks.timing import DENSE_CELL, command_cost, dense_cell


def workers() -> Iterator[tuple[str, str]]:
    dense_cell({"run.intervals": 2})()  # fills the compiler's cache
    sweeps = {
        "the paper's scenario A, 16 drops": (DENSE_CELL.with_name("paper_a.toml"), "run.drops=16"),
        "60 dense cells, which log 2.5 GB": (DENSE_CELL, f"sweep.seed={list(range(60))}"),
    }
    for name, (scenario, change) in sweeps.items():
        seconds = []
        for count in (1, 2):
            with tempfile.TemporaryDirectory() as folder:
                options = "-o", folder, f"--set={change}", f"--workers={count}"
                seconds.append(command_cost(scenario, *options)[0])
        what = f"two workers over one: {name}, {seconds[0]:.0f} s on one"
        yield what, f"{seconds[0] / seconds[1]:.2f} times as fast"


def tasks() -> Iterator[tuple[str, str]]:
    tiny = ["--set=base_station.antennas=4", "--set=users.count=4", "--set=schemes.*.select=2"]
    memory = []
    for points in (100, 1000):
        with tempfile.TemporaryDirectory() as folder:
            sweep = f"--set=sweep.seed={list(range(points))}", "--set=run.intervals=4"
            seconds, megabytes = command_cost(
                DENSE_CELL, "-o", folder, *tiny, *sweep, "--workers=1"
            )
        memory.append(megabytes)
    yield "a sweep of 1,000 tiny points", f"{seconds:.0f} s, {memory[1]:.0f} MB"
    yield "its peak memory over that of 100 points", f"{memory[1] / memory[0]:.2f} times"

    with tempfile.TemporaryDirectory() as folder:
        before, theirs = time.process_time(), _children_seconds()
        simulator.run(DENSE_CELL, Path(folder, "a.h5"), overrides={"run.drops": 6}, workers=2)
        share = (_children_seconds() - theirs) / (time.process_time() - before)
    yield (
        "dense cells: workers' processor time over that of the writer and scheduler",
        f"{share:.0f} times",
    )


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system
