"""Which links carry a stream, when a mast has room for only `select` of them."""

import numpy as np

from simulator.arrays import PerUser, Real, UserMask
from simulator.precoding.joint_transmission.links import LinkedNetwork, row_powers
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.wmmse import Descent

STEPS = 40
_FIRST_PENALTY = 0.01
_RISE, _FALL = 1.2, 0.7
_SMALL_NORM = 0.05  # ε
_COUNTED_POWER = 1e-3


def places(groups: np.ndarray, score: Real) -> np.ndarray:
    """Each entry's place in its group by falling score, from 0. Ties go in order."""
    order = np.lexsort([-score, groups])
    place = np.empty(order.size, np.int64)
    place[order] = np.arange(order.size) - groups[order].searchsorted(groups[order])
    return place


def largest(network: LinkedNetwork, score: Real, allowed: UserMask, select: int) -> UserMask:
    """At each mast, the allowed links of the highest score."""
    return allowed & (places(network.mast, np.where(allowed, score, -np.inf)) < select)


def by_group_lasso(
    network: LinkedNetwork, weights: PerUser, allowed: UserMask, select: int, fallback: Real
) -> UserMask:
    """The links that keep the most power under the penalty Σ μ_c ‖v_ck‖ / (‖v_ck before‖ + ε).

    That reweighting (Candès, Wakin and Boyd, 2008) makes it count a mast's streams. Each mast's μ_c
    rises while it has too many, and falls otherwise. The weights have a mean of 1. Places that stay
    free go by the `fallback` score, which is at most 1.
    """
    search = Descent(network, mmse_beams(network, allowed, weights.size), weights, allowed)
    mu = np.full(network.masts, _FIRST_PENALTY)
    power = row_powers(search.V)
    for _ in range(STEPS):
        search.step(mu[network.mast] / (np.sqrt(power) + _SMALL_NORM))
        power = row_powers(search.V)
        crowded = network.by_mast(power > _COUNTED_POWER) > select
        mu *= np.where(crowded, _RISE, _FALL)
    return largest(network, np.where(power > 0, power, fallback - 2), allowed, select)
