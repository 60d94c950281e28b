"""The paper's two programs as schemes: scaling, idle users, eavesdroppers and fairness."""

from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Channel, PerUser, Precoder, UserMask, inverse_or_zero
from simulator.precoding.algorithm_1 import IfKept, if_kept
from simulator.precoding.beams import Beams
from simulator.precoding.group_l0 import GroupL0Solver
from simulator.precoding.kernels.rounds import keep_best
from simulator.precoding.lasso.program import Constrained
from simulator.precoding.lasso.solve import Solver, solver_for
from simulator.precoding.sinr import column_power
from simulator.schemes.base import Scheme
from simulator.schemes.robust import ROBUST_INPUTS, Promise, expected_noise_of_all
from simulator.schemes.round_scheme import RoundScheme
from simulator.schemes.rounds import Round
from simulator.schemes.slot import Slot


def _scaled(slot: Slot, scaling: str, neighbours: bool = False) -> tuple[Channel, float]:
    """The program's channel and its power. After the users come those who should hear nothing.

    A neighbour is scaled by the gain to its own mast, so that a weak cross link counts for little.
    """
    H, gain = slot.estimate, slot.gain
    if slot.eavesdropper_gain.size:
        H, gain = np.hstack([H, slot.eavesdroppers]), np.append(gain, slot.eavesdropper_gain)
    if neighbours:
        H = np.hstack([H, slot._shrunk_neighbours()])
        gain = np.append(gain, slot.neighbour_serving_gain)
    if scaling == "absolute":
        return H.copy(), slot.power
    return np.multiply(H, inverse_or_zero(np.sqrt(gain)), order="C"), 1.0


class _Columns(NamedTuple):
    """The program's optimum, for one cell's users or for all."""

    V: Precoder
    strength: PerUser  # ‖v_k‖²
    signal: PerUser  # with fairness, as in `IfKept`
    interference: PerUser
    power: PerUser


class _Program(NamedTuple):
    """One cell's, for an interval."""

    solver: Solver
    power: float
    terminals: int  # users, eavesdroppers and neighbours


class GroupLasso(RoundScheme):
    """`algorithm_1`, solved once for an interval. With fairness, it keeps the columns of largest
    weighted rate, and not of largest norm."""

    memory = False

    def __init__(
        self,
        beta: float = 1.0,
        eta: float = 1.0,
        scaling: str = "relative",
        solver: str = "exact",
        robust: bool | None = None,
        coordination: str = "none",
    ) -> None:
        self.beta = beta
        self.scaling = scaling
        self._eta = eta
        self._solver_name = solver
        self._robust = robust
        self._neighbours = coordination == "neighbours"

    def decide(self, now: Round) -> Beams:
        cells = now.belief.cells
        terms = now.terms
        V, strength, *received = self._columns(now)
        score = now.demand.weights * self._rate(now, IfKept(*received)) if terms.fair else strength
        eligible = now.demand.eligible
        users, vectors = keep_best(
            V, strength, score, eligible, cells.in_order, cells.starts, terms.select, terms.power
        )
        cell = cells.serving[users]
        return Beams(cell, now.subband[cell], users, vectors)

    def depends_on(self, now: Round) -> Collection[str]:
        return ("eligible", "weights", *ROBUST_INPUTS) if now.terms.fair else ("eligible",)

    def _rate(self, now: Round, kept: IfKept) -> PerUser:
        belief = now.belief
        robust = now.terms.network if self._robust is None else self._robust
        noise = now.in_own_subband(expected_noise_of_all(now, robust))
        if not robust or belief.exact:
            return kept.rate(noise)
        estimate_power = now.in_own_subband(belief.estimate_power)
        promise = Promise.of(noise, belief.gain, estimate_power, now.terms.power)
        signal = promise.coherent * kept.signal + promise.scattered * kept.power
        return IfKept(signal, promise.coherent * kept.interference, kept.power).rate(promise.noise)

    def _columns(self, now: Round) -> _Columns:
        """Where sparsity binds, idle users must not crowd out waiting ones."""
        if "columns" not in now.cache:
            now.cache["sparse"] = {}
            now.cache["columns"] = _gathered(now, now.for_each_cell(partial(self._for_all, now)))
        columns: _Columns = now.cache["columns"]
        if now.cache["sparse"] and columns.strength[~now.demand.eligible].any():
            return _gathered(now, now.for_each_cell(partial(self._for_the_waiting, now)))
        return columns

    def _for_all(self, now: Round, cell: int) -> _Columns:
        slot = now.slot(cell)
        H, power = _scaled(slot, self.scaling, self._neighbours)
        program = _Program(solver_for(H, self._solver_name), power, H.shape[1])
        columns, sparse = self._solve(program, slot, EVERYONE)
        if sparse:
            now.cache["sparse"][cell] = program
        return columns

    def _for_the_waiting(self, now: Round, cell: int) -> _Columns:
        slot = now.slot(cell)
        members = now.belief.cells.members[cell]
        columns = _Columns(*(values.take(members, axis=-1) for values in now.cache["columns"]))
        if cell in now.cache["sparse"] and columns.strength[~slot.eligible].any():
            return self._solve(now.cache["sparse"][cell], slot, slot.eligible)[0]
        return columns

    def _solve(
        self, program: _Program, slot: Slot, candidates: UserMask | slice
    ) -> tuple[_Columns, bool]:
        """Everyone else, eavesdroppers included, gets no column and should receive nothing.

        Also tells whether the sparsity constraint binds.
        """
        users = slot.gain.size
        weights = np.full(program.terminals, np.inf)
        weights[:users][candidates] = 1
        limits = Constrained(self.beta, weights, program.power, self._eta * slot.select)
        solution = program.solver.solve(limits)
        V = np.ascontiguousarray(solution.V[:, :users])
        strength = column_power(V)
        received = IfKept(strength, strength, strength)  # not read
        if slot.fair:
            received = if_kept(slot.estimate, V, strength, slot.power, slot.select)
        return _Columns(V, strength, *received), solution.sparsity_active


def _gathered(now: Round, parts: list[_Columns]) -> _Columns:
    """From the deciding cells' columns to those of all users."""
    antennas, users = now.belief.estimate.shape[1:]
    if parts[0].strength.size == users:
        return parts[0]
    whole = _Columns(np.zeros((antennas, users), complex), *np.zeros((4, users)))
    places = np.concatenate([now.belief.cells.members[cell] for cell in now.cells.tolist()])
    for target, values in zip(whole, zip(*parts, strict=True), strict=True):
        target[..., places] = np.concatenate(values, axis=-1)
    return whole


class GroupL0(Scheme):
    """The ℓ2,0 program's optimum, rescaled to P as Algorithm 1 does."""

    memory = False

    def __init__(self, beta: float = 1.0, scaling: str = "relative") -> None:
        self.beta, self.scaling = beta, scaling

    def prepare(self, slot: Slot) -> None:
        self._solver = GroupL0Solver(*_scaled(slot, self.scaling), self.beta)

    def precode(self, slot: Slot) -> Precoder:
        V = self._solver.solve(slot.eligible, slot.select)
        return V * (np.sqrt(slot.power) / (np.linalg.norm(V) or 1))
