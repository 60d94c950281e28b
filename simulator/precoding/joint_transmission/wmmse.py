"""Weighted MMSE under a power limit for each mast (Shi et al., 2011), with a group LASSO penalty.

For fixed receivers u and weights ω, a step lowers the convex function

    Σ_k ω_k (|1 − u_k* A_kk|² + |u_k|² · disturbance_k) + Σ_ck μ_ck ‖v_ck‖,

where A_kj = Σ_c ĥ_ckᵀ v_cj and Σ_k ‖v_ck‖² ≤ 1. Each mast in turn finds its exact minimum.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.joint_transmission.links import LinkedNetwork
from simulator.precoding.joint_transmission.small_matrices import modes_of, product

_LEAST_RIDGE = 1e-14  # of the largest cost
_MOMENTUM = 0.8
_TOLERANCE = 1e-10
_MOST_STEPS = 60


class Surrogate(NamedTuple):
    """What u and ω make of that function."""

    prices: PerUser  # ω|u|², of power at each user
    targets: Complex  # ωu


def surrogate(network: LinkedNetwork, V: Complex, A: Complex, weights: PerUser) -> Surrogate:
    """With the MMSE receivers, and ω = weight / MSE."""
    signal, disturbance = network.signal_and_disturbance(V, A)
    prices = weights * signal / (disturbance * (disturbance + signal))
    return Surrogate(prices, weights * A.diagonal() / disturbance)


def lower(
    network: LinkedNetwork, V: Complex, A: Complex, goal: Surrogate, carries: UserMask, mu: Real
) -> None:
    """One turn for each mast. V and A change in place."""
    costs = network.error_costs(goal.prices)
    _sweep(network.starts, network.user, network.H, V, A, *goal, costs, carries, mu)


class Descent:
    """Step after step. At a high SNR each is short, so it starts ahead of where the last ended."""

    def __init__(
        self, network: LinkedNetwork, V: Complex, weights: PerUser, carries: UserMask
    ) -> None:
        self.V = V
        self.A = network.amplitudes(V, weights.size)
        self._before = self.V, self.A
        self._network = network
        self._weights = weights
        self._carries = carries

    def step(self, mu: Real) -> None:
        V = self.V + _MOMENTUM * (self.V - self._before[0])
        A = self.A + _MOMENTUM * (self.A - self._before[1])
        goal = surrogate(self._network, V, A, self._weights)
        lower(self._network, V, A, goal, self._carries, mu)
        self._before = self.V, self.A
        self.V = V
        self.A = A

    def rate(self) -> float:
        signal, disturbance = self._network.signal_and_disturbance(self.V, self.A)
        return float(self._weights @ np.log1p(signal / disturbance))


def climb(
    network: LinkedNetwork, V: Complex, weights: PerUser, carries: UserMask, steps: int
) -> Complex:
    """The beams of the highest weighted sum rate that these steps meet, on the given links."""
    search = Descent(network, V, weights, carries)
    top = search.rate()
    for _ in range(steps):
        search.step(np.zeros(carries.size))
        if (rate := search.rate()) > top:
            V = search.V
            top = rate
    return V


@compiled
def _sweep(
    starts: Indices,
    user: Indices,
    H: Complex,
    V: Complex,
    A: Complex,
    prices: PerUser,
    targets: Complex,
    costs: Complex,
    carries: UserMask,
    mu: Real,
) -> None:
    """A mast's part is Σ_j v_jᴴBv_j − 2 Re r_jᴴv_j + μ_j‖v_j‖, which is diagonal in B's modes."""
    for mast in range(starts.size - 1):
        first = starts[mast]
        own = H[first : starts[mast + 1]]
        beams = first + np.flatnonzero(carries[first : starts[mast + 1]])
        if not beams.size:
            continue
        before = product(V[beams], own.T)
        priced = np.empty_like(own)
        wanted = np.empty_like(before)
        for link in range(len(own)):
            k = user[first + link]
            for m in range(own.shape[1]):
                priced[link, m] = prices[k] * own[link, m].conjugate()
            for j, beam in enumerate(beams):
                A[k, user[beam]] -= before[j, link]
                wanted[j, link] = -A[k, user[beam]]
        pull = product(wanted, priced)
        for j, beam in enumerate(beams):
            for m in range(own.shape[1]):
                pull[j, m] += targets[user[beam]] * H[beam, m].conjugate()
        B = product(priced.T, own)
        B += costs[mast]
        values, modes = modes_of(B)
        found = product(_shrunk(product(pull, modes.conj().T), values, mu[beams]), modes)
        after = product(found, own.T)
        for j, beam in enumerate(beams):
            for m in range(own.shape[1]):
                V[beam, m] = found[j, m]
            for link in range(len(own)):
                A[user[first + link], user[beam]] += after[j, link]


@compiled
def _shrunk(pull: Complex, values: Real, mu: Real) -> Complex:
    """The rows r_j / (d + λ + ρ_j), with the least λ ≥ 0 that keeps the power within 1.

    Newton's method on 1/√power, kept within a bracket.
    """
    energy = pull.real**2 + pull.imag**2
    if not energy.any():
        return np.zeros_like(pull)
    values = np.maximum(values, 0)
    low = price = _LEAST_RIDGE * (values.max() + math.sqrt(energy.sum()))
    high = low + math.sqrt(energy.sum())
    norms = np.zeros(len(pull))
    power = 0.0
    for step in range(_MOST_STEPS):
        power = slope = 0.0
        for j in range(len(pull)):
            norms[j], change = _norm(energy[j], values, price, mu[j] / 2)
            power += norms[j] ** 2
            slope += norms[j] * change
        if abs(power - 1) < _TOLERANCE or (step == 0 and power < 1) or step == _MOST_STEPS - 1:
            break
        if power > 1:
            low = price
        else:
            high = price
        price += power * (1 - math.sqrt(power)) / slope if power > 0 else high
        if not low < price < high:
            price = math.sqrt(low * high)
    found = np.zeros_like(pull)
    scale = 1 / math.sqrt(max(power, 1.0))
    for j in range(len(pull)):
        for m in range(values.size if norms[j] > 0 else 0):
            found[j, m] = pull[j, m] * (scale / (values[m] + price + mu[j] / 2 / norms[j]))
    return found


@compiled
def _norm(energy: Real, values: Real, price: float, threshold: float) -> tuple[float, float]:
    """One beam's norm t, and its derivative in λ. It is 0 unless ‖r‖ exceeds the threshold.

    t solves Σ |r_m|² / (t(d_m + λ) + threshold)² = 1. Newton's steps rise to it from below.
    """
    pull = math.sqrt(energy.sum())
    if pull <= threshold:
        return 0.0, 0.0
    norm = (pull - threshold) / (values.max() + price)
    by_norm = by_price = 1.0
    for _ in range(_MOST_STEPS):
        total = by_norm = by_price = 0.0
        for m in range(energy.size):
            inverse = 1 / (norm * (values[m] + price) + threshold)
            total += energy[m] * inverse**2
            by_price += energy[m] * inverse**3
            by_norm += energy[m] * inverse**3 * (values[m] + price)
        if total < 1 + _TOLERANCE / 10:
            break
        norm += total * (math.sqrt(total) - 1) / by_norm
    return norm, -norm * by_price / by_norm
