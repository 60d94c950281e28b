"""What one mast learns from one interval's pilots, in one layer: one sub-band and user antenna."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.arrays import (
    EVERYONE,
    Channel,
    Complex,
    Indices,
    PerUser,
    Users,
    frozen,
    inverse_or_zero,
)
from simulator.extensions.plugins import is_built_in
from simulator.radio.channels.covariances import Covariances
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.training.estimators import Estimator, ReceivedPilots, Training
from simulator.radio.training.forecast import (
    Moment,
    PilotError,
    error_of_estimate,
    given_the_pilots,
)
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.mmse import Composition
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property, untimed

_NEARLY = 1 - 1e-6


@dataclass(eq=False)
class Estimated(Knowledge):
    training: Training
    estimator: Estimator | None  # None for perfect estimates
    heard: Channel  # a column for each pilot; with perfect estimates, the channel at the pilots
    direct: Complex | None  # the known part of the channel: (instant or 1, M, U)
    interval: int
    own: Users
    large_scale: LargeScale
    _found: dict[Any, Any]
    #: With a user's estimator: from an instance and some terminals to its estimate and error.
    ask: Callable[[Estimator, Users], tuple[Channel, PerUser]] | None = None

    def __post_init__(self) -> None:
        self._for_neighbours = self.estimator
        if self.estimator is None and self.own is EVERYONE and self.heard.flags.c_contiguous:
            self.heard.setflags(write=False)  # a view of its own
            self.estimate, self.error_variance = self.heard, self.training.no_error
        else:
            self.estimate, self.error_variance = self._estimate(self.own, self.estimator)

    def with_neighbours_by(self, estimator: Estimator | None) -> "Estimated":
        """The same, but another instance estimates the other cells' terminals."""
        other = copy(self)
        other._for_neighbours = estimator
        other._found = {}
        return other

    @property
    def linked(self) -> Indices:
        return self.training.links.users

    @property
    def gain(self) -> PerUser:
        return self.training.links.gain

    @property
    def ages(self) -> bool:
        return self.training.ages

    @property
    def flawless(self) -> bool:
        return self.estimator is None and self.training.holds

    @property
    def overstates(self) -> bool:
        return self.estimator is not None and not self.estimator._orthogonal

    @property
    def scattering(self) -> Covariances | None:
        return self.training.prior.covariances

    def errors(self, slot: int, phase_aligned: bool = True) -> Uncertainty:
        return self._once(Estimated._errors_of_own, self._within(slot), phase_aligned)

    def error_variance_in(self, slot: int) -> PerUser:
        return self._once(Estimated._errors_of_all, self._within(slot), True).variance[self.own]

    @shared_property
    def estimate_power(self) -> PerUser:
        return self._power(self.own, self.error_variance)

    @untimed
    def forecast(self, slot: int) -> tuple[Channel, Uncertainty]:
        if self.flawless:
            return self.estimate, Uncertainty.like(len(self.heard), self.error_variance)
        now = Moment.of(self.training, self.direct, self._within(slot))
        pilots = self._pilots(EVERYONE) if self.estimator else self.heard
        mean, spread = given_the_pilots(self.training, pilots, now)
        return mean[:, self.own], spread.of(self.own)

    @property
    def neighbours(self) -> Channel:
        return self._of_neighbours[0]

    @shared_property
    def shrinkage(self) -> PerUser:
        """A least-squares estimate also holds the noise and everyone else on the pilot, so the
        part is g/(g + error). Of a far terminal's estimate, that is next to nothing."""
        if not self.overstates:
            return np.ones(self.gain.size)
        return self.gain * inverse_or_zero(self._power(EVERYONE, self._error_variances(own=False)))

    @property
    def link_variance(self) -> PerUser:
        return self._error_variances(own=False)

    def link_errors(
        self, slot: int, shrunk: bool = True, phase_aligned: bool = True
    ) -> Uncertainty:
        return self._once(Estimated._link_errors, self._within(slot), shrunk, phase_aligned)

    def at_pilots(self, own: bool) -> PilotError:
        """A user's estimator is not asked again, since a call may change its state."""
        if self.estimator is not None and is_built_in(self.estimator):
            if "pilots" not in self._found:
                errors, mean = self.estimator._errors(self._pilots(EVERYONE))
                self._found["pilots"] = PilotError(errors, mean, self.estimator._orthogonal)
            return self._found["pilots"]
        errors = Uncertainty.like(len(self.heard), self._error_variances(own))
        return PilotError(errors, None if self.direct is None else self.direct[0], False)

    def composition(self, own: bool) -> Composition:
        """Of the own terminals' estimates, or of all."""
        users = self.own if own else EVERYONE
        training = self.training
        if self.estimator is not None and self.estimator._orthogonal:
            return training.mmse.composition(users)
        variance = training.prior.variance[users]
        error = self.at_pilots(own).covariances.variance[users]
        others = np.minimum((training.contamination / training.pilots.energy)[users], error)
        return Composition(variance, variance, variance, others, error - others)

    def _errors_of_own(self, within: int, phase_aligned: bool) -> Uncertainty:
        errors = self._once(Estimated._errors_of_all, within, phase_aligned)
        return errors if self.own is EVERYONE else errors.of(self.own).gathered()

    def _errors_of_all(self, within: int, phase_aligned: bool) -> Uncertainty:
        """Only the own users' entries can be relied on."""
        now = Moment.of(self.training, self.direct, within)
        return error_of_estimate(self.training, self.at_pilots(own=True), now, phase_aligned)

    def _link_errors(self, within: int, shrunk: bool, phase_aligned: bool) -> Uncertainty:
        now = Moment.of(self.training, self.direct, within)
        at_pilots = self.at_pilots(own=False)
        scale = self.shrinkage if shrunk else 1.0
        return error_of_estimate(self.training, at_pilots, now, phase_aligned, scale)

    def _power(self, users: Users, error: PerUser) -> PerUser:
        """An estimate with the error of least squares, or with more error than gain, is the
        channel plus that error. Of any other that a user's estimator makes, nothing is known."""
        gain = self.gain[users]
        if not self.overstates:
            return np.maximum(gain - error, 0)
        if is_built_in(self.estimator):
            return gain + error
        plain = Estimator().error_variance(self._pilots(users))
        return gain + error * ((error >= _NEARLY * plain) | (error > gain))

    def _within(self, slot: int) -> int:
        return slot % (self.training.links._instants_s.size - 1) if self.training.ages else 0

    @shared_property
    def _of_neighbours(self) -> tuple[Channel, PerUser]:
        return self._estimate(self.others, self._for_neighbours)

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
        if self.ask is not None:
            estimate, error = self.ask(estimator, users)
        else:
            estimate = estimator.estimate(self._pilots(users))
            if "variance" not in self._found:
                self._found["variance"] = estimator.error_variance(self._pilots(EVERYONE))
            error = self._found["variance"][users]
        return frozen(np.ascontiguousarray(estimate)), frozen(error)

    def _pilots(self, users: Users) -> ReceivedPilots:
        received = self.heard.take(self.training.pilots.pilot[users], axis=1)
        direct = None if self.direct is None else self.direct[0]
        return ReceivedPilots(received, self.interval, self.training, users, direct)
