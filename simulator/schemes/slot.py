"""What a scheme is given."""

from copy import copy
from dataclasses import dataclass, field, fields
from numbers import Integral
from numbers import Real as RealNumber
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Channel, Complex, Indices, PerUser, Real, UserMask, frozen
from simulator.errors import InputError
from simulator.radio.streams import Streams
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.uncertainty import Uncertainty
from simulator.scenario.fields import nearest

#: One number may stand for all users.
_PER_USER: dict[str, Any] = {
    "gain": 1.0,
    "noise": 0.1,
    "eligible": True,
    "weights": 1.0,
    "average_rate": 0.0,
    "last_rate": 0.0,
    "queue_bits": np.inf,
    "delay_s": 0.0,
    "error_variance": 0.0,
    "interference": 0.0,
}
_REPLACEABLE = ("select", "power", "weights", "eligible")


@dataclass(init=False, eq=False)
class Slot:
    """What one base station knows of one sub-band in one downlink slot. Never the true channel.

    All arrays are read-only. For a test, `Slot(estimate, select=4, ...)` takes any field as a
    keyword. By default the power and the gains are 1, the noise is 0.1, the estimate is exact, and
    everyone is eligible with a full buffer.
    """

    index: int
    """The downlink slot of the drop, from 0."""
    estimate: Channel
    """M×K, from this coherence interval's pilots; with a predictor, its prediction for this slot.
    User k receives h_kᵀx: a plain transpose."""
    gain: PerUser
    """Large-scale gains."""
    noise: PerUser
    """Noise variances."""
    power: float
    """P: the precoder must keep ‖V‖² ≤ P."""
    select: int
    """L: at most this many columns may be non-zero."""
    eligible: UserMask
    """Who may be served: those who have a channel and something to receive."""
    weights: PerUser
    """What a bit of each user is worth now: `users.weights` times the fairness weight."""
    fair: bool
    """Whether a fairness rule sets the weights, which then change from slot to slot."""
    average_rate: PerUser
    """Each user's past rate, averaged over `fairness_window_slots`."""
    queue_bits: PerUser
    """Bits that wait to be sent or sent again; infinite for a full buffer."""
    delay_s: PerUser
    """How old the oldest waiting packet will be at this slot's end; 0 if there is none."""
    error_variance: PerUser
    """The base station's model of E|ĥ − h|² per antenna: at the pilots, or of the prediction."""
    eavesdroppers: Channel
    """M×E estimate of the known eavesdroppers' channels; E is 0 if none is known."""
    eavesdropper_gain: Real
    """Their large-scale gains."""
    _streams: Streams = field(repr=False)
    cell: int
    """The deciding cell, from 0."""
    subband: int
    """The sub-band that it decides on, from 0."""
    users: Indices
    """Each column's user, by its number in the log. A user with several antennas has a column for
    each stream that it could get, strongest first, and every field repeats its value."""
    interference: PerUser
    """A running average of the power that each user has reported from other cells."""
    neighbours: Channel
    """M×J: this mast's estimate of its channels to the other cells' users. A least-squares
    estimate holds everyone on the pilot, and so mostly a user of this cell."""
    neighbour_gain: Real
    """Their large-scale gains to this mast."""
    neighbour_serving_gain: Real
    """Their large-scale gains to their own masts."""
    neighbour_cell: Indices
    """The cells that serve them."""
    _knowledge: Knowledge | None = field(repr=False)
    last_rate: PerUser
    """What each user got in the previous slot, as `average_rate` counts it: with queues, the bits
    that were sent. It is in bit/s/Hz of the whole band, and 0 in slot 0."""

    _table_select = 0  # L, where `select` is less because the cell has fewer users
    _network = False
    _candidates = 1  # S, the columns of each user
    _by_antenna = None  # M×(K·N), where there is no `_knowledge`
    _exact = False  # True where it is known that there is no error and no interference

    def __init__(self, *values: Any, **given: Any) -> None:
        names = [each.name for each in fields(self)]
        given |= dict(zip(["estimate"] if len(values) == 1 else names, values, strict=False))
        for name in given.keys() - names:
            raise InputError(f"a Slot has no {name}. {nearest(name, names)}")
        estimate = np.array(given.get("estimate", ()), complex, order="C")
        if estimate.ndim != 2:
            raise InputError(f"estimate has shape {estimate.shape}. It must be antennas × users.")
        users = estimate.shape[1]
        found: dict[str, Any] = {
            "index": 0,
            "power": 1.0,
            "select": users,
            "fair": False,
            "cell": 0,
            "subband": 0,
        }
        found |= {"_streams": Streams(0, 0), "_knowledge": None, **given}
        arrays = {"estimate": estimate, "users": np.array(given.get("users", range(users)), int)}
        for name, default in _PER_USER.items():
            arrays[name] = one_for_each(name, given.get(name, default), users, type(default))
        for name, gains in (
            ("eavesdroppers", ["eavesdropper_gain"]),
            ("neighbours", ["neighbour_gain", "neighbour_serving_gain"]),
        ):
            arrays[name] = np.array(given.get(name, estimate[:, :0]), complex, order="C")
            for gain in gains:
                arrays[gain] = one_for_each(
                    gain, given.get(gain, 1.0), arrays[name].shape[-1], float
                )
        cells = given.get("neighbour_cell", found["cell"] + 1)
        arrays["neighbour_cell"] = one_for_each(
            "neighbour_cell", cells, arrays["neighbour_gain"].size, int
        )
        vars(self).update(found | {name: frozen(array) for name, array in arrays.items()})

    def replace(self, **changes: Any) -> "Slot":
        """A copy with another `select`, `power`, `weights` or `eligible`.

        All else that the mast knows goes with it. Other weights count as those of a fairness rule,
        so that `group_lasso` ranks by them too.
        """
        for name in changes.keys() - set(_REPLACEABLE):
            raise InputError(f"replace cannot change {name}. {nearest(name, _REPLACEABLE)}")
        other = copy(self)
        users = self.gain.size
        if "select" in changes:
            select = changes["select"]
            if isinstance(select, bool) or not isinstance(select, Integral) or select < 1:
                raise InputError(f"select = {select!r}. It must be a whole number, at least 1.")
            other.select = min(int(select), users)
            other._table_select = int(select)
        if "power" in changes:
            power = changes["power"]
            if not isinstance(power, RealNumber) or not 0 < float(power) < np.inf:
                raise InputError(f"power = {power!r}. It must be one finite number above 0.")
            other.power = float(power)
        if "weights" in changes:
            other.weights = frozen(one_for_each("weights", changes["weights"], users, float))
            if not (np.isfinite(other.weights) & (other.weights >= 0)).all():
                raise InputError("weights must be finite, and at least 0.")
            other.fair = self.fair or not np.array_equal(other.weights, self.weights)
        if "eligible" in changes:
            if np.asarray(changes["eligible"]).dtype != bool:
                raise InputError("eligible must be a mask, with True or False for each user.")
            other.eligible = frozen(one_for_each("eligible", changes["eligible"], users, bool))
        return other

    def random(self) -> np.random.Generator:
        """This decision's random stream, from its start. All schemes get the same one."""
        place = f"/{self.cell}/{self.subband}" if self.cell or self.subband else ""
        return self._streams.at(f"scheme{place}", self.index)

    def error_covariance(self, weights: ArrayLike = 1.0) -> Complex:
        """Σ_k weights_k E[e_k e_kᴴ], M×M, where e_k is the true channel in this slot minus ĥ_k.

        It covers pilot noise, contamination, ageing and calibration, as far as the base station
        can model them. Through the error, a beam v delivers vᵀ E[e_k e_kᴴ] v* to user k.
        """
        return self._errors(phase_aligned=False).total(
            one_for_each("weights", weights, self.gain.size, float)
        )

    def _errors(self, phase_aligned: bool = True) -> Uncertainty:
        if (known := self._knowledge) is None:
            return Uncertainty.like(len(self.estimate), self.error_variance)
        return known.errors(self._moment, phase_aligned)

    def _shrunk_neighbours(self) -> Channel:
        """`neighbours`, without what a least-squares estimate holds of noise and other users."""
        if (known := self._knowledge) is None:
            return self.neighbours
        return self.neighbours * known.shrinkage[known.others]

    def _forecast(self) -> tuple[Channel, Uncertainty]:
        """Given the pilots: the mean of each user antenna's channel, and each user's covariance."""
        if (known := self._knowledge) is None:
            unknown = np.minimum(self.error_variance, self.gain)[:: self._candidates]
            mean = self.estimate if self._by_antenna is None else self._by_antenna
            return mean, Uncertainty.like(len(mean), unknown)
        return known.forecast(self._moment)

    @property
    def _moment(self) -> int:
        """The index, if the estimate ages. Otherwise it is not read, and a precoder may hold."""
        return self.index if self._knowledge and self._knowledge.ages else 0


def one_for_each(name: str, value: Any, count: int, kind: type) -> np.ndarray:
    array: np.ndarray = np.asarray(value, kind)
    if array.shape not in ((), (count,)):
        raise InputError(f"{name} has shape {array.shape}. Give one number, or {count}.")
    if not (array >= 0).all() and name != "weights":
        raise InputError(f"{name} holds {array.min()}. It must be at least 0.")
    return np.full(count, array)
