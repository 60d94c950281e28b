"""Seeded programs that strain the solvers, and a check of the optimality conditions."""

import numpy as np

from simulator import solve_rls
from simulator.precoding.lasso.program import Constrained, Regularised
from tests.support import gaussian


def hard_channel(rng):
    M, K = rng.integers(1, 11, 2)
    seed = int(rng.integers(10**9))
    H = gaussian(M, K, seed=seed)
    kind = rng.integers(7)
    if kind == 0:  # low rank
        rank = rng.integers(1, min(M, K) + 1)
        H = H[:, :rank] @ gaussian(rank, K, seed=seed + 1)
    elif kind == 1:  # near-identical users
        H[:, -1] = H[:, 0] + 10 ** rng.uniform(-12, -2) * H[:, -1]
    elif kind == 2:  # identical users
        H = H[:, rng.integers(K, size=K)]
    elif kind == 3:  # ties
        H = H / np.linalg.norm(H, axis=0) if rng.random() < 0.5 else np.eye(M, K) + 0j
    elif kind == 4:  # users who hear nothing
        H[:, 1:] *= rng.random(K - 1) > 0.3
    spread = rng.choice([0, 0, 3, 6, 18])
    return np.ascontiguousarray(H * 10 ** (rng.uniform(spread - 12, 6) - spread * rng.random(K)))


def hard_program(rng, H):
    K = H.shape[1]
    c = np.ones(K) if rng.random() < 0.5 else 10 ** rng.uniform(-2, 2, K)
    if rng.random() < 0.5:
        c[rng.random(K) < 0.2] = 0
        c[rng.random(K) < 0.2] = np.inf
    beta, strength = 10 ** rng.uniform(-1, 1), np.linalg.norm(H, axis=0).max()
    lam = strength**2 * 10 ** rng.uniform(-10, 4) * (rng.random() < 0.6)
    mu = 2 * beta * strength * 10 ** rng.uniform(-8, 0) * (rng.random() < 0.6)
    kind = rng.integers(3)
    if kind == 0:
        return Regularised(beta, c, lam, mu)
    if kind == 1:  # limits that have nothing to do with the channel
        power = 10 ** rng.uniform(-14, 14)
        return Constrained(beta, c, power, np.sqrt(power) * 10 ** rng.choice([-9, -1, 0, 0.2, 9]))
    norms = np.linalg.norm(solve_rls(H, lam, mu, beta, weights=c).V, axis=0)
    limits = np.array([norms @ norms, c[norms > 0] @ norms[norms > 0]])
    limits *= 1 + rng.choice([-1, 0, 1], 2) * 10 ** rng.uniform(-15, -3, 2)  # barely active
    return Constrained(beta, c, *(float(limit) or 1.0 for limit in limits))


def hard_case(seed):
    rng = np.random.default_rng(seed)
    H = hard_channel(rng)
    return H, hard_program(rng, H)


def assert_kkt(H, program, solution):
    """Feasibility, complementary slackness, and each column's subgradient condition."""
    V, lam, mu, c = solution.V, solution.lam, solution.mu, program.weights
    norms = np.linalg.norm(V, axis=0)
    live = norms > 0
    assert np.isfinite(V).all() and lam >= 0 and mu >= 0 and np.isfinite(c[live]).all()
    if isinstance(program, Constrained):
        shares = norms @ norms / program.power, c[live] @ norms[live] / program.radius
        for share, multiplier in zip(shares, (lam, mu), strict=True):
            assert (1 - 1e-7) * (multiplier > 0) <= share <= 1 + 1e-7, "limits"
    descent = 2 * H.conj() @ (program.beta * np.eye(c.size) - H.T @ V) - 2 * lam * V
    for k in np.flatnonzero(np.isfinite(c)):
        scale = 2 * program.beta * np.linalg.norm(H[:, k])
        if live[k]:
            error = np.linalg.norm(descent[:, k] - mu * c[k] * V[:, k] / norms[k])
            assert error <= 1e-8 * scale + 1e-13 * np.linalg.norm(H) ** 2 * norms[k], "stationary"
        else:
            assert scale <= mu * c[k] * (1 + 1e-9), "zero column"
