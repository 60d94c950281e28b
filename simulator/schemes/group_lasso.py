"""Algorithm 1 of Asaad et al.: solve the group LASSO, keep L columns, rescale to P."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Complex, PerUser, Precoder, inverse_or_zero
from simulator.lasso.program import Constrained
from simulator.lasso.solve import solver_for
from simulator.schemes.base import Scheme, Slot
from simulator.schemes.selection import best


class GroupLasso(Scheme):
    """Keeps the columns of largest norm, or with fairness those of largest weighted rate."""

    def __init__(
        self, beta: float = 1.0, eta: float = 1.0, scaling: str = "relative", solver: str = "exact"
    ) -> None:
        self.beta, self.scaling = beta, scaling
        self._eta, self._solver = eta, solver

    def prepare(self, slot: Slot) -> None:
        users = slot.gain.size
        H, power = np.hstack([slot.estimate, slot.eavesdroppers]), slot.power
        if self.scaling == "relative":
            H *= inverse_or_zero(np.sqrt(np.concatenate([slot.gain, slot.eavesdropper_gain])))
            power = 1.0
        weights = np.ones(H.shape[1])
        weights[users:] = np.inf  # an eavesdropper gets no column, and should receive nothing
        program = Constrained(self.beta, weights, power, self._eta * slot.select)
        self._V = np.ascontiguousarray(solver_for(H, self._solver).solve(program).V[:, :users])
        self._column_power = np.sum(self._V.real**2 + self._V.imag**2, axis=0)
        if slot.fair:
            self._rate = predicted_rate(slot, self._V, self._column_power)

    def precode(self, slot: Slot) -> Precoder:
        score = slot.weights * self._rate if slot.fair else self._column_power
        users = best(score, slot.eligible & (self._column_power > 0), slot.select)
        scale = np.zeros(score.size)
        if users.size:
            scale[users] = np.sqrt(slot.power / self._column_power[users].sum())
        return self._V * scale

    def _can_batch(self) -> bool:
        return True

    def _precode_batch(self, intervals: Sequence[Sequence[Slot]]) -> Complex:
        V = np.empty((len(intervals), 1, *intervals[0][0].estimate.shape), complex)
        for index, slots in enumerate(intervals):
            self.prepare(slots[0])
            V[index, 0] = self.precode(slots[0])
        return V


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
