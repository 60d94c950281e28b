"""The paper's two programs as schemes: scaling, idle users, eavesdroppers and fairness."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import EVERYONE, Channel, PerUser, Precoder, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.algorithm_1 import keep_and_rescale, rate_if_kept
from simulator.precoding.group_l0 import GroupL0Solver
from simulator.precoding.lasso.program import Constrained
from simulator.precoding.lasso.solve import solver_for
from simulator.precoding.selection import best
from simulator.precoding.sinr import column_power
from simulator.schemes.base import Scheme
from simulator.schemes.robust import expected_noise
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
    return (H.copy(), slot.power) if scaling == "absolute" else (_at_unit_gain(H, gain), 1.0)


@compiled
def _at_unit_gain(H: Channel, gain: Real) -> Channel:
    scaled = np.empty(H.shape, np.complex128)
    scale = np.empty(gain.size)
    for k in range(gain.size):  # np.where alone would take over a second to compile
        scale[k] = 1 / np.sqrt(gain[k]) if gain[k] > 0 else 0.0
    for m in range(H.shape[0]):
        for k in range(H.shape[1]):
            scaled[m, k] = H[m, k] * scale[k]
    return scaled


class _Columns(NamedTuple):
    V: Precoder
    power: PerUser
    rate: PerUser | None  # predicted, where fairness ranks by it and it holds for the interval
    sparse: bool  # whether the sparsity constraint binds


class GroupLasso(Scheme):
    """`algorithm_1`, solved once for an interval. With fairness, it keeps the columns of largest
    weighted rate, and not of largest norm."""

    memory = False

    def __init__(
        self,
        beta: float = 1.0,
        eta: float = 1.0,
        scaling: str = "relative",
        solver: str = "exact",
        robust: bool = False,
        coordination: str = "none",
    ) -> None:
        self.beta, self.scaling = beta, scaling
        self._eta, self._solver_name, self._robust = eta, solver, robust
        self._neighbours = coordination == "neighbours"

    def prepare(self, slot: Slot) -> None:
        H, self._power = _scaled(slot, self.scaling, self._neighbours)
        self._solver, self._rows = solver_for(H, self._solver_name), H.shape[1]
        self._for_all = self._solve(slot, EVERYONE)

    def precode(self, slot: Slot) -> Precoder:
        V, power, rate, sparse = self._for_all
        if sparse and power[~slot.eligible].any():  # idle users must not crowd out waiting ones
            V, power, rate, _ = self._solve(slot, slot.eligible)
        if slot.fair and rate is None:
            rate = self._rate(slot, V)
        score = power if rate is None else slot.weights * rate
        users = best(score, slot.eligible & (power > 0), slot.select)
        return keep_and_rescale(V, power, users, slot.power)

    def _solve(self, slot: Slot, candidates: UserMask | slice) -> _Columns:
        """Everyone else, eavesdroppers included, gets no column and should receive nothing."""
        weights, users = np.empty(self._rows), slot.gain.size
        weights[:] = np.inf
        weights[:users][candidates] = 1
        solution = self._solver.solve(
            Constrained(self.beta, weights, self._power, self._eta * slot.select)
        )
        V, rate = np.ascontiguousarray(solution.V[:, :users]), None
        if slot.fair and not self._robust:
            rate = self._rate(slot, V)
        return _Columns(V, column_power(V), rate, solution.sparsity_active)

    def _rate(self, slot: Slot, V: Precoder) -> PerUser:
        noise = expected_noise(slot, self._robust)
        return rate_if_kept(slot.estimate, V, noise, slot.power, slot.select)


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
