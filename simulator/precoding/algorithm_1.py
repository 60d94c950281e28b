"""Algorithm 1 of Asaad et al.: joint selection and precoding by group LASSO."""

import numpy as np

from simulator.arrays import Channel, Indices, PerUser, Precoder
from simulator.jit import compiled
from simulator.precoding.lasso.solve import solve_group_lasso
from simulator.precoding.selection import best
from simulator.precoding.sinr import column_power, total_received


def algorithm_1(
    H: Channel, power: float, select: int, beta: float = 1.0, eta: float = 1.0
) -> Precoder:
    """Minimise ‖HᵀV − βI‖² for ‖V‖² ≤ P and Σ‖v_k‖ ≤ ηL, keep L columns, and rescale to P."""
    V = solve_group_lasso(H, power, select, beta, eta).V
    strength = column_power(V)
    return keep_and_rescale(V, strength, best(strength, strength > 0, select), power)


@compiled
def keep_and_rescale(V: Precoder, strength: PerUser, users: Indices, power: float) -> Precoder:
    """These users' columns, with a total power of P. `strength` is ‖v_k‖²."""
    kept, total = np.zeros_like(V), 0.0
    for k in users:
        total += strength[k]
    scale = np.sqrt(power / total)
    for m in range(len(V)):
        for k in users:
            kept[m, k] = V[m, k] * scale
    return kept


def rate_if_kept(H: Channel, V: Precoder, noise: PerUser, power: float, select: int) -> PerUser:
    """Each user's rate in nats, if its column is kept with L − 1 average others and rescaled to P.

    A column's norm is no rate: ranking by norm over past rate would only equalise the rates.
    """
    strength = column_power(V)
    live = int(np.count_nonzero(strength))
    if not live:
        return strength
    share = (min(select, live) - 1) / max(live - 1, 1)  # of the other columns
    wanted = np.abs(np.einsum("mk,mk->k", H, V)) ** 2
    others = np.maximum(total_received(H, V) - wanted, 0)
    kept = np.where(strength > 0, strength + share * (strength.sum() - strength), 1.0)
    return np.log1p(wanted / (noise * kept / power + share * others))
