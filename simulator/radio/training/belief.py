"""What all masts know of their users' channels in one downlink slot. Never the true channel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Real, inverse_or_zero
from simulator.radio.channels.covariances import Through
from simulator.radio.geometry.large_scale import Membership
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property

#: By cell and sub-band. A mast without a link has none.
AllKnowledge = Sequence[Sequence[Knowledge]]
_ONE_ANTENNA = np.empty((0, 0, 1, 1), complex)


class Fit(NamedTuple):
    """h ≈ scale · ĥ, by least squares. What is left has the variance error + drift per antenna."""

    scale: Real
    error: Real  # that at the pilots
    drift: Real  # what ageing and calibration add

    @classmethod
    def between(cls, gain: PerUser, power: Real, at_pilots: Real, now: Real) -> "Fit":
        """From E|h|² and E|ĥ|², and from E|h − ĥ|² at the pilots and in the slot."""
        inverse = inverse_or_zero(power)
        first = np.where(power > gain, gain * inverse, 1.0)
        scale = np.minimum(np.abs(first - (now - at_pilots) / 2 * inverse), first)
        return cls(scale, first * at_pilots, (first**2 - scale**2) * power)


@dataclass(eq=False)
class Belief:
    """The arrays hold each user's link to its serving mast, for all cells at once.

    `knowledge` has the rest, mast by mast: the errors' directions, and the links to other cells'
    users. Whatever is derived is worked out when it is first asked for, and then shared.
    """

    cells: Membership
    gain: PerUser
    estimate: Complex  # (F, M, U)
    exact: bool  # whether it is known that there is no error and no interference
    age: int  # the slot's place in its interval, or 0 throughout if the channel holds
    knowledge: AllKnowledge
    eavesdroppers: AllKnowledge | None  # those that the masts know of
    predicted: bool  # whether `estimate` is this slot's own, and the mean of its channel
    #: Where users have several antennas, the columns above are their `candidates`. These come from
    #: a belief with a layer for each antenna, through the vectors b: (F, U, N, S).
    layered: "Belief | None" = None
    directions: Complex = field(default_factory=lambda: _ONE_ANTENNA)

    @property
    def by_antenna(self) -> "Belief":
        """With one column for each user, and `estimate` as (F·N, M, U)."""
        return self.layered or self

    @property
    def streams(self) -> int:
        """S: how many columns each user has."""
        return self.directions.shape[-1]

    def estimate_of(self, cell: int, subband: int) -> Channel:
        """One cell's part of `estimate`."""
        return self.knowledge[cell][subband].estimate

    def masts(self, subband: int) -> dict[int, Knowledge]:
        """By cell, of those that have a link."""
        return {cell: known[subband] for cell, known in enumerate(self.knowledge) if known}

    def errors(self, cell: int, subband: int) -> Uncertainty:
        """The covariances of one cell's errors h − ĥ in this slot."""
        return self.knowledge[cell][subband].errors(self.age)

    @shared_property
    def error_variance(self) -> Real:
        """(F, U): their means per antenna."""
        return self._gathered(lambda known: known.error_variance_in(self.age))

    @shared_property
    def coloured(self) -> bool:
        """Whether any error is stronger in some directions than in others."""
        return any(self.errors(cell, 0).parts for cell in self.cells.occupied.tolist())

    @shared_property
    def scattering(self) -> Through | None:
        """What beams deliver through the users' scattering. None if it is white, or never ages."""
        masts = {cell: self.knowledge[cell][0] for cell in self.cells.occupied.tolist()}
        parts = [
            (covariances, self.cells.members[cell], known.own_links)
            for cell, known in masts.items()
            if (covariances := known.scattering) is not None
        ]
        if len(parts) < len(masts) or not any(known.ages for known in masts.values()):
            return None
        return parts[0][0].of_serving(parts, self.gain.size)

    @shared_property
    def fit(self) -> Fit:
        """(F, U): of this slot's channel to the estimate."""
        if self.predicted:
            return self.trust._replace(drift=self.error_variance - self.trust.error)
        return Fit.between(self.gain, self.estimate_power, self.trust.error, self.error_variance)

    @shared_property
    def estimate_power(self) -> Real:
        """(F, U): E|ĥ|² per antenna."""
        return self._gathered(lambda known: known.estimate_power)

    @shared_property
    def trust(self) -> Fit:
        """(F, U): the fit that takes the estimate as it stands."""
        error = self._gathered(lambda known: known.pilot_error)
        return Fit(np.ones(error.shape), error, np.zeros(error.shape))

    def _gathered(self, read: Callable[[Knowledge], PerUser]) -> Real:
        values = np.empty((len(self.estimate), self.gain.size))
        for cell in self.cells.occupied.tolist():
            subbands = self.knowledge[cell]
            distinct = subbands[:1] if subbands[0].shares_errors_with(subbands[-1]) else subbands
            values[:, self.cells.members[cell]] = [read(known) for known in distinct]
        return values
