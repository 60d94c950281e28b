"""The paper's Algorithm 1 (docs/schemes.md): solve, keep L columns, rescale."""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq


def solve(A, target, power, budget):
    """min ‖AV − target‖² with ‖V‖² ≤ power and Σ‖v_k‖ ≤ budget, and whether the latter binds."""
    U, s, Vh = np.linalg.svd(A, full_matrices=False)
    s = s * (s > 1e-12 * s[0])

    def ridge(log_t):
        return Vh.conj().T * (s / (s**2 + s[0] ** 2 * np.exp(log_t))) @ U.conj().T @ target

    V = ridge(-60)
    if np.linalg.norm(V) ** 2 > power:
        V = ridge(brentq(lambda log_t: np.linalg.norm(ridge(log_t)) ** 2 - power, -60, 60))
    if np.linalg.norm(V, axis=0).sum() <= budget:
        return V, False
    X = cp.Variable(V.shape, complex=True)
    limits = [cp.norm(X, "fro") <= np.sqrt(power), cp.sum(cp.norm(X, axis=0)) <= budget]
    cp.Problem(cp.Minimize(cp.norm(A @ X - target, "fro")), limits).solve(cp.CLARABEL)
    return X.value * (np.linalg.norm(X.value, axis=0) > 1e-5 * budget), True


def predicted_rate(known, V, L, k):
    """User k's rate on the estimate, if its column is kept with L − 1 average others."""
    power, received = np.linalg.norm(V, axis=0) ** 2, np.abs(known.H[:, k] @ V) ** 2
    others = [j for j in np.flatnonzero(power) if j != k]
    share = min(L - 1, len(others)) / max(len(others), 1)
    scale = known.power / (power[k] + share * power[others].sum())
    interference = scale * share * received[others].sum()
    return np.log2(1 + scale * received[k] / (known.noise[k] + interference))


def algorithm_1(table, known, solved):
    """The precoder, and whether CVXPY found it. `solved` keeps this interval's solutions."""
    L, K = table["select"], known.gain.size
    A, power = np.hstack([known.H, known.eavesdroppers]).T, known.power
    if table.get("scaling") != "absolute":
        A, power = A / np.sqrt([*known.gain, *known.eavesdropper_gain])[:, None], 1.0

    def columns(*users):
        if users not in solved:
            V, target = np.zeros_like(known.H), table.get("beta", 1) * np.eye(len(A))[:, users]
            V[:, users], sparse = solve(A, target, power, table.get("eta", 1) * L)
            solved[users] = V, sparse
        return solved[users]

    if not known.eligible:
        return np.zeros_like(known.H), False
    V, sparse = columns(*range(K))
    if sparse:
        V, _ = columns(*known.eligible)
    score = {k: norm for k in known.eligible if (norm := np.linalg.norm(V[:, k]))}
    if "fairness" in table:
        score = {k: known.weights[k] * predicted_rate(known, V, L, k) for k in score}
    score = {k: np.float32(value) for k, value in score.items()}  # the lower index wins a tie
    V = V * np.isin(range(K), sorted(score, key=score.get, reverse=True)[:L])
    return V * np.sqrt(known.power) / np.linalg.norm(V), sparse
