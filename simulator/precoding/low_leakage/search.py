"""Joint selection and precoding for the highest weighted rate within a leakage budget.

It starts with the users whose weighted rates would be highest if each beam avoided all other
terminals. Then it alternates `beams`, which serves a given set of users, with `swaps`, which
improves the set at the prices that the beams settled on. If the rate falls, it tries the swaps
singly. The best precoder seen is sent, scaled to keep both limits. A known eavesdropper is priced
like an unserved user plus a served user of its SNR, whatever the budget.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask
from simulator.precoding.low_leakage.beams import LOADING, optimise_beams
from simulator.precoding.low_leakage.swaps import couplings, offers, swap_users
from simulator.precoding.selection import best
from simulator.precoding.sinr import column_power, sinrs, squared

_MOST_ROUNDS = 4
_MOST_SOLVES = 12  # of the beams in one slot: after these, no further single swap is tried
_TOKEN_SHARE = 0.01  # of an equal share of the power: less is a token, unless the SINR reaches 1
_NO_PRICE = 1e-6  # of μ, since `couplings` needs one above 0
_TOLERANCE = 2e-3  # of the power or the budget, left unused when the beams count as settled


class LeakageProblem(NamedTuple):
    """One estimate in relative units: each terminal has gain 1, and the power limit is 1.

    The search chooses among the columns of A. A user with several antennas has several of them, and
    its leakage counts only while none is served. `counts` and the last three fields are by user.
    """

    A: Complex  # the conjugate estimates of the K users, then of the eavesdroppers
    counts: UserMask  # whose leakage counts towards the budget
    noise: PerUser
    error: PerUser  # of the estimate, per antenna
    eavesdropper_snr: Real
    # What the users will truly receive: the conjugate of their channels has this mean, an unknown
    # part of this power per antenna and, unless that is white, this weighted sum of covariances.
    mean: Complex  # (M, user, N), over √N
    unknown: PerUser
    coloured: Callable[[PerUser], Complex] | None


@dataclass(frozen=True, slots=True)
class _Design:
    """A precoder that keeps both limits, and the virtual uplink behind it."""

    users: Indices
    X: Complex
    rate: float
    """Σ w_k log(1 + SINR_k)."""
    power: float
    shares: Real
    """n_k q_k / total."""
    price: float
    """μ."""
    total: float
    """1 + μB."""
    level: float
    """ν, the rate that one more unit of `total` would buy."""


class _Uplink(NamedTuple):
    """A design's virtual uplink at its prices: the arguments of `swap_users` and `offers`."""

    coupling: Complex
    mse: Real
    omega: Real
    seats: Indices
    waiting: UserMask
    weights: PerUser
    cost: PerUser
    price: PerUser
    fee: PerUser


class Search:
    """Solves one cell for any weights."""

    def __init__(self, cell: LeakageProblem, select: int, budget: float) -> None:
        A, self._counts, self._noise, self._error, self._eavesdropper_snr = cell[:5]
        self._unknown, self._coloured = cell[6:]
        users, antennas = cell.noise.size, len(A)
        self._basis: Complex | None = None
        self._streams = users // cell.counts.size
        mean = cell.mean.reshape(antennas, -1)
        spanning = A if np.array_equal(mean, A[:, :users]) else np.hstack([A, mean])
        if cell.coloured is None and antennas > spanning.shape[1]:
            # Power outside this span helps nobody.
            self._basis, R = np.linalg.qr(spanning)
            mean = R[:, :users] if spanning is A else R[:, A.shape[1] :]
            A = R[:, : A.shape[1]]
        self._mean = mean.reshape(len(mean), *cell.mean.shape[1:])
        self._A, self._gram = A, A.conj().T @ A
        strength = self._gram.diagonal().real[:users]
        self.audible = strength > 0
        self._eavesdroppers = np.arange(users, A.shape[1])
        self._select = select
        self._solves = 0
        heard = column_power(np.ascontiguousarray(mean)).reshape(cell.mean.shape[1:])
        most = heard.sum(axis=1) + antennas * self._unknown
        self._budget = min(budget, float(most.max()) + 1)  # nobody can receive more
        self._first_price = 1 / (antennas * np.sqrt(max(self._budget, LOADING)))
        coupling, mse = couplings(self._gram, np.full(A.shape[1], self._first_price))
        snr = (coupling.diagonal().real / mse)[:users] / (self._noise + self._error)
        self._first_rate = np.log1p(snr / select)

    def solve(self, weights: PerUser) -> tuple[Indices, Complex]:
        """The users to serve, and their columns. A user of weight 0 is not served."""
        self._solves = 0
        design = self._serve(weights, *self._first_choice(weights), self._first_price)
        for _ in range(_MOST_ROUNDS):
            uplink = self._uplink(weights, design)
            if not swap_users(*uplink):
                break
            users = uplink.seats[uplink.seats >= 0]
            shares = uplink.omega[users] * self._noise[users]
            rival = self._serve(weights, users, shares, design.price)
            if not rival.rate > design.rate:
                design = self._climb(weights, design, {frozenset(users)})
                break
            design = rival
        return design.users, design.X if self._basis is None else self._basis @ design.X

    def _climb(self, weights: PerUser, design: _Design, tried: set[frozenset[int]]) -> _Design:
        """Take single swaps that raise the true rate, for when swaps move the prices too far."""
        swaps = self._single_swaps(weights, design, tried)
        while self._solves < _MOST_SOLVES and (swap := next(swaps, None)) is not None:
            rival = self._serve(weights, *swap, design.price)
            if rival.rate > design.rate:
                design = rival
                swaps = self._single_swaps(weights, design, tried)
        return design

    def _single_swaps(
        self, weights: PerUser, design: _Design, tried: set[frozenset[int]]
    ) -> Iterator[tuple[Indices, Real]]:
        """Users and shares one promising swap away, best first. Skips and extends `tried`."""
        tried.add(frozenset(design.users))
        uplink = self._uplink(weights, design)
        seats = range(min(design.users.size + 1, self._select))
        gains, q = np.stack([offers(*uplink, seat) for seat in seats], axis=1)
        promising = np.argwhere(gains > 0)
        for seat, user in promising[np.argsort(-gains[gains > 0], kind="stable")]:
            users = np.delete(uplink.seats, seat)
            users = users[users >= 0]
            powers = uplink.omega[users]
            if user < weights.size:
                users, powers = np.append(users, user), np.append(powers, q[seat, user])
            if frozenset(users) not in tried:
                tried.add(frozenset(users))
                yield users, powers * self._noise[users]

    def _first_choice(self, weights: PerUser) -> tuple[Indices, Real]:
        """The users of highest weighted rate if each beam paid for reaching any other terminal."""
        users = best(weights * self._first_rate, weights > 0, self._select)
        return users, weights[users]

    def _serve(self, weights: PerUser, users: Indices, shares: Real, price: float) -> _Design:
        """The best beams for these users. One with at most a token power is left out."""
        while True:
            self._solves += 1
            idle = self._counts.copy()
            idle[users // self._streams] = False
            limit = self._budget * max(int(idle.sum()), 1)
            spectrum, U = self._exposure(idle)
            Z = U.conj().T @ self._A[:, np.concatenate([users, self._eavesdroppers])]
            X, shares, demand, price, level = optimise_beams(
                Z,
                spectrum,
                limit,
                weights[users],
                self._noise[users],
                self._error[users],
                self._eavesdropper_snr,
                np.maximum(shares / shares.sum(), LOADING),
                price,
                _TOLERANCE,
            )
            leakage, X = spectrum @ squared(X).sum(axis=1), U @ X
            received, strength = squared(self._A[:, users].conj().T @ X), column_power(X)
            scale = 1 / max(strength.sum(), leakage / limit)
            power = strength.sum() * scale
            sinr = sinrs(received * scale, self._noise[users] + self._error[users] * power)
            token = (strength < _TOKEN_SHARE * strength.mean()) & (sinr < 1)
            keep = (demand > 1) & ~token
            keep[np.where(token, -1, shares).argmax()] = True
            if keep.all():
                break
            users, shares = users[keep], shares[keep]

        rate, total = float(weights[users] @ np.log1p(sinr)), 1 + price * limit
        return _Design(users, X * np.sqrt(scale), rate, power, shares, price, total, level)

    def _exposure(self, idle: UserMask) -> tuple[Real, Complex]:
        """The eigenvalues and eigenvectors of N, where a beam x leaks xᴴNx to the idle users."""
        bystanders = self._mean[:, np.flatnonzero(idle)].reshape(len(self._mean), -1)
        N: np.ndarray = bystanders @ bystanders.conj().T
        if self._coloured is not None:
            N += self._coloured(idle.astype(float))
        spectrum, U = np.linalg.eigh(N)
        spectrum[spectrum < LOADING * spectrum[-1]] = 0
        return spectrum + (0 if self._coloured else self._unknown[idle].sum()), U

    def _uplink(self, weights: PerUser, design: _Design) -> _Uplink:
        users, price, total = design.users, design.price, design.total
        served = np.bincount(users // self._streams, minlength=self._counts.size)
        # A column that is not served pays for leakage only if its user has no other stream.
        alone = served.repeat(self._streams) == np.bincount(users, minlength=weights.size)
        resting = price * np.where(alone, 1 / self._mean.shape[2], _NO_PRICE)
        omega = np.append(resting, np.full(self._eavesdroppers.size, price))
        omega[users] = total * design.shares / self._noise[users]
        omega[self._eavesdroppers] += total * self._eavesdropper_snr / users.size
        unknown = self._unknown.sum() - self._unknown[served > 0].sum()
        ridge = 1 + omega[users] @ self._error[users] + price * unknown
        coupling, mse = couplings(self._gram / ridge, omega)
        seats = np.full(self._select, -1)
        seats[: users.size] = users[np.argsort(design.shares, kind="stable")]
        cost = design.level * (self._noise + self._error * design.power)
        spare = (self._budget - self._unknown * design.power).repeat(self._streams)
        fee = design.level * price * spare * alone
        waiting = weights > 0
        waiting[users] = False
        return _Uplink(coupling, mse, omega, seats, waiting, weights, cost, resting, fee)
