"""What one mast knows of its channels, in one sub-band and one coherence interval."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import (
    EVERYONE,
    Channel,
    Complex,
    Indices,
    PerUser,
    Real,
    Users,
    checked,
    frozen,
    inverse_or_zero,
)
from simulator.errors import RunError
from simulator.extensions.plugins import is_built_in
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.training.estimators import Estimator, ReceivedPilots, Training
from simulator.radio.training.forecast import (
    Moment,
    PilotError,
    error_of_estimate,
    given_the_pilots,
)
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property, untimed

T = TypeVar("T")
_NEARLY = 1 - 1e-6


@untimed
def _derived(derive: Callable[..., T], *arguments: Any) -> T:
    return derive(*arguments)


@dataclass(eq=False)
class Knowledge:
    training: Training
    estimator: Estimator | None  # None for perfect estimates
    heard: Channel  # a column for each pilot; with perfect estimates, the channel at the pilots
    direct: Complex | None  # the known part of the channel: (instant or 1, M, U)
    interval: int
    own: Users  # the terminals that it serves, as places among its links
    large_scale: LargeScale
    #: The errors so far. With a built-in estimator, all sub-bands share them.
    _found: dict[Any, Any]

    def __post_init__(self) -> None:
        self._for_neighbours = self.estimator
        if self.estimator is None and self.own is EVERYONE and self.heard.flags.c_contiguous:
            self.heard.setflags(write=False)  # a view of its own
            self.estimate, self.error_variance = self.heard, self.training.no_error
        else:
            self.estimate, self.error_variance = self._estimate(self.own, self.estimator)

    def with_neighbours_by(self, estimator: Estimator | None) -> "Knowledge":
        """The same, but another instance estimates the other cells' terminals."""
        other = copy(self)
        other._for_neighbours = estimator
        other._found = {}
        return other

    def errors(self, slot: int, phase_aligned: bool = True) -> Uncertainty:
        """Of the own users' estimates, against the channel in a slot of the drop."""
        return self._once(Knowledge._errors_of_own, self._within(slot), phase_aligned)

    def error_variance_in(self, slot: int) -> PerUser:
        """Their means per antenna, which cost less."""
        return self._once(Knowledge._errors_of_all, self._within(slot), True).variance[self.own]

    def shares_errors_with(self, other: "Knowledge") -> bool:
        return self._found is other._found

    @property
    def own_links(self) -> Indices:
        return np.arange(self.training.links.gain.size)[self.own]

    def _once(self, derive: Callable[..., T], *arguments: Any) -> T:
        key = derive, *arguments
        if key not in self._found:
            self._found[key] = _derived(derive, self, *arguments)
        return self._found[key]

    def _errors_of_own(self, within: int, phase_aligned: bool) -> Uncertainty:
        errors = self._once(Knowledge._errors_of_all, within, phase_aligned)
        return errors if self.own is EVERYONE else errors.of(self.own).gathered()

    def _errors_of_all(self, within: int, phase_aligned: bool) -> Uncertainty:
        """Only the own users' entries can be relied on."""
        now = Moment.of(self.training, self.direct, within)
        return error_of_estimate(self.training, self._at_pilots(own=True), now, phase_aligned)

    def shrunk_errors(self, slot: int) -> Uncertainty:
        """The same for all terminals' estimates, each times its `shrinkage`."""
        return self._once(Knowledge._shrunk_errors, self._within(slot))

    def _shrunk_errors(self, within: int) -> Uncertainty:
        now = Moment.of(self.training, self.direct, within)
        at_pilots = self._at_pilots(own=False)
        return error_of_estimate(self.training, at_pilots, now, True, self.shrinkage)

    @shared_property
    def shrinkage(self) -> PerUser:
        """For every terminal, the part of its estimate that is its own channel.

        A least-squares estimate also holds the noise and everyone else on the pilot, so the part is
        g/(g + error). Of a far terminal's estimate, that is next to nothing.
        """
        gain = self.training.links.gain
        if not self.overstates:
            return np.ones(gain.size)
        return gain * inverse_or_zero(self._power(EVERYONE, self._error_variances(own=False)))

    @property
    def overstates(self) -> bool:
        """Whether an estimate can hold more than its user's channel."""
        return self.estimator is not None and not self.estimator._orthogonal

    @shared_property
    def estimate_power(self) -> PerUser:
        """E|ĥ|² per antenna, for the own users."""
        return self._power(self.own, self.error_variance)

    def _power(self, users: Users, error: PerUser) -> PerUser:
        """An estimate with the error of least squares, or with more error than gain, is the
        channel plus that error. Of any other that a user's estimator makes, nothing is known."""
        gain = self.training.links.gain[users]
        if not self.overstates:
            return np.maximum(gain - error, 0)
        if is_built_in(self.estimator):
            return gain + error
        plain = Estimator().error_variance(self._pilots(users))
        return gain + error * ((error >= _NEARLY * plain) | (error > gain))

    @untimed
    def forecast(self, slot: int) -> tuple[Channel, Uncertainty]:
        """The mean and the covariance of every terminal's true channel in this slot."""
        now = Moment.of(self.training, self.direct, self._within(slot))
        pilots = self._pilots(EVERYONE) if self.estimator else self.heard
        return given_the_pilots(self.training, pilots, now)

    def _within(self, slot: int) -> int:
        return slot % (self.training.links._instants_s.size - 1) if self.training.ages else 0

    @shared_property
    def of_everyone(self) -> Channel:
        """The estimates of all of its links, whichever cell serves their terminals."""
        if self.own is EVERYONE or self.estimator is None:
            return self.estimate if self.own is EVERYONE else frozen(self.heard)
        estimates = np.empty((len(self.heard), self.training.links.gain.size), complex)
        estimates[:, self.own], estimates[:, self.others] = self.estimate, self.neighbours
        return frozen(estimates)

    @shared_property
    def others(self) -> Indices:
        """The other cells' terminals, as places among its links."""
        return np.delete(np.arange(self.training.links.gain.size), self.own)

    @property
    def neighbours(self) -> Channel:
        """Their estimates, made only when somebody asks."""
        return self._of_neighbours[0]

    @shared_property
    def _of_neighbours(self) -> tuple[Channel, PerUser]:
        return self._estimate(self.others, self._for_neighbours)

    @property
    def neighbour_gain(self) -> Real:
        return frozen(self.training.links.gain[self.others])

    @property
    def neighbour_serving_gain(self) -> Real:
        return frozen(self.large_scale.serving_gain[self.training.links.users[self.others]])

    @property
    def neighbour_cell(self) -> Indices:
        return frozen(self.large_scale.serving[self.training.links.users[self.others]])

    def _at_pilots(self, own: bool) -> PilotError:
        """A user's estimator is not asked again, since a call may change its state."""
        if self.estimator is not None and is_built_in(self.estimator):
            if "pilots" not in self._found:
                errors, mean = self.estimator._errors(self._pilots(EVERYONE))
                self._found["pilots"] = PilotError(errors, mean, self.estimator._orthogonal)
            return self._found["pilots"]
        errors = Uncertainty.like(len(self.heard), self._error_variances(own))
        return PilotError(errors, None if self.direct is None else self.direct[0], False)

    def _error_variances(self, own: bool) -> PerUser:
        """For all terminals. With `own`, the neighbours are not estimated, and get 0."""
        variance = np.zeros(self.training.links.gain.size)
        variance[self.own] = self.error_variance
        if not own and self.own is not EVERYONE:
            variance[self.others] = self._of_neighbours[1]
        return variance

    def _estimate(self, users: Users, estimator: Estimator | None) -> tuple[Channel, PerUser]:
        if estimator is None or not (isinstance(users, slice) or users.size):
            estimate = np.ascontiguousarray(self.heard[:, users])
            return frozen(estimate), frozen(self.training.no_error[users])
        pilots = self._pilots(users)
        shape = pilots.received.shape
        estimate = estimator.estimate(pilots)
        if is_built_in(estimator):
            if "variance" not in self._found:
                self._found["variance"] = estimator.error_variance(self._pilots(EVERYONE))
            error = self._found["variance"][users]
        else:
            error = estimator.error_variance(pilots)
            estimate = checked("the estimator's estimate", estimate, shape, complex)
            error = checked("the estimator's error_variance", error, shape[1:], float)
            if error.min() < 0:
                raise RunError(f"the estimator's error_variance holds {error.min():g}, below 0.")
        return frozen(np.ascontiguousarray(estimate)), frozen(error)

    def _pilots(self, users: Users) -> ReceivedPilots:
        received = self.heard.take(self.training.pilots.pilot[users], axis=1)
        direct = None if self.direct is None else self.direct[0]
        return ReceivedPilots(received, self.interval, self.training, users, direct)
