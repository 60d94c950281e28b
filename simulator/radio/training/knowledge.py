"""What one mast knows of its links in one sub-band. Schemes read nothing else of the channel."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import EVERYONE, Channel, Indices, PerUser, Real, Users, frozen
from simulator.radio.channels.covariances import Covariances
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property, untimed

T = TypeVar("T")


class Knowledge:
    """`Estimated` comes from an interval's pilots, and `Predicted` from those of several.

    A method that takes a `slot` of the drop compares the estimate with that slot's channel.
    """

    large_scale: LargeScale
    own: Users  # the terminals that it serves, as places among its links
    estimate: Channel  # of those, like the next
    error_variance: PerUser  # E|h − ĥ|² per antenna, as `Slot` shows it
    #: The errors so far. With a built-in estimator, all sub-bands share them.
    _found: dict[Any, Any]

    @property
    def linked(self) -> Indices:
        """The terminals that have a link to this mast."""
        raise NotImplementedError

    @property
    def gain(self) -> PerUser:
        """Of those links."""
        raise NotImplementedError

    @property
    def ages(self) -> bool:
        """Whether the errors grow from slot to slot."""
        raise NotImplementedError

    @property
    def flawless(self) -> bool:
        """Whether every estimate is known to be the downlink's channel."""
        return False

    @property
    def overstates(self) -> bool:
        """Whether an estimate can hold more than its terminal's channel."""
        return False

    @property
    def scattering(self) -> Covariances | None:
        """The directions in which each link's channel drifts from its estimate, unless white."""
        raise NotImplementedError

    def errors(self, slot: int, phase_aligned: bool = True) -> Uncertainty:
        """The covariances of the own terminals' errors h − ĥ."""
        raise NotImplementedError

    def error_variance_in(self, slot: int) -> PerUser:
        """Their means per antenna, which cost less."""
        return self.error_variance

    @property
    def pilot_error(self) -> PerUser:
        """The part of them that is the pilots' noise and contamination."""
        return self.error_variance

    @property
    def estimate_power(self) -> PerUser:
        """E|ĥ|² per antenna, for the own terminals."""
        return np.maximum(self.gain[self.own] - self.error_variance, 0)

    def forecast(self, slot: int) -> tuple[Channel, Uncertainty]:
        """The mean and the covariance of the own terminals' true channels."""
        return self.estimate, self.errors(slot)

    @property
    def neighbours(self) -> Channel:
        """The estimates of the other cells' terminals, made only when somebody asks."""
        raise NotImplementedError

    @property
    def shrinkage(self) -> PerUser:
        """For every link, the part of its estimate that is its own channel."""
        return np.ones(self.linked.size)

    @property
    def link_variance(self) -> PerUser:
        """`error_variance` for all links."""
        return self.link_errors(0).variance

    def link_errors(
        self, slot: int, shrunk: bool = True, phase_aligned: bool = True
    ) -> Uncertainty:
        """`errors` for all links' estimates; if `shrunk`, each times its `shrinkage`."""
        raise NotImplementedError

    @shared_property
    def of_everyone(self) -> Channel:
        """The estimates of all of its links, whichever cell serves their terminals."""
        if self.own is EVERYONE:
            return self.estimate
        estimates = np.empty((len(self.estimate), self.linked.size), complex)
        estimates[:, self.own] = self.estimate
        estimates[:, self.others] = self.neighbours
        return frozen(estimates)

    @property
    def own_links(self) -> Indices:
        return np.arange(self.linked.size)[self.own]

    @shared_property
    def others(self) -> Indices:
        """The other cells' terminals, as places among its links."""
        return np.delete(np.arange(self.linked.size), self.own)

    @property
    def neighbour_gain(self) -> Real:
        return frozen(self.gain[self.others])

    @property
    def neighbour_serving_gain(self) -> Real:
        return frozen(self.large_scale.serving_gain[self.linked[self.others]])

    @property
    def neighbour_cell(self) -> Indices:
        return frozen(self.large_scale.serving[self.linked[self.others]])

    def shares_errors_with(self, other: "Knowledge") -> bool:
        return self._found is other._found

    def _once(self, derive: Callable[..., T], *arguments: Any) -> T:
        key = derive, *arguments
        if key not in self._found:
            self._found[key] = _derived(derive, self, *arguments)
        return self._found[key]


@untimed
def _derived(derive: Callable[..., T], *arguments: Any) -> T:
    return derive(*arguments)
