"""What a user does with its N antennas: it takes uᴴy for each of its streams.

With the stream's effective channel g, and the covariance Q of all else that arrives,

    SINR = |uᴴg|² / uᴴQu,   where u = g for `mrc`, and u = Q⁻¹g for `irc`.
"""

import math

import numpy as np

from simulator.arrays import Complex
from simulator.jit import compiled

_LEAST_PIVOT = 1e-15  # of its diagonal entry: noise keeps Q regular, but rounding may not


@compiled
def combiner(Q: Complex, g: Complex, irc: bool, room: Complex, u: Complex) -> None:
    """Writes u, with unit norm. `room` is N×N, for Q's Cholesky factor."""
    size = g.size
    for n in range(size):
        u[n] = g[n]
    if irc and size > 1:
        _solve(Q, room, u)
    norm = 0.0
    for n in range(size):
        norm += u[n].real ** 2 + u[n].imag ** 2
    for n in range(size):
        u[n] = u[n] * (1 / math.sqrt(norm)) if norm > 0 else 1 / math.sqrt(size)


@compiled
def passed(Q: Complex, u: Complex) -> float:
    """uᴴQu."""
    power = 0.0
    for n in range(u.size):
        row = 0j
        for m in range(u.size):
            row += Q[n, m] * u[m]
        power += u[n].real * row.real + u[n].imag * row.imag
    return max(power, 0.0)


@compiled
def amplitude_after(u: Complex, g: Complex) -> float:
    """|uᴴg|."""
    total = 0j
    for n in range(u.size):
        total += u[n].conjugate() * g[n]
    return math.sqrt(total.real**2 + total.imag**2)


@compiled
def add_outer(Q: Complex, g: Complex, weight: float) -> None:
    """Q += weight · g gᴴ."""
    for n in range(g.size):
        scaled = complex(weight * g[n].real, weight * g[n].imag)
        for m in range(g.size):
            Q[n, m] += scaled * g[m].conjugate()


@compiled
def left_of_any_stream(R: Complex, noise: float, irc: bool) -> float:
    """uᴴRu / uᴴu with both averaged over all directions of g, where Q = R + noise · I."""
    size = len(R)
    Q = R.copy()
    for n in range(size):
        Q[n, n] += noise
    room = np.empty_like(Q)
    u = np.empty(size, np.complex128)
    left = 0.0
    norm = 0.0
    for n in range(size):
        for m in range(size):
            u[m] = Q[0, 0] * (m == n)
        if irc:
            _solve(Q, room, u)
        left += passed(R, u)
        norm += amplitude_after(u, u)
    return left / norm


@compiled
def _solve(Q: Complex, L: Complex, x: Complex) -> None:
    """x ← Q⁻¹x. L's diagonal gets the inverses of the factor's."""
    for i in range(x.size):
        pivot = Q[i, i].real
        for j in range(i):
            entry = Q[i, j]
            for k in range(j):
                entry -= L[i, k] * L[j, k].conjugate()
            L[i, j] = entry * L[j, j]
            pivot -= L[i, j].real ** 2 + L[i, j].imag ** 2
            x[i] -= L[i, j] * x[j]
        L[i, i] = 1 / math.sqrt(max(pivot, _LEAST_PIVOT * Q[i, i].real))
        x[i] *= L[i, i]
    for i in range(x.size - 1, -1, -1):
        for j in range(i + 1, x.size):
            x[i] -= L[j, i].conjugate() * x[j]
        x[i] *= L[i, i]
