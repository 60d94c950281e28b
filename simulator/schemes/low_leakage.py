"""`low_leakage` as a scheme: relative units, and who may be served."""

from functools import partial

import numpy as np

from simulator.arrays import Complex, PerUser, Precoder, inverse_or_zero
from simulator.precoding.low_leakage.search import LeakageProblem, Search
from simulator.radio.training.uncertainty import Uncertainty
from simulator.schemes.base import Scheme
from simulator.schemes.robust import background
from simulator.schemes.slot import Slot


class LowLeakage(Scheme):
    """Keeps the budget in every slot, so a precoder depends on no earlier one."""

    memory = False
    _known: tuple[int, PerUser] | None = None  # the slot and the noise that `_search` is for

    def __init__(self, leakage_budget: float = 0.08) -> None:
        self._budget = leakage_budget

    def __getstate__(self) -> dict[str, float]:
        """The rest belongs to one interval."""
        return {"_budget": self._budget}

    def prepare(self, slot: Slot) -> None:
        self._known = None

    def precode(self, slot: Slot) -> Precoder:
        moment, noise = slot._moment, background(slot, robust=True)
        if not (self._known and self._known[0] == moment and np.array_equal(self._known[1], noise)):
            self._search = Search(_in_relative_units(slot, noise), slot.select, self._budget)
            self._known = moment, noise
            self._solved_for: PerUser | None = None
        weights = np.where(slot.eligible & self._search.audible, slot.weights, 0.0)
        if self._solved_for is None or not np.array_equal(weights, self._solved_for):
            self._V = np.zeros(slot.estimate.shape, complex)
            if weights.any():
                users, X = self._search.solve(weights / weights.max())
                self._V[:, users] = np.sqrt(slot.power) * X
            self._solved_for = weights
        return self._V


def _in_relative_units(slot: Slot, noise: PerUser) -> LeakageProblem:
    inverse_gain = inverse_or_zero(np.concatenate([slot.gain, slot.eavesdropper_gain]))
    own = inverse_gain[: slot.gain.size]
    of_users = own[:: slot._candidates]
    mean, spread = slot._forecast()
    spread = spread.times(of_users)
    by_user = mean.conj().reshape(len(mean), of_users.size, -1)
    return LeakageProblem(
        A=np.hstack([slot.estimate, slot.eavesdroppers]).conj() * np.sqrt(inverse_gain),
        counts=of_users > 0,
        noise=np.where(own > 0, noise * own / slot.power, 1.0),
        error=slot._errors().variance * own,
        eavesdropper_snr=slot.eavesdropper_gain * slot.power / slot.noise.mean(),
        mean=by_user * np.sqrt(of_users / by_user.shape[2])[:, None],
        unknown=spread.variance,
        coloured=spread.coloured and partial(_conjugate_total, spread),
    )


def _conjugate_total(spread: Uncertainty, weights: PerUser) -> Complex:
    return spread.total(weights).conj()
