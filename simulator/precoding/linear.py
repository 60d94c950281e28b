"""The classic linear precoders. H is M×n, with a column for each served user.

`kernels.beams` holds the compiled forms that a run uses, which also stand singular channels.
"""

import numpy as np

from simulator.arrays import Channel, PerUser, Precoder, Real
from simulator.jit import compiled


def unit_columns(W: Precoder) -> Precoder:
    return W / np.linalg.norm(W, axis=0)


def mrt(H: Channel) -> Precoder:
    """Maximum ratio transmission: unit-norm columns of H* (Asaad et al., section V)."""
    return unit_columns(H.conj())


def zf(H: Channel) -> Precoder:
    """Zero-forcing: unit-norm columns of H*(HᵀH*)⁻¹."""
    return rzf(H, np.zeros(H.shape[1]))


def rzf(H: Channel, ridge: PerUser) -> Precoder:
    """Unit-norm columns of H*(HᵀH* + diag(ridge))⁻¹ (Peel, Hochwald and Swindlehurst, 2005).

    The textbook ridge is nσ_k²/P.
    """
    return unit_columns(H.conj() @ np.linalg.inv(H.T @ H.conj() + np.diag(ridge)))


@compiled
def water_fill(gain: Real, weights: Real) -> Real:
    """The shares p_k = (w_k ν − 1/gain_k)⁺, of sum 1, that maximise Σ w_k log(1 + p_k gain_k)."""
    n = gain.size
    floor, shares, lowest = np.empty(n), np.zeros(n), np.inf
    for k in range(n):
        floor[k] = 1 / (weights[k] * gain[k])
        lowest = min(lowest, floor[k])
    level = np.inf  # like the floors below, it is measured from the lowest: no digit is lost
    for _ in range(n):
        volume, width = 1.0, 0.0
        for k in range(n):
            if floor[k] - lowest < level:
                volume += weights[k] * (floor[k] - lowest)
                width += weights[k]
        if volume / width >= level:
            break
        level = volume / width
    total = 0.0
    for k in range(n):
        if floor[k] - lowest < level:
            shares[k] = weights[k] * (level - (floor[k] - lowest))
            total += shares[k]
    for k in range(n):
        shares[k] = shares[k] / total if total > 0 else 1 / n
    return shares
