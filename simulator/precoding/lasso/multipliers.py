"""The scalar problems left once A is diagonalised: column norms, and the multipliers (λ, μ).

With AAᴴ = U diag(s) Uᴴ, the arguments are s (r,), sorted either way,
q[i, k] = β² |U_ki|² s_i of shape (r, K), the weights c (K,), and the column norms n (K,), which
hold a first guess and are overwritten.
A search that runs out of steps raises RunError.
"""

import math

import numpy as np

from simulator.arrays import PerUser, Real
from simulator.errors import RunError
from simulator.jit import compiled

_TOLERANCE = 1e-12
_MOST_STEPS = 300
_NO_ROOT = (
    "The exact solver's search did not converge. Bring H, beta, the weights and the limits or "
    "multipliers nearer to 1 by a change of units."
)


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
            return lam
        lam += total / slope * (math.sqrt(total / power) - 1)
    raise RunError(_NO_ROOT)


@compiled
def _totals(q: Real) -> PerUser:
    """β²‖h_k‖²."""
    totals = np.zeros(q.shape[1])
    for i in range(q.shape[0]):
        for k in range(q.shape[1]):
            totals[k] += q[i, k]
    return totals


@compiled
def _newton_sums(s: Real, q: Real, lam: float, b: PerUser, n: PerUser) -> tuple[Real, Real, Real]:
    """Σ_i q_ik / ((s_i + λ) n_k + b_k)², and minus half its slopes in n_k and in b_k.

    All users at once, because a loop over them is vectorised where a sum may not be.
    """
    total, by_n, by_b = np.zeros(n.size), np.zeros(n.size), np.zeros(n.size)
    for i in range(s.size):
        a = s[i] + lam
        for k in range(n.size):
            inverse = 1 / (a * n[k] + b[k])
            term = q[i, k] * inverse * inverse
            total[k] += term
            by_b[k] += term * inverse
            by_n[k] += term * inverse * a
    return total, by_n, by_b


@compiled
def column_norms(
    s: Real, q: Real, c: PerUser, lam: float, mu: float, n: PerUser
) -> tuple[float, float, float, float, float]:
    """Solve the RLS form for the norms: the roots of Σ_i q_ik / ((s_i + λ) n_k + μc_k/2)² = 1.

    That sum to the power −1/2 is concave in n: from any guess, one Newton step lands at or below
    the root, and the later ones rise to it. A later step that falls is therefore rounding.

    Returns the dual function's ingredients: Σn², Σcn, ∂Σn²/∂λ, ∂Σcn/∂λ (which is ∂Σn²/∂μ), and
    ∂Σcn/∂μ.
    """
    b, least = np.empty(n.size), _totals(q)  # least becomes a lower bound, and 0 once n is found
    left = 0
    for k in range(n.size):
        b[k] = mu * c[k] / 2
        if math.isinf(c[k]) or math.sqrt(least[k]) <= b[k]:
            n[k], b[k], least[k] = 0.0, 1.0, 0.0
        else:
            least[k] = (math.sqrt(least[k]) - b[k]) / (max(s[0], s[-1]) + lam)
            n[k], left = max(n[k], least[k]), left + 1

    power = length = power_by_lam = length_by_lam = length_by_mu = 0.0
    for steps in range(_MOST_STEPS):
        if not left:
            return power, length, power_by_lam, length_by_lam, length_by_mu
        total, by_n, by_b = _newton_sums(s, q, lam, b, n)
        for k in range(n.size):
            if least[k] == 0:
                continue
            root = math.sqrt(total[k])
            if b[k] == 0:  # the equation is then linear in n
                n[k] *= root
            elif not (steps and 1 - 1e-13 < root < 1 + 1e-15):
                step = total[k] / by_n[k] * (root - 1)
                n[k] = max(n[k] + step, least[k])
                if not abs(step) <= 1e-8 * n[k]:  # else the next step would be its square
                    continue
            least[k], left, slope = 0.0, left - 1, -by_b[k] / by_n[k]
            power += n[k] * n[k]
            length += c[k] * n[k]
            power_by_lam += 2 * n[k] * n[k] * slope
            length_by_lam += c[k] * n[k] * slope
            length_by_mu += c[k] * c[k] * slope / 2
    raise RunError(_NO_ROOT)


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
    low = most = least = 0.0
    longer, shorter = n.copy(), n.copy()  # the norms at the bracket's ends: Σcn = most and least
    for step in range(_MOST_STEPS):
        power, length, power_by_lam, cross, length_by_mu = column_norms(s, q, c, lam, mu, n)
        slope = power_by_lam - cross * cross / length_by_mu
        if length > radius:
            low, most, longer = mu, length, n.copy()
        else:
            high, least, shorter = mu, length, n.copy()
        if abs(length - radius) <= _TOLERANCE * radius:
            return mu, power, slope
        if high - low <= 1e-15 * high:
            # The last digit of μ moves the norms past the radius. The optimum lies between.
            if least == 0:
                column_norms(s, q, c, lam, high * (1 + 1e-14), shorter)
            share = (radius - least) / (most - least)
            power = 0.0
            for k in range(n.size):
                n[k] = shorter[k] + share * (longer[k] - shorter[k])
                power += n[k] * n[k]
            return low, power, slope
        mu = _within(mu - math.log(length / radius) * length / length_by_mu, low, high, step)
    raise RunError(_NO_ROOT)


@compiled
def _blend_to_power(n: PerUser, under: PerUser, over: PerUser, power: float) -> None:
    """Put in n the point between two sets of norms at which Σn² = power."""
    square = linear = room = 0.0
    for k in range(n.size):
        square += (over[k] - under[k]) ** 2
        linear += (over[k] - under[k]) * under[k]
        room += under[k] * under[k]
    room = max(power - room, 0.0)
    share = room / (linear + math.sqrt(linear * linear + square * room)) if room > 0 else 0.0
    for k in range(n.size):
        n[k] = under[k] + min(share, 1.0) * (over[k] - under[k])


@compiled
def search(
    s: Real, q: Real, c: PerUser, power: float, radius: float, n: PerUser
) -> tuple[float, float]:
    """The multipliers (λ, μ) of the constrained form, with its column norms left in n.

    Tries no sparsity constraint, then no power constraint, then both. The dual function is
    concave, so each one-dimensional search has a monotone function and a bracket.
    """
    energy, strength = np.zeros(s.size), _totals(q)
    mu_high = 0.0  # from here on, every weighted column is zero
    for k in range(n.size):
        if not math.isinf(c[k]):
            for i in range(s.size):
                energy[i] += q[i, k]
            if c[k] > 0:
                mu_high = max(mu_high, 2 * math.sqrt(strength[k]) / c[k] * (1 + 1e-14))
    high = ridge_for_power(s, energy, power)
    low = lam = float(np.float64(0))
    if column_norms(s, q, c, high, low, n)[1] <= radius * (1 + _TOLERANCE):
        return high, 0.0

    mu = mu_high / 4
    under, over = n.copy(), n.copy()  # the norms at the bracket's high and low ends
    bracketed = False
    for step in range(_MOST_STEPS):
        mu, used, slope = _sparsity_multiplier(s, q, c, lam, mu, mu_high, radius, n)
        if abs(used - power) <= 10 * _TOLERANCE * power or (lam == 0 and used < power):
            return lam, mu
        if used > power:
            low, over = lam, n.copy()
        else:
            high, under, bracketed = lam, n.copy(), True
        if high - low <= 1e-15 * high:
            if bracketed:
                _blend_to_power(n, under, over, power)
            return lam, mu
        lam = _within(lam - 2 * used * (math.sqrt(used / power) - 1) / slope, low, high, step)
    raise RunError(_NO_ROOT)
