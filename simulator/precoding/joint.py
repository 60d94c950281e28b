"""The weighted sum rate of a network whose cells share schedules and prices, but no user data.

Each served user k quotes a price for interference, q_k = w_k sinr_k / (all that it receives): the
rate that one more watt of it would cost. A cell's beam v then costs vᴴ(B + λI)v, where B is
`slnr.cost_matrix` at those prices and λ is the price of its own power. Cells take turns:

- Beams: v_k along (B + λI)⁻¹ĥ_k*, with the power at which k's gain in rate meets that cost. The
  fixed points are those of multi-cell WMMSE (Shi et al., 2011), which needs far more steps.
- Users: each candidate is worth its rate, less the cost of its own beam, less a fee for what the
  other cells would give up to spare it. The cell fills its places greedily by that surplus.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder, Real
from simulator.jit import compiled
from simulator.precoding.linear import unit_columns
from simulator.precoding.sinr import column_power, disturbance_of_each, received_power
from simulator.precoding.slnr import cost_matrix, factor, slnr_gains

_CHOICES = 3  # of users in one slot
_ANSWERS = 4  # steps towards the price that a candidate would quote
_LEAST_PRICE = 1e-12  # of power, where the largest weight is 1
_STEP = 0.7  # of the way to the new prices; the whole way, cells can chase each other


class JointMast(NamedTuple):
    """One mast, in units where its power and every user's noise are 1. Arrays have all U users."""

    H: Channel
    error: PerUser  # of the estimates, per antenna
    coloured: Callable[[PerUser], Complex] | None  # Σ q_k C_k, unless every C_k is white
    candidates: Indices  # its users, among whom it may choose again; none keeps the first choice
    places: int


@dataclass
class _Plan:
    users: Indices
    V: Precoder  # a column for each of them
    price: float  # λ


def joint_precoders(
    cells: Sequence[JointMast],
    first: Sequence[Indices],
    weights: PerUser,
    steps: int,
    tolerance: float,
) -> list[tuple[Indices, Precoder]]:
    """Each cell's users and their columns: the best that the iteration from `first` has seen."""
    network = _Network(cells, first, weights)
    best, top = network.state(), network.rate()
    for choice in range(_CHOICES + 1):
        if choice and not network.choose_again():
            break
        rate = 0.0
        for _ in range(steps):
            for index in range(len(cells)):
                network.adapt(index)
            before, rate = rate, network.rate()
            if rate > top:
                best, top = network.state(), rate
            if abs(rate - before) <= tolerance * rate:
                break
    return best


class _Network:
    def __init__(
        self, cells: Sequence[JointMast], first: Sequence[Indices], weights: PerUser
    ) -> None:
        """Starts from multi-cell MMSE beams with equal powers."""
        self._cells, self._weights = cells, weights
        self._signal, self._q = np.zeros((2, weights.size))
        self._unwanted = np.zeros((len(cells), weights.size))  # from each cell at each user
        for users in first:
            self._q[users] = 1 / max(users.size, 1)
        self._plans = []
        for index, (cell, users) in enumerate(zip(cells, first, strict=True)):
            self._plans.append(_Plan(users, np.zeros((len(cell.H), 0), complex), 1.0))
            beams = unit_columns(
                _solve(factor(self._cost_matrix(cell, self._q)), cell.H[:, users].conj())
            )
            self._send(index, users, beams / np.sqrt(max(users.size, 1)))
        self._q = self._prices()
        for plan in self._plans:
            plan.price = max(float(self._q[plan.users].sum()), _LEAST_PRICE)

    def state(self) -> list[tuple[Indices, Precoder]]:
        return [(plan.users, plan.V) for plan in self._plans]

    def rate(self) -> float:
        return float(self._weights @ np.log1p(self._signal / self._disturbance()))

    def adapt(self, index: int) -> None:
        self._beams(index, self._disturbance())
        self._q += _STEP * (self._prices() - self._q)

    def _beams(self, index: int, noise: PerUser) -> None:
        """One cell's best beams for its users at the present prices, with λ set by its power."""
        cell, plan = self._cells[index], self._plans[index]
        users = plan.users
        if not users.size:
            return
        B, H = self._cost_matrix(cell, self._q), cell.H[:, users]
        least = _LEAST_PRICE
        W = _solve(factor(B / plan.price), H.conj()) / plan.price
        with_own, energy = np.einsum("mk,mk->k", H, W).real, column_power(np.ascontiguousarray(W))
        # For a unit of signal at k: its power, and its cost to everyone else.
        power = energy / with_own**2
        cost = np.maximum(1 / with_own - self._q[users] - plan.price * power, 0)
        signal, price = _fill(self._weights[users], noise[users], cost, power, least)
        plan.price = max(price, 0.2 * plan.price)
        self._send(index, users, W * (np.sqrt(signal) / with_own))

    def choose_again(self) -> bool:
        """Each cell in turn. Tells whether any has changed its users."""
        changed, (noise, fee) = False, self._if_served()
        for index, (cell, plan) in enumerate(zip(self._cells, self._plans, strict=True)):
            if not cell.candidates.size:
                continue
            own, outside = cell.candidates, self._q.copy()
            outside[plan.users] = 0
            L = factor(self._cost_matrix(cell, outside) / plan.price)
            H = blas.ztrsm(plan.price**-0.5, L, cell.H[:, own].conj(), lower=1)
            users = own[_by_surplus(H, self._weights[own], noise[own], fee[own], cell.places)]
            if users.size and set(users) != set(plan.users):
                self._q[plan.users], self._q[users] = 0, self._weights[users] / noise[users]
                changed, self._plans[index] = True, _Plan(users, plan.V, plan.price)
                self._signal[plan.users] = 0
        if changed:
            self._restart(noise)
        return changed

    def _if_served(self) -> tuple[PerUser, PerUser]:
        """Each user's disturbance once the other cells have answered its price, and their loss.

        A price q shrinks the amplitude of a cell's beams at the user by 1 + qx, where x is
        ĥᵀ(B + λI)⁻¹ĥ* without the user's own term. What comes through the error stays.
        """
        reach, unchecked = np.zeros((2, *self._unwanted.shape))
        floor = np.ones(self._weights.size)
        for index, (cell, plan) in enumerate(zip(self._cells, self._plans, strict=True)):
            B = self._cost_matrix(cell, self._q) / plan.price
            reach[index] = slnr_gains(cell.H, self._q / plan.price, factor(B)) / plan.price
            stays = cell.error * np.sum(np.abs(plan.V) ** 2)
            unchecked[index] = (self._unwanted[index] - stays) * (1 + self._q * reach[index]) ** 2
            unchecked[index, cell.candidates] = 0
            floor += stays
        noise = floor
        for _ in range(_ANSWERS):
            pressure = self._weights / noise * reach
            left = unchecked / (1 + pressure) ** 2
            fee = (left * pressure).sum(axis=0) * self._weights / noise
            noise = floor + left.sum(axis=0)
        return noise, fee

    def _restart(self, noise: PerUser) -> None:
        """All cells' beams at the prices that the chosen users are expected to quote."""
        for index in range(len(self._cells)):
            self._beams(index, noise)
        self._q = self._prices()

    def _send(self, index: int, users: Indices, V: Precoder) -> None:
        cell, plan = self._cells[index], self._plans[index]
        received, beam = received_power(cell.H, V), np.full(self._weights.size, -1)
        beam[users] = np.arange(users.size)
        self._signal[plan.users] = 0
        self._signal[users] = received[users, beam[users]]
        self._unwanted[index] = disturbance_of_each(
            received, beam, cell.error * np.sum(np.abs(V) ** 2)
        )
        plan.users, plan.V = users, V

    def _disturbance(self) -> PerUser:
        return 1 + self._unwanted.sum(axis=0)

    def _prices(self) -> PerUser:
        unwanted = self._disturbance()
        return self._weights * self._signal / (unwanted * (unwanted + self._signal))

    @staticmethod
    def _cost_matrix(cell: JointMast, q: PerUser) -> Complex:
        priced = q.nonzero()[0]
        errors: np.ndarray = (
            cell.coloured(q) if cell.coloured else np.eye(len(cell.H)) * (q @ cell.error)
        )
        return cost_matrix(cell.H[:, priced], q[priced], errors)


def _by_surplus(H: Channel, weights: PerUser, noise: PerUser, fee: PerUser, places: int) -> Indices:
    """Adds the user who raises the total surplus most. Here a beam costs its squared norm.

    With a gain γ per unit of cost, a user's best power leaves it w log(wγ) − w + 1/γ.
    """
    ridge = 1 / np.maximum(weights, _LEAST_PRICE)
    R = (H.conj().T @ H) / np.sqrt(np.outer(noise, noise))
    R[np.diag_indices_from(R)] = R.diagonal().real * (1 + 1e-12) + ridge
    chosen, top = np.empty(0, np.int64), 0.0

    def surplus(users: Any, gain: Real) -> Real:
        snr = np.maximum(weights[users] * (gain - ridge[users]), 1)
        return weights[users] * (np.log(snr) - 1 + 1 / snr) - fee[users]

    for _ in range(places):
        inverse = np.linalg.inv(R[np.ix_(chosen, chosen)])
        overlap = inverse @ R[chosen]
        left = np.maximum(
            R.diagonal().real - np.einsum("ik,ik->k", R[chosen].conj(), overlap).real, ridge
        )
        theirs = 1 / (inverse.diagonal().real[:, None] + np.abs(overlap) ** 2 / left)
        total = surplus(slice(None), left) + surplus(chosen[:, None], theirs).sum(axis=0)
        total[chosen] = -np.inf
        if not total.max() > top:
            break
        chosen, top = np.append(chosen, total.argmax()), total.max()
    return chosen


def _solve(L: Complex, right: Complex) -> Complex:
    return lapack.zpotrs(L, right, lower=1)[0] if right.size else right


@compiled
def _fill(
    weights: PerUser, floor: PerUser, cost: PerUser, power: PerUser, least: float
) -> tuple[PerUser, float]:
    """Signals s_k = (w_k / (cost_k + λ power_k) − floor_k)⁺, for the least λ with Σ s·power ≤ 1."""
    low, high = least, max(weights.sum(), least)
    for _ in range(40):
        price = np.sqrt(low * high)
        if (np.maximum(weights / (cost + price * power) - floor, 0) * power).sum() > 1:
            low = price
        else:
            high = price
    return np.maximum(weights / (cost + high * power) - floor, 0), high
