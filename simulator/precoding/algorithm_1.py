"""Algorithm 1 of Asaad et al.: joint selection and precoding by group LASSO."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, PerUser, Precoder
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
    users = best(strength, strength > 0, select)
    kept = np.zeros_like(V)
    kept[:, users] = V[:, users]
    return kept * (np.sqrt(power) / (np.linalg.norm(kept) or 1))


class IfKept(NamedTuple):
    """What each user receives if its column is kept with L − 1 average others, rescaled to P.

    A column's norm is no rate: ranking by norm over past rate would only equalise the rates.
    """

    signal: PerUser
    interference: PerUser
    power: PerUser  # of its own beam

    def rate(self, noise: PerUser) -> PerUser:
        """In nats."""
        return np.log1p(self.signal / (noise + self.interference))


def if_kept(H: Channel, V: Precoder, strength: PerUser, power: float, select: int) -> IfKept:
    """`strength` is ‖v_k‖²."""
    return IfKept(*_if_kept(H, V, total_received(H, V), strength, power, select))


@compiled
def _if_kept(
    H: Channel, V: Precoder, received: PerUser, strength: PerUser, power: float, select: int
) -> tuple[PerUser, PerUser, PerUser]:
    live = 0
    total = 0.0
    for each in strength:
        live += each > 0
        total += each
    share = (min(select, live) - 1) / max(live - 1, 1)  # of the other columns
    amplitude = np.zeros(strength.size, np.complex128)
    for m in range(len(H)):
        for k in range(strength.size):
            amplitude[k] += H[m, k] * V[m, k]
    signal = np.zeros(strength.size)
    interference = np.zeros(strength.size)
    own = np.zeros(strength.size)
    for k in range(strength.size):
        if strength[k] > 0:
            scale = power / (strength[k] + share * (total - strength[k]))
            wanted = amplitude[k].real ** 2 + amplitude[k].imag ** 2
            signal[k] = scale * wanted
            interference[k] = scale * share * max(received[k] - wanted, 0.0)
            own[k] = scale * strength[k]
    return signal, interference, own
