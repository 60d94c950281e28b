"""AMP beside the exact solver: time, steps and agreement."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.timing import ratio, rayleigh
from simulator.precoding.lasso.amp import AmpSolver
from simulator.precoding.lasso.program import Constrained
from simulator.precoding.lasso.solve import solver_for

# Antennas, users, the users who may have a column, P, and ηL.
CASES = [
    (64, 64, 64, 1.0, 16.0),
    (64, 64, 64, 1.0, 4.0),
    (64, 16, 16, 1.0, 4.0),
    (32, 96, 96, 1.0, 8.0),
    (64, 64, 64, 1e6, 1e6),
    (256, 256, 256, 1.0, 64.0),
    (512, 512, 8, 0.01, 8.0),
]


def _solve(draws: np.ndarray, program: Constrained, name: str) -> None:
    for H in draws:
        solver_for(H, name).solve(program)


def amp() -> Iterator[tuple[str, str]]:
    for M, K, free, power, radius in CASES:
        draws = rayleigh(M, K, 5 if M * K < 10**4 and power <= 1 else 1)
        program = Constrained(1.0, np.where(np.arange(K) < free, 1.0, np.inf), power, radius)
        solver = AmpSolver(draws[0])
        found, exact = solver.solve(program).V, solver_for(draws[0], "exact").solve(program).V
        error = np.linalg.norm(found - exact) / np.linalg.norm(exact)
        work = partial(_solve, draws, program)
        cost = ratio(partial(work, "amp"), partial(work, "exact"), rounds=5)
        yield (
            f"AMP over exact, {M}×{K}, {free} columns, P = {power:g}, ηL = {radius:g}",
            f"{cost:.1f} times, {solver.steps} steps, error {error:.0e}",
        )
