"""How the cost grows with the cell and with the run."""

import tempfile
from collections.abc import Iterator
from functools import partial

import simulator
from benchmarks.timing import DENSE_CELL, command_cost, dense_cell, floors, ratio, rayleigh

SIZES = (
    (16, 16),
    (64, 16),
    (512, 16),
    (16, 1024),
    (64, 64),
    (64, 256),
    (64, 1024),
    (512, 64),
    (128, 128),
    (256, 256),
    (512, 512),
    (512, 1024),
)


def slot() -> Iterator[tuple[str, str]]:
    cost = ratio(dense_cell({}, ["lasso_fair"]), floors(rayleigh(64, 64, 200))) / 8
    yield "a dense-cell slot: fair group LASSO, pilots, engine and log", f"{cost:.2f} floors"


def sizes() -> Iterator[tuple[str, str]]:
    """Per unit of min(M, K)² · max(M, K), the solver's cost should not grow."""

    def solve(channels: list, select: int) -> None:
        for H in channels:
            simulator.solve_group_lasso(H, select=select, eta=0.25)

    for M, K in SIZES:
        work = min(M, K) ** 2 * max(M, K) / 64**3
        channels = rayleigh(M, K, max(min(int(30 / work), 100), 1))
        # ηL stays near √K / 2, where the sparsity constraint binds.
        ours = partial(solve, list(channels), round(2 * K**0.5))
        cost = ratio(ours, floors(rayleigh(64, 64, 30)), rounds=3) * 30 / len(channels)
        yield (
            f"solve_group_lasso, M = {M}, K = {K}",
            f"{cost:.2f} floors, {cost / work:.2f} per unit",
        )


def length() -> Iterator[tuple[str, str]]:
    short, long = (dense_cell({"run.intervals": n}) for n in (200, 2000))
    yield "the dense cell, ten times the intervals: time", f"{ratio(long, short, 3):.1f} times"
    memory = []
    for intervals in (400, 4000):
        with tempfile.TemporaryDirectory() as folder:
            options = "-o", f"{folder}/log.h5", f"--set=run.intervals={intervals}"
            memory.append(command_cost(DENSE_CELL, *options)[1])
    yield (
        "the dense cell, ten times the intervals: peak memory",
        f"{memory[1] / memory[0]:.2f} times",
    )
