"""The scalar problems left once A is diagonalised: column norms, and the multipliers (λ, μ).

With AAᴴ = U diag(s) Uᴴ, the arguments are s (r,), q[k, i] = β² |U_ki|² s_i of shape (K, r), the
weights c (K,), and the column norms n (K,), which hold a first guess and are overwritten.
"""

import math

import numpy as np

from simulator.arrays import PerUser, Real
from simulator.jit import compiled

_TOLERANCE = 1e-12
_MOST_STEPS = 300


@compiled
def ridge_for_power(s: Real, energy: Real, power: float) -> float:
    """The least λ ≥ 0 with Σ_i energy_i / (s_i + λ)² ≤ power.

    That sum to the power −1/2 is concave in λ, so Newton's method rises to the root from zero.
    """
    lam = 0.0
    for _ in range(_MOST_STEPS):
        total = slope = 0.0
        for i in range(s.size):
            inverse = 1 / (s[i] + lam)
            term = energy[i] * inverse * inverse
            total += term
            slope += term * inverse
        if total <= power * (1 + 1e-14):
            break
        lam += total / slope * (math.sqrt(total / power) - 1)
    return lam


@compiled
def _column_norm(s: Real, q: Real, lam: float, b: float, n: float) -> tuple[float, float, float]:
    """The root n of Σ_i q_i / ((s_i + λ) n + b)² = 1, with ∂n/∂λ and ∂n/∂b.

    The sum to the power −1/2 is concave in n: from any guess, one Newton step lands at or below
    the root, and the later ones rise to it.
    """
    if b == 0 and n == 0:
        n = 1.0  # the equation is then linear in n, and singular at zero
    by_n = by_b = 1.0
    for _ in range(_MOST_STEPS):
        total = by_n = by_b = 0.0
        for i in range(s.size):
            a = s[i] + lam
            inverse = 1 / (a * n + b)
            term = q[i] * inverse * inverse
            total += term
            by_b += term * inverse
            by_n += term * inverse * a
        root = math.sqrt(total)
        if b == 0:
            n, by_n, by_b = n * root, by_n / (total * root), by_b / (total * root)
            break
        step = total / by_n * (root - 1)
        n = max(n + step, 0.0)
        if abs(step) <= 1e-8 * n or abs(root - 1) < 1e-15:  # the next step would be its square
            break
    return n, -n * by_b / by_n, -by_b / by_n


@compiled
def column_norms(
    s: Real, q: Real, c: PerUser, lam: float, mu: float, n: PerUser
) -> tuple[float, float, float, float, float]:
    """Solve the RLS form for the norms n.

    Returns the dual function's ingredients: Σn², Σcn, ∂Σn²/∂λ, ∂Σcn/∂λ (which is ∂Σn²/∂μ), and
    ∂Σcn/∂μ.
    """
    power = length = power_by_lam = length_by_lam = length_by_mu = 0.0
    for k in range(n.size):
        strength = 0.0
        for i in range(s.size):
            strength += q[k, i]
        b = mu * c[k] / 2
        if math.isinf(c[k]) or math.sqrt(strength) <= b:
            n[k] = 0.0
            continue
        n[k], by_lam, by_b = _column_norm(s, q[k], lam, b, n[k])
        power += n[k] * n[k]
        length += c[k] * n[k]
        power_by_lam += 2 * n[k] * by_lam
        length_by_lam += c[k] * by_lam
        length_by_mu += c[k] * c[k] * by_b / 2
    return power, length, power_by_lam, length_by_lam, length_by_mu


@compiled
def _within(guess: float, low: float, high: float, step: int) -> float:
    """Newton's guess if it lies in the bracket, else the bracket's middle.

    Late in a search every other step bisects, so that the bracket is sure to close.
    """
    if low < guess < high and (step < 12 or step % 2 == 0):
        return guess
    return math.sqrt(low) * math.sqrt(high) if low > 0 else high / 8


@compiled
def _sparsity_multiplier(
    s: Real, q: Real, c: PerUser, lam: float, mu: float, high: float, radius: float, n: PerUser
) -> tuple[float, float, float]:
    """The μ in (0, high) at which Σcn = radius, from a guess. Also Σn² and its slope in λ there."""
    low = power = slope = 0.0
    for step in range(_MOST_STEPS):
        power, length, power_by_lam, cross, length_by_mu = column_norms(s, q, c, lam, mu, n)
        slope = power_by_lam - cross * cross / length_by_mu
        if length > radius:
            low = mu
        else:
            high = mu
        if abs(length - radius) <= _TOLERANCE * radius:
            break
        if high - low <= 1e-15 * high:  # as near as μ can be told: end where some column lives
            if length == 0:
                power = column_norms(s, q, c, lam, low, n)[0]
                mu = low
            break
        mu = _within(mu - math.log(length / radius) * length / length_by_mu, low, high, step)
    return mu, power, slope


@compiled
def search(
    s: Real, q: Real, c: PerUser, power: float, radius: float, n: PerUser
) -> tuple[float, float]:
    """The multipliers (λ, μ) of the constrained form, with its column norms left in n.

    Tries no sparsity constraint, then no power constraint, then both. The dual function is
    concave, so each one-dimensional search has a monotone function and a bracket.
    """
    energy = np.zeros(s.size)
    mu_high = 0.0  # from here on, every weighted column is zero
    for k in range(n.size):
        if not math.isinf(c[k]):
            strength = 0.0
            for i in range(s.size):
                energy[i] += q[k, i]
                strength += q[k, i]
            if c[k] > 0:
                mu_high = max(mu_high, 2 * math.sqrt(strength) / c[k])
    high = ridge_for_power(s, energy, power)
    low = lam = float(np.float64(0))
    if column_norms(s, q, c, high, low, n)[1] <= radius * (1 + _TOLERANCE):
        return high, 0.0

    mu = mu_high / 4
    for step in range(_MOST_STEPS):
        mu, used, slope = _sparsity_multiplier(s, q, c, lam, mu, mu_high, radius, n)
        if used > power:
            low = lam
        else:
            high = lam
        if abs(used - power) <= 10 * _TOLERANCE * power or high - low <= 1e-15 * high:
            break
        lam = _within(lam - 2 * used * (math.sqrt(used / power) - 1) / slope, low, high, step)
    return lam, mu
