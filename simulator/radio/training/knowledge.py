"""What one mast knows of its channels, in one sub-band and one coherence interval."""

from dataclasses import dataclass
from functools import cached_property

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
)
from simulator.errors import RunError
from simulator.plugins import is_built_in
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.training.estimators import Estimator, ReceivedPilots, Training
from simulator.radio.training.forecast import Moment, error_of_estimate, given_the_pilots
from simulator.radio.training.uncertainty import Uncertainty


@dataclass(eq=False)
class Knowledge:
    training: Training
    estimator: Estimator | None  # None for perfect estimates
    heard: Channel  # a column for each pilot; with perfect estimates, the channel at the pilots
    direct: Complex | None  # the known part of the channel: (instant or 1, M, U)
    interval: int
    own: Users
    large_scale: LargeScale
    #: What `errors` has found. It is the same in every sub-band with a built-in estimator.
    _errors: dict[tuple[int, bool, bool], Uncertainty]

    def __post_init__(self) -> None:
        if self.estimator is None and self.own is EVERYONE and self.heard.flags.c_contiguous:
            self.heard.setflags(write=False)  # a view of its own
            self.estimate, self.error_variance = self.heard, self.training.no_error
        else:
            self.estimate, self.error_variance = self._estimate(self.own)

    def errors(self, slot: int, turned: bool = True, own: bool = False) -> Uncertainty:
        """Of all estimates, or of the cell's `own`, against the channel in a slot of the drop."""
        key = self._within(slot), turned, own
        if own and key not in self._errors:
            errors = self.errors(slot, turned)
            self._errors[key] = errors if self.own is EVERYONE else errors.of(self.own).gathered()
        elif key not in self._errors:
            pilots = self._pilots(EVERYONE) if self.estimator else None
            now = Moment.of(self.training, self.direct, key[0])
            self._errors[key] = error_of_estimate(
                self.training, self.estimator, pilots, now, turned
            )
        return self._errors[key]

    def forecast(self, slot: int) -> tuple[Channel, Uncertainty]:
        """The mean and the covariance of every terminal's true channel in this slot."""
        now = Moment.of(self.training, self.direct, self._within(slot))
        pilots = self._pilots(EVERYONE) if self.estimator else self.heard
        return given_the_pilots(self.training, pilots, now)

    def _within(self, slot: int) -> int:
        return slot % (self.training.links._instants_s.size - 1) if self.training.ages else 0

    @cached_property
    def of_everyone(self) -> Channel:
        """The estimates of all terminals, whichever cell serves them."""
        if self.own is EVERYONE or self.estimator is None:
            return self.estimate if self.own is EVERYONE else frozen(self.heard)
        estimates = np.empty((len(self.heard), self.large_scale.serving_gain.size), complex)
        estimates[:, self.own], estimates[:, self.others] = self.estimate, self.neighbours
        return frozen(estimates)

    @cached_property
    def others(self) -> Indices:
        """The other cells' terminals."""
        return np.delete(np.arange(self.large_scale.serving_gain.size), self.own)

    @cached_property
    def neighbours(self) -> Channel:
        """Their estimates, made only when somebody asks."""
        return self._estimate(self.others)[0]

    @property
    def neighbour_gain(self) -> Real:
        return frozen(self.training.links.gain[self.others])

    @property
    def neighbour_serving_gain(self) -> Real:
        return frozen(self.large_scale.serving_gain[self.others])

    @property
    def neighbour_cell(self) -> Indices:
        return frozen(self.large_scale.serving[self.others])

    def _estimate(self, users: Users) -> tuple[Channel, PerUser]:
        if self.estimator is None or not (isinstance(users, slice) or users.size):
            estimate = np.ascontiguousarray(self.heard[:, users])
            return frozen(estimate), frozen(self.training.no_error[users])
        pilots = self._pilots(users)
        shape = pilots.received.shape
        estimate = self.estimator.estimate(pilots)
        error = self.estimator.error_variance(pilots)
        if not is_built_in(self.estimator):
            estimate = checked("the estimator's estimate", estimate, shape, complex)
            error = checked("the estimator's error_variance", error, shape[1:], float)
            if error.min() < 0:
                raise RunError(f"the estimator's error_variance holds {error.min():g}, below 0.")
        return frozen(np.ascontiguousarray(estimate)), frozen(error)

    def _pilots(self, users: Users) -> ReceivedPilots:
        received = self.heard.take(self.training.pilots.pilot[users], axis=1)
        direct = None if self.direct is None else self.direct[0]
        return ReceivedPilots(received, self.interval, self.training, users, direct)
