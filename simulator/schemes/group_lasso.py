"""Algorithm 1 of Asaad et al.: solve the group LASSO, keep L columns, rescale to P."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import PerUser, Precoder, UserMask, inverse_or_zero
from simulator.lasso.program import Constrained
from simulator.lasso.solve import solver_for
from simulator.schemes.base import Slot
from simulator.schemes.paper_program import PaperProgram
from simulator.schemes.selection import best


class _Columns(NamedTuple):
    V: Precoder
    power: PerUser
    rate: PerUser | None  # predicted, where fairness ranks by it
    sparse: bool  # whether the sparsity constraint binds


class GroupLasso(PaperProgram):
    """Keeps the columns of largest norm, or with fairness those of largest weighted rate."""

    def __init__(
        self, beta: float = 1.0, eta: float = 1.0, scaling: str = "relative", solver: str = "exact"
    ) -> None:
        self.beta, self.scaling = beta, scaling
        self._eta, self._solver_name = eta, solver

    def prepare(self, slot: Slot) -> None:
        H, self._power = self._scaled(slot)
        self._solver = solver_for(H, self._solver_name)
        self._for_all = self._solve(slot, np.ones(slot.gain.size, bool))

    def precode(self, slot: Slot) -> Precoder:
        V, power, rate, sparse = self._for_all
        if sparse and power[~slot.eligible].any():  # idle users must not crowd out waiting ones
            V, power, rate, _ = self._solve(slot, slot.eligible)
        score = power if rate is None else slot.weights * rate
        users = best(score, slot.eligible & (power > 0), slot.select)
        scale = np.zeros(score.size)
        if users.size:
            scale[users] = np.sqrt(slot.power / power[users].sum())
        return V * scale

    def _solve(self, slot: Slot, candidates: UserMask) -> _Columns:
        """Everyone else, eavesdroppers included, gets no column and should receive nothing."""
        users = candidates.size
        weights = np.full(users + slot.eavesdropper_gain.size, np.inf)
        weights[:users][candidates] = 1
        solution = self._solver.solve(
            Constrained(self.beta, weights, self._power, self._eta * slot.select)
        )
        V = np.ascontiguousarray(solution.V[:, :users])
        power = np.sum(V.real**2 + V.imag**2, axis=0)
        rate = predicted_rate(slot, V, power) if slot.fair else None
        return _Columns(V, power, rate, solution.sparsity_active)


def predicted_rate(slot: Slot, V: Precoder, column_power: PerUser) -> PerUser:
    """Each user's rate on the estimate, if its column is kept with L − 1 average others.

    A column's norm is no rate: ranking by norm over past rate would only equalise the rates.
    """
    live = int(np.count_nonzero(column_power))
    share = (min(slot.select, live) - 1) / max(live - 1, 1)  # of the other columns
    G = slot.estimate.T @ V
    received = G.real**2 + G.imag**2
    signal = received.diagonal().copy()
    np.fill_diagonal(received, 0)
    kept_power = column_power + share * (column_power.sum() - column_power)
    disturbance = share * received.sum(axis=1) + slot.noise * kept_power / slot.power
    return np.log1p(signal * inverse_or_zero(disturbance)) / np.log(2)
