"""A bound on a precoder's distance from the optimum, from matrix products alone."""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.precoding.lasso.program import Constrained, Program

_EPS = float(np.finfo(float).eps)


def eigenvalue_bounds(A: Complex) -> tuple[float, float]:
    """(low, high) around the eigenvalues of the smaller Gram matrix G of A, which is not zero.

    For X ⪰ 0, ‖Xⁿ‖_F^(1/n) falls to the largest eigenvalue as n doubles. X = G gives high, and
    X = I − G/high gives low, which is 0 where rounding cannot tell G from singular.
    """
    gram = A @ A.conj().T if A.shape[0] <= A.shape[1] else A.conj().T @ A
    rounding = 8 * max(A.shape) * _EPS
    X, log_high = gram, 0.0
    for squarings in range(7):
        size = float(np.linalg.norm(X))
        log_high += math.log(size) / 2**squarings
        X = (X / size) @ (X / size)
    high = math.exp(log_high) * (1 + rounding)

    X = np.eye(len(gram)) - gram / high
    for squarings in range(42):
        size = float(np.linalg.norm(X))
        if size < 1e-6:
            share = -math.expm1(math.log(max(size, 1e-300)) / 2**squarings)
            return max(share - rounding, 0.0) * high, high
        X = X @ X
    return 0.0, high


def stationarity(V: Complex, descent: Complex, c: Real, lam: float, mu: float) -> float:
    """The norm of the Lagrangian's least subgradient at V, which is zero at the optimum.

    V and descent = 2Aᴴ(βI − AV) are M×n, for the n columns whose weights c are finite.
    """
    norms = np.linalg.norm(V, axis=0)
    pull = 2 * lam + np.divide(mu * c, norms, out=np.zeros_like(c), where=norms > 0)
    errors = np.linalg.norm(descent - pull * V, axis=0)
    return float(np.linalg.norm(np.where(norms > 0, errors, np.maximum(errors - mu * c, 0))))


def distance_bound(
    program: Program, norms: Real, c: Real, lam: float, mu: float, error: float, low: float
) -> float:
    """An upper bound on D = ‖V − V*‖_F, for a feasible V in the row space of A.

    V has these column norms, `error` is its `stationarity`, and `low` is at most the least
    eigenvalue of the smaller Gram matrix. Subgradients are monotone, so m D² ≤ error · D + slack.
    The RLS form has m = 2(low + λ) and no slack. The constrained form has m = 2 low + λ and
    slack = λ(P − ‖V‖²) + μ(radius − Σ c_k‖v_k‖).
    """
    curvature, slack = 2 * (low + lam), 0.0
    if isinstance(program, Constrained):
        curvature = 2 * low + lam
        power, length = float(norms @ norms), float(c @ norms)
        slack = lam * abs(program.power - power) + mu * abs(program.radius - length)
    if curvature == 0:
        return math.inf
    return error / curvature + math.sqrt(slack / curvature)
