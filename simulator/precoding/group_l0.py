"""The program that the group LASSO relaxes (Asaad et al.), solved by enumeration:

    minimise ‖HᵀV − βI‖²  subject to  ‖V‖² ≤ P  and at most L non-zero columns.

With Hᵀ = U diag(√s) Zᴴ, a kept column is v_k = β Z diag(√s / (s + λ)) Uᴴe_k. All columns of a set
share one multiplier λ, the least that meets the power constraint, so sets are compared one by one.
"""

import math
from typing import Any

import numpy as np

from simulator.arrays import Channel, Indices, Precoder, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.lasso.multipliers import ridge_for_power

_RANK_TOLERANCE = 1e-13  # of the largest singular value
_TIE = 1e-12


class GroupL0Solver:
    """One channel's factorisation. Among equally good sets it takes the one of least power."""

    def __init__(self, H: Channel, power: float, beta: float) -> None:
        U, values, Zh = np.linalg.svd(H.T * (math.sqrt(power) / beta), full_matrices=False)
        kept = values > _RANK_TOLERANCE * values[0]
        self._U, self._values, self._Z = U[:, kept], values[kept], Zh[kept].conj().T
        self._live: Any = H.any(axis=0) & self._U.any(axis=1)

    def solve(self, candidates: UserMask, select: int) -> Precoder:
        """V/√P for the first terminals, of whom only the candidates may get a column."""
        V = np.zeros((len(self._Z), candidates.size), complex)
        users = (candidates & self._live[: candidates.size]).nonzero()[0]
        if users.size:
            s, shares = self._values**2, np.ascontiguousarray(np.abs(self._U[users]) ** 2)
            chosen, lam = _best_set(shares, s, min(select, users.size))
            users = users[chosen]
            V[:, users] = (self._Z * (self._values / (s + lam))) @ self._U[users].conj().T
        return V


@compiled
def _best_set(shares: Real, s: Real, size: int) -> tuple[Indices, float]:
    """The rows of shares = |U|² that lower the objective most, and their λ, for β = P = 1.

    A further column never hurts, so only sets of the full size are tried. By weak duality a set
    gains at most λ + Σ_k Σ_i |U_ki|² s_i/(s_i + λ) for any λ. The leader's λ dismisses most sets.
    """
    users, rank = shares.shape
    members, leader = np.arange(size), np.arange(size)
    worth, load = np.zeros(users), np.empty(rank)
    top, top_power, top_lam = -1.0, np.inf, 0.0
    while True:
        bound = top_lam
        for k in members:
            bound += worth[k]
        if bound >= top * (1 - _TIE):
            for i in range(rank):
                load[i] = 0
                for k in members:
                    load[i] += shares[k, i]
            gain, power, lam = _fit(load, s)
            if gain > top * (1 + _TIE) or (gain >= top * (1 - _TIE) and power < top_power - _TIE):
                leader, top, top_power, top_lam = members.copy(), gain, power, lam
                for user in range(users):
                    worth[user] = 0
                    for i in range(rank):
                        worth[user] += shares[user, i] * s[i] / (s[i] + lam)
        place = size - 1
        while place >= 0 and members[place] == users - size + place:
            place -= 1
        if place < 0:
            return leader, top_lam
        members[place] += 1
        for later in range(place + 1, size):
            members[later] = members[later - 1] + 1


@compiled
def _fit(load: Real, s: Real) -> tuple[float, float, float]:
    """One set's fall of the objective, its power Σ load_i s_i/(s_i + λ)² ≤ 1, and its λ."""
    lam, gain, power = ridge_for_power(s, load * s, 1.0), 0.0, 0.0
    for i in range(s.size):
        term = load[i] * s[i] / (s[i] + lam) ** 2
        gain, power = gain + term * (s[i] + 2 * lam), power + term
    return gain, power, lam
