"""What one mast knows of one slot with a predictor: the prediction, and its error."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simulator.arrays import EVERYONE, Channel, Indices, PerUser, frozen, inverse_or_zero
from simulator.radio.channels.covariances import Covariances
from simulator.radio.training.estimated import Estimated
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.prediction.predictor import Prediction
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property


class Outlook:
    """The predictions of some links of one mast, for all slots and sub-bands of an interval.

    An unknown calibration error, with the mean √c, turns the share 1 − c of the gain into a white
    error, and scales the rest.
    """

    def __init__(self, known: Estimated, own: bool, places: Indices, found: Prediction) -> None:
        """`found.channel` is (slot, F, M, link) here."""
        channel = found.channel
        c = known.training.reciprocity
        self.places = places
        self.training = known.training
        self.channel = frozen(channel if c == 1 else np.sqrt(c) * channel)
        self._at_pilots = known.at_pilots(own)
        # A measured error can be below what the model expects of the pilots alone.
        fits = np.minimum(found.error * inverse_or_zero(found.others + found.noise), 1)
        self._others = c * (found.others * fits).T
        self._noise = c * (found.noise * fits).T
        self._drift = np.maximum(c * found.error.T - self._others - self._noise, 0)
        self._scrambled = (1 - c) * known.gain[places]
        self.pilot_error = frozen(self._others + self._noise)  # (slot, link), like the next
        self.error_variance = frozen(self.pilot_error + self._drift + self._scrambled)
        self.found: list[dict[Any, Any]] = [{} for _ in channel]

    def errors(self, slot: int) -> Uncertainty:
        """For all of the mast's links, with 0 for those that are not predicted here.

        The drift has the directions of a link's scattering, as far as that has the power. What
        the pilots leave has the directions of the estimator's error.
        """
        training = self.training
        others, noise, drift, white = self._of_all_links(
            self._others[slot], self._noise[slot], self._drift[slot], self._scrambled
        )
        before = self._at_pilots.covariances
        if self._at_pilots.orthogonal or not before.parts:
            others = others + noise
        else:
            before = before._replace(variance=before.variance - before.white, white=0 * white)
            white = white + noise
        diffuse = np.minimum(drift, training.diffuse.variance)
        errors = Uncertainty.like(before.antennas, white)
        for shape, variance in (
            (before, others),
            (training.diffuse, diffuse),
            (training.scattered, drift - diffuse),
        ):
            errors = errors.plus(shape.times(variance * inverse_or_zero(shape.variance)))
        return errors

    def _of_all_links(self, *values: PerUser) -> np.ndarray:
        spread = np.zeros((len(values), self.training.links.gain.size))
        spread[:, self.places] = values
        return spread


class Predicted(Knowledge):
    """The prediction is the channel's mean, and its error the covariance about that mean."""

    def __init__(
        self,
        known: Estimated,
        own: Outlook,
        of_everyone: Callable[[], Outlook] | None,
        slot: int,
        subband: int,
    ) -> None:
        """Without `of_everyone`, the mast has only its own terminals."""
        self.large_scale = known.large_scale
        self.own = known.own
        self.estimate = own.channel[slot, subband]
        self.error_variance = own.error_variance[slot]
        self._found = own.found[slot]
        self._outlook = own
        self._of_everyone = of_everyone
        self._slot = slot
        self._subband = subband

    @property
    def linked(self) -> Indices:
        return self._outlook.training.links.users

    @property
    def gain(self) -> PerUser:
        return self._outlook.training.links.gain

    @property
    def ages(self) -> bool:
        return True

    @property
    def scattering(self) -> Covariances | None:
        return self._outlook.training.diffuse_prior.covariances

    @property
    def pilot_error(self) -> PerUser:
        return self._outlook.pilot_error[self._slot]

    def errors(self, slot: int, phase_aligned: bool = True) -> Uncertainty:
        return self._once(Predicted._errors_of_own)

    @shared_property
    def neighbours(self) -> Channel:
        if self._of_everyone is None:
            return self.estimate[:, :0]
        return frozen(self._of_everyone().channel[self._slot, self._subband].take(self.others, 1))

    def link_errors(
        self, slot: int, shrunk: bool = True, phase_aligned: bool = True
    ) -> Uncertainty:
        if self._of_everyone is None:
            return self.errors(slot)
        return self._once(Predicted._errors_of_all, self._of_everyone())

    def _errors_of_own(self) -> Uncertainty:
        errors = self._outlook.errors(self._slot)
        return errors if self.own is EVERYONE else errors.of(self.own).gathered()

    def _errors_of_all(self, everyone: Outlook) -> Uncertainty:
        foreign = np.ones(self.linked.size)
        foreign[self.own] = 0
        return self._outlook.errors(self._slot).plus(everyone.errors(self._slot).times(foreign))
