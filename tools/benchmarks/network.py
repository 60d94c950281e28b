"""A network's memory, and the cost of a slot against its links: cells × users."""

import tempfile
import time
import timeit
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import DENSE_CELL, command_cost
from simulator.engine.drop import Drop
from simulator.study.capacity import working_memory
from simulator.study.execution.chunks import one_blas_thread
from simulator.study.plan import make_plan

BOOK = DENSE_CELL.with_name("book_example.toml")
SCHEMES = {
    "rzf": {"type": "rzf", "selection": "sus"},
    "group_lasso, neighbours": {"type": "group_lasso", "coordination": "neighbours"},
    "slnr, neighbours": {"type": "slnr", "coordination": "neighbours"},
    "wmmse, joint": {"type": "wmmse", "coordination": "joint"},
}
SITES = (4, 16, 64)


def _slot_seconds(sites: int, table: dict[str, str]) -> float:
    """The least processor time of five slots, each with its own channels and pilots."""
    scenario = {
        "network": {"layout": "square", "sites": sites},
        "base_station": {"antennas": 32},
        "users": {"per_cell": 10},
        "frame": {"downlink_slots": 1},
        "pilots": {"estimator": "mmse"},
        "schemes": {"only": table | {"select": 4}},
    }
    (point,) = make_plan(scenario).points
    drop = Drop(point.scenario, 0, point.inputs)
    with one_blas_thread():
        return min(timeit.repeat(lambda: drop.advance(1), timer=time.process_time, number=1))


def network() -> Iterator[tuple[str, str]]:
    estimate = sum(working_memory(make_plan(BOOK).points[0].scenario).values())
    with tempfile.TemporaryDirectory() as folder:
        _, mebibytes = command_cost(
            BOOK, "--set", "run.drops=1", "--workers", 1, "-o", Path(folder, "log.h5")
        )
    peak = f"{mebibytes * 2**20 / 1e9:.2f} GB; {estimate / 1e9:.2f} estimated for its arrays"
    yield "the book's example at M = 100, peak memory of the process", peak
    for name, table in SCHEMES.items():
        costs = [_slot_seconds(sites, table) / (10 * sites**2) for sites in SITES]
        per_link = ", ".join(f"{cost / costs[0]:.2f}" for cost in costs)
        yield f"{name}: a slot over cells × users, at {SITES} cells", per_link
