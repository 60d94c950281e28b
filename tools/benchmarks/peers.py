"""Against Sionna and skglm. `make peers` installs them, or PEERS_PYTHON names their Python."""

import os
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import simulator
from benchmarks.timing import rayleigh, seconds, simulation

HERE = Path(__file__).parent
PYTHON = Path(os.environ.get("PEERS_PYTHON", HERE.parents[1] / ".venv-peers/bin/python"))
ACCURACY = 1e-6  # of skglm's V, relative to the optimum


@contextmanager
def peer(*arguments: str) -> Iterator[Callable[[float | str], float]]:
    """A peer that waits for its turn, so that both sides alternate on a quiet machine."""
    threads = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
    with subprocess.Popen(
        [PYTHON, HERE / "peer_programs.py", *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | dict.fromkeys(threads, "1"),
    ) as process:

        def ask(request: float | str) -> float:
            assert process.stdout is not None
            print(request, file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield ask


def _sionna() -> tuple[str, str]:
    slots = 16_384
    scenario = {
        "base_station": {"antennas": 64},
        "users": {"count": 16},
        "schemes": {"rzf": {"type": "rzf", "select": 16}},
    }
    ours = simulation(scenario, {"run.intervals": slots})
    with peer("sionna") as theirs:
        seconds(ours), theirs(64)
        batch = min((8, 16, 32, 64, 128, 256, 1024, 4096), key=lambda n: min(theirs(n), theirs(n)))
        pairs = [(theirs(batch), seconds(ours) / slots) for _ in range(9)]
    speed = statistics.median(other / own for other, own in pairs)
    own = statistics.median(own for _, own in pairs)
    what = f"RZF slot, 64×16, engine and log included ({own * 1e6:.0f} µs), Sionna's batch {batch}"
    return what, f"{speed:.2f} times as fast"


def _skglm() -> tuple[str, str]:
    H = rayleigh(64, 64)[0]
    best = simulator.solve_rls(H, lam=0.5, mu=2.0).V
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/problem.npz"
        np.savez(path, H=H, lam=0.5, mu=2.0)
        with peer("skglm", path) as theirs:
            for tolerance in 10.0 ** -np.arange(5, 13, 0.5):  # the loosest that is accurate enough
                theirs(tolerance)
                error = np.linalg.norm(np.load(f"{path}.V.npy") - best) / np.linalg.norm(best)
                if error <= ACCURACY:
                    break
            ratios = [
                theirs(tolerance)
                * 50
                / seconds(lambda: [simulator.solve_rls(H) for _ in range(50)])
                for _ in range(3)
            ]
    what = f"solve_rls, 64×64, against skglm with an error in V of {error:.0e}"
    return what, f"{statistics.median(ratios):.0f} times as fast"


def peers() -> Iterator[tuple[str, str]]:
    if not PYTHON.exists():
        yield "Sionna and skglm", "not installed: run `make peers`"
        return
    yield _sionna()
    yield _skglm()
