"""`low_leakage` as a scheme: relative units, and who may be served."""

import numpy as np

from simulator.arrays import PerUser, Precoder, inverse_or_zero
from simulator.precoding.low_leakage.search import Cell, Search
from simulator.schemes.base import Scheme
from simulator.schemes.slot import Slot


class LowLeakage(Scheme):
    """Keeps the budget in every slot, so a precoder depends on no earlier one."""

    memory = False

    def __init__(self, leakage_budget: float = 0.08) -> None:
        self._budget = leakage_budget

    def prepare(self, slot: Slot) -> None:
        self._search = Search(_in_relative_units(slot), slot.select, self._budget)
        self._solved_for: PerUser | None = None

    def precode(self, slot: Slot) -> Precoder:
        weights = np.where(slot.eligible & self._search.audible, slot.weights, 0.0)
        if self._solved_for is None or not np.array_equal(weights, self._solved_for):
            self._V = np.zeros(slot.estimate.shape, complex)
            if weights.any():
                users, X = self._search.solve(weights / weights.max())
                self._V[:, users] = np.sqrt(slot.power) * X
            self._solved_for = weights
        return self._V


def _in_relative_units(slot: Slot) -> Cell:
    inverse_gain = inverse_or_zero(np.concatenate([slot.gain, slot.eavesdropper_gain]))
    own, counts = inverse_gain[: slot.gain.size], slot.gain > 0
    return Cell(
        A=np.hstack([slot.estimate, slot.eavesdroppers]).conj() * np.sqrt(inverse_gain),
        counts=counts,
        noise=np.where(counts, slot.noise * own / slot.power, 1.0),
        error=slot.error_variance * own,
        eavesdropper_snr=slot.eavesdropper_gain * slot.power / slot.noise.mean(),
    )
