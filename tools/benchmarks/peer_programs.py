"""Times one peer for `peers.py`, in the peers' own environment.

Each line on standard input asks for one timing, which is answered in seconds per unit of work.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def sionna_rzf(antennas: int, users: int) -> Callable[[str], float]:
    """A fresh channel, its RZF precoder and the SINRs. A request is a batch size."""
    import torch
    from sionna.phy.mimo import rzf_precoding_matrix
    from sionna.phy.utils import complex_normal

    torch.set_num_threads(1)

    def seconds(request: str) -> float:
        batch = int(request)
        calls, start = max(4096 // batch, 1), time.perf_counter()
        with torch.inference_mode():
            for _ in range(calls):
                h = complex_normal((batch, users, antennas), precision="double")
                g = h @ rzf_precoding_matrix(h, alpha=users * 0.1, precision="double")
                received = (g.real**2 + g.imag**2) / users
                signal = received.diagonal(dim1=-2, dim2=-1)
                assert (signal / (0.1 + received.sum(dim=-1) - signal)).dtype == torch.float64
        return (time.perf_counter() - start) / (calls * batch)

    return seconds


def skglm_rls(path: str) -> Callable[[str], float]:
    """The RLS form as real group LASSO problems, one for each column. A request is a tolerance.

    With the ridge as extra rows, column k is min ‖Xv − y_k‖² + μ‖v‖: this spares skglm the
    block-diagonal matrix of the whole problem. V is saved for the caller to judge.
    """
    from skglm import GroupLasso

    problem = np.load(path)
    A, lam, mu = problem["H"].T, float(problem["lam"]), float(problem["mu"])
    users, antennas = A.shape
    X = np.vstack(
        [np.block([[A.real, -A.imag], [A.imag, A.real]]), lam**0.5 * np.eye(2 * antennas)]
    )
    X, targets = np.asfortranarray(X), np.eye(len(X))[:users]

    def seconds(request: str) -> float:
        options: Any = {"alpha": mu / (2 * len(X)), "tol": float(request), "fit_intercept": False}
        start = time.perf_counter()
        V = np.array([GroupLasso(2 * antennas, **options).fit(X, y).coef_ for y in targets]).T
        elapsed = time.perf_counter() - start
        np.save(f"{path}.V.npy", V[:antennas] + 1j * V[antennas:])
        return elapsed

    return seconds


if __name__ == "__main__":
    timer = sionna_rzf(64, 16) if sys.argv[1] == "sionna" else skglm_rls(sys.argv[2])
    for line in sys.stdin:
        print(timer(line), flush=True)
