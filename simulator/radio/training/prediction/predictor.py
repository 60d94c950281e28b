"""What a predictor is given, and what it must give back."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import j0

from simulator.arrays import Complex, Indices, PerUser, Real, checked, inverse_or_zero
from simulator.errors import RunError
from simulator.radio.training.mmse import Composition


@dataclass(frozen=True, eq=False)
class Past:
    """The latest estimates of K links of one mast."""

    estimates: Complex
    """(pilot phase, sub-band, M, K), oldest first. There are `pilots.history` phases, or fewer at
    a drop's start and after a handover. Each further antenna of a user counts as a sub-band."""
    period_s: float
    """The time from one pilot phase to the next."""
    ahead_s: Real
    """The time from the latest pilot phase to each downlink slot of its interval."""
    users: Indices
    """The terminals' numbers in the log."""
    gain: PerUser
    """The large-scale gains to this mast."""
    error_variance: PerUser
    """The mast's model of E|ĥ − h|² per antenna, for the latest estimate."""
    doppler_hz: PerUser | None
    """The maximum Doppler shifts, or None if the scenario gives none."""
    _composition: Composition = field(repr=False)
    #: From lags in seconds to the correlations, (K, lag), of each link and of its contamination.
    _correlations: Callable[[Real], tuple[Complex, Complex]] = field(repr=False)

    @property
    def _series(self) -> Complex:
        """(K, pilot phase, sub-band × M), which is how the estimates are stored."""
        return np.moveaxis(self.estimates, -1, 0).reshape(self.users.size, len(self.estimates), -1)


class Prediction(NamedTuple):
    """For K links and each slot. The variances are per antenna, as (K, slot)."""

    channel: Complex  # (K, slot, sub-band × M)
    error: Real
    others: Real  # the part of the error that other terminals on the pilot cause
    noise: Real  # and the part that the pilots' noise causes


class Predictor:
    """Predicts links of one mast. An instance lives for one drop, and is called in every interval:
    once for all links whose past has the same length."""

    #: Whether it is shown the fading alone: without a known direct path, and at the present gain.
    _scattered_part = False

    def predict(self, past: Past) -> Complex:
        """The channel at each of `past.ahead_s`, as (slot, sub-band, M, K)."""
        raise NotImplementedError(f"{type(self).__name__} must define predict(self, past).")

    def error_variance(self, past: Past) -> Real:
        """E|h − prediction|² per antenna, as (slot, K), which schemes allow for.

        It is asked after `predict`. By default it is that of holding the latest estimate.
        """
        doppler = np.zeros(past.users.size) if past.doppler_hz is None else past.doppler_hz
        rho = j0(2 * np.pi * np.outer(past.ahead_s, doppler))
        return past.error_variance + 2 * (1 - rho) * past._composition.cross

    def _prediction(self, past: Past) -> Prediction:
        shape = (past.ahead_s.size, *past.estimates.shape[1:])
        channel = checked("the predictor's prediction", self.predict(past), shape, complex)
        error = self.error_variance(past)
        error = checked("the predictor's error_variance", error, (shape[0], shape[-1]), float).T
        if error.min() < 0:
            raise RunError(f"the predictor's error_variance holds {error.min():g}, below 0.")
        parts = past._composition
        share = np.minimum(error * inverse_or_zero(parts.others + parts.noise)[:, None], 1)
        by_link = np.moveaxis(channel, -1, 0).reshape(*error.shape, -1)
        return Prediction(
            by_link, error, share * parts.others[:, None], share * parts.noise[:, None]
        )
