"""Speed, as ratios measured side by side on one thread. Run it on an otherwise idle machine."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from benchmarks.amp import amp
from benchmarks.analysis import analysis
from benchmarks.clustered import clustered, links, prediction, streams
from benchmarks.files import files
from benchmarks.joint_transmission import joint_transmission
from benchmarks.memory import memory
from benchmarks.network import network
from benchmarks.peers import peers
from benchmarks.radio import channels, rays
from benchmarks.scaling import length, sizes, slot
from benchmarks.schemes import schemes
from benchmarks.study import tasks, update, workers
from benchmarks.timing import floors, ratio, rayleigh, seconds
from benchmarks.traffic import traffic

import simulator

Rows = Iterator[tuple[str, str]]


def _solve(draws: np.ndarray, eta: float, solver: str = "exact") -> None:
    for H in draws:
        simulator.solve_group_lasso(H, select=16, eta=eta, solver=solver)


def solver() -> Rows:
    draws = rayleigh(64, 64, 50)
    yield "one floor: Gram product and eigh, 64×64", f"{seconds(floors(draws)) * 20:.2f} ms"
    for eta in (1.0, 0.25):
        cost = ratio(partial(_solve, draws, eta), floors(draws))
        yield f"solve_group_lasso, 64×64, L = 16, η = {eta}", f"{cost:.2f} floors"


def cvxpy() -> Rows:
    draws = rayleigh(64, 64)
    for name in ("exact", "cvxpy"):
        _solve(rayleigh(4, 4), 0.25, name)  # imports are not part of the comparison
    for eta in (1.0, 0.25):
        ours = np.median([seconds(partial(_solve, draws, eta)) for _ in range(21)])
        theirs = seconds(partial(_solve, draws, eta, "cvxpy"))
        yield f"CVXPY over the exact solver, η = {eta}", f"{theirs / ours:,.0f} times"


PARTS: dict[str, Callable[[], Rows]] = {
    "solver": solver,
    "slot": slot,
    "peers": peers,
    "length": length,
    "sizes": sizes,
    "cvxpy": cvxpy,
    "channels": channels,
    "rays": rays,
    "schemes": schemes,
    "network": network,
    "clustered": clustered,
    "links": links,
    "prediction": prediction,
    "streams": streams,
    "joint_transmission": joint_transmission,
    "amp": amp,
    "traffic": traffic,
    "files": files,
    "analysis": analysis,
    "memory": memory,
    "workers": workers,
    "tasks": tasks,
    "update": update,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"some of: {', '.join(PARTS)}; default all")
    parts = parser.parse_args().parts
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part named {unknown.pop()}")
    for part in parts or PARTS:
        for what, result in PARTS[part]():
            print(f"{what:<78} {result}", flush=True)


if __name__ == "__main__":
    main()
