"""The weighted sum rate of a network whose cells share schedules and prices, but no user data.

Each served user k quotes a price for interference, q_k = w_k sinr_k / (all that it receives): the
rate that one more watt of it would cost. A cell's beam v then costs vᴴ(B + λI)v, where B is
`slnr.harm` at those prices and λ is the price of its own power. Cells take turns:

- Beams: v_k along (B + λI)⁻¹ĥ_k*, with the power at which k's gain in rate meets that cost. The
  fixed points are those of multi-cell WMMSE (Shi et al., 2011), which needs far more steps.
- Users: in coordinates where the cost of a beam is its power, any single-cell rule can choose.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from simulator.arrays import Channel, Complex, Indices, PerUser, Precoder
from simulator.jit import compiled
from simulator.precoding.linear import unit_columns
from simulator.precoding.sinr import column_power, disturbance_of_each, received_power
from simulator.precoding.slnr import factor, harm

_CHOICES = 3  # of users in one slot
_STEP = 0.7  # of the way to the new prices; the whole way, cells can chase each other


class Cell(NamedTuple):
    """One mast, in units where its power and every user's noise are 1. Arrays have all U users."""

    H: Channel
    error: PerUser  # of the estimates, per antenna
    coloured: Callable[[PerUser], Complex] | None  # Σ q_k C_k, unless every C_k is white
    members: Indices
    #: From the members' channels and noise, the users to serve. None keeps the first choice.
    choose: Callable[[Channel, PerUser], Indices] | None


@dataclass
class _Plan:
    users: Indices
    V: Precoder  # a column for each of them
    price: float  # λ


def joint_precoders(
    cells: Sequence[Cell], first: Sequence[Indices], weights: PerUser, steps: int, tolerance: float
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
    def __init__(self, cells: Sequence[Cell], first: Sequence[Indices], weights: PerUser) -> None:
        """Starts from multi-cell MMSE beams with equal powers."""
        self._cells, self._weights = cells, weights
        self._signal, self._q = np.zeros((2, weights.size))
        self._unwanted = np.zeros((len(cells), weights.size))  # from each cell at each user
        for users in first:
            self._q[users] = 1 / max(users.size, 1)
        self._plans = []
        for index, (cell, users) in enumerate(zip(cells, first, strict=True)):
            self._plans.append(_Plan(users, np.zeros((len(cell.H), 0), complex), 1.0))
            beams = unit_columns(_solve(factor(self._harm(cell, self._q)), cell.H[:, users].conj()))
            self._send(index, users, beams / np.sqrt(max(users.size, 1)))
        self._q = self._prices()
        for plan in self._plans:
            plan.price = float(self._q[plan.users].sum())

    def state(self) -> list[tuple[Indices, Precoder]]:
        return [(plan.users, plan.V) for plan in self._plans]

    def rate(self) -> float:
        return float(self._weights @ np.log1p(self._signal / self._disturbance()))

    def adapt(self, index: int) -> None:
        """One cell's best beams for its users at the present prices, with λ set by its power."""
        cell, plan = self._cells[index], self._plans[index]
        users = plan.users
        if not users.size:
            return
        B, H = self._harm(cell, self._q), cell.H[:, users]
        least = 1e-9 * self._weights[users].sum()
        plan.price = max(plan.price, least)
        W = _solve(factor(B / plan.price), H.conj()) / plan.price
        with_own, energy = np.einsum("mk,mk->k", H, W).real, column_power(np.ascontiguousarray(W))
        # For a unit of signal at k: its power, and its cost to everyone else.
        power = energy / with_own**2
        cost = np.maximum(1 / with_own - self._q[users] - plan.price * power, 0)
        signal, price = _fill(self._weights[users], self._disturbance()[users], cost, power, least)
        plan.price = max(price, 0.2 * plan.price)
        self._send(index, users, W * (np.sqrt(signal) / with_own))
        self._q += _STEP * (self._prices() - self._q)

    def choose_again(self) -> bool:
        """Each cell in turn. Tells whether any could."""
        for index, (cell, plan) in enumerate(zip(self._cells, self._plans, strict=True)):
            if cell.choose is None or not plan.V.any():
                continue
            others = self._q.copy()
            others[cell.members] = 0
            L = factor(self._harm(cell, others) / plan.price)
            spent = np.sqrt(np.sum(np.abs(L.conj().T @ plan.V) ** 2))
            H = blas.ztrsm(spent, L, cell.H[:, cell.members].conj(), lower=1).conj()
            noise = (
                self._disturbance()
                - self._unwanted[index]
                + cell.error * np.sum(np.abs(plan.V) ** 2)
            )
            picked = cell.choose(np.ascontiguousarray(H), noise[cell.members])
            users, H = cell.members[picked], H[:, picked]
            ridge = np.diag(picked.size * noise[users])
            W = unit_columns(H.conj() @ np.linalg.inv(H.T @ H.conj() + ridge))
            V = blas.ztrsm(spent / np.sqrt(picked.size), L, W, lower=1, trans_a=2)
            self._send(index, users, V / max(np.linalg.norm(V), 1))
            self._q = self._prices()
        return any(cell.choose for cell in self._cells)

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
    def _harm(cell: Cell, q: PerUser) -> Complex:
        priced = q.nonzero()[0]
        errors: np.ndarray = (
            cell.coloured(q) if cell.coloured else np.eye(len(cell.H)) * (q @ cell.error)
        )
        return harm(cell.H[:, priced], q[priced], errors)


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
