"""AMP's denoiser: the group soft threshold, with multipliers that keep its output feasible.

Column k of the input is r_k, with variance τ_k. With g_k = ‖r_k‖/τ_k and p_k = 1/τ_k, the output
keeps the direction of r_k and has the norm n_k = max(g_k − μc_k/2, 0) / (p_k + λ). All arrays have
one entry per column, and the weights c are finite.
"""

import math

import numpy as np

from simulator.arrays import Real
from simulator.jit import compiled


def threshold(g: Real, p: Real, c: Real, lam: float, mu: float) -> Real:
    """The norms n for given multipliers: the proximal map of the RLS form's penalty."""
    return np.maximum(g - mu * c / 2, 0) / (p + lam)


@compiled
def _fit_radius(g: Real, p: Real, c: Real, lam: float, radius: float, n: Real) -> float:
    """The least μ ≥ 0 with Σcn ≤ radius, and its norms in n.

    Σcn is convex and piecewise linear in μ, so each Newton step from zero ends or drops a column.
    """
    mu = 0.0
    for _ in range(g.size + 2):
        length = slope = 0.0
        for k in range(g.size):
            n[k] = max(g[k] - mu * c[k] / 2, 0.0) / (p[k] + lam)
            if n[k] > 0:
                length += c[k] * n[k]
                slope += c[k] * c[k] / (2 * (p[k] + lam))
        if length <= radius * (1 + 1e-14):
            break
        mu += (length - radius) / slope
    return mu


@compiled
def project(g: Real, p: Real, c: Real, power: float, radius: float) -> tuple[Real, float, float]:
    """(n, λ, μ) with Σn² ≤ power and Σcn ≤ radius: the projection onto the feasible set.

    The norms are always feasible. Should a search end early, they leave slack in a constraint that
    has a multiplier, which the certificate counts as error.
    """
    n = np.empty(g.size)
    low = lam = mu = used = length = 0.0
    high = math.sqrt(np.sum(g * g) / power) * (1 + 1e-12)
    for _ in range(100):
        mu = _fit_radius(g, p, c, lam, radius, n)
        used = length = by_lam = cross = by_mu = 0.0
        for k in range(g.size):
            if n[k] > 0:
                used += n[k] * n[k]
                length += c[k] * n[k]
                by_lam += n[k] * n[k] / (p[k] + lam)
                cross += c[k] * n[k] / (p[k] + lam)
                by_mu += c[k] * c[k] / (p[k] + lam)
        if used > power:
            low = lam
        else:
            high = lam
        if abs(used - power) <= 1e-14 * power or high - low <= 1e-15 * high:
            break
        if mu > 0:
            by_lam -= cross * cross / by_mu
        lam += used / by_lam * (math.sqrt(used / power) - 1)
        if not low < lam < high:
            lam = (low + high) / 2
    n /= max(1.0, math.sqrt(used / power), length / radius)
    return n, lam, mu
