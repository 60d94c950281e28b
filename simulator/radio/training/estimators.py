"""Channel estimators: from what one mast receives in one sub-band to its estimates."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import j0

from simulator.arrays import Channel, Complex, PerUser, Real, Users, frozen
from simulator.radio.channels.base import Links, Prior, Tone
from simulator.radio.training.mmse import Filter, mmse_filter
from simulator.radio.training.pilots import PilotPhase
from simulator.radio.training.uncertainty import Scaled, Uncertainty
from simulator.stopwatch import shared_property


@dataclass(eq=False)
class Training:
    """What one mast knows of all terminals and their pilots, until somebody moves."""

    links: Links
    prior: Prior
    pilots: PilotPhase
    reciprocity: float  # |E c_m|² of the calibration error; 1 without one
    find_tone: Callable[[Links], Tone | None]

    @shared_property
    def ages(self) -> bool:
        """Whether the channel changes between the pilots and the slots."""
        return self.links.doppler_hz is not None and bool(self.links.doppler_hz.any())

    @shared_property
    def holds(self) -> bool:
        """Whether the downlink's channel is that of the pilots."""
        return not self.ages and self.reciprocity == 1

    @shared_property
    def mmse(self) -> Filter:
        return mmse_filter(self.pilots, self.prior)

    @shared_property
    def no_error(self) -> PerUser:
        return frozen(np.zeros(self.links.gain.size))

    @shared_property
    def contamination(self) -> PerUser:
        return self.pilots.from_others(self.pilots.energy * self.prior.variance)

    @shared_property
    def scattered(self) -> Uncertainty:
        """The covariances v_k R_k themselves."""
        return self._covariances_of(self.prior)

    @property
    def diffuse_prior(self) -> Prior:
        """`prior` without its tones."""
        return self.prior if self.tone is None else self.tone.rest

    @shared_property
    def diffuse(self) -> Uncertainty:
        return self.scattered if self.tone is None else self._covariances_of(self.tone.rest)

    @shared_property
    def tone(self) -> Tone | None:
        return self.find_tone(self.links)

    def correlation(self, lags_s: Real) -> Complex:
        """(lag, K): E[s(t + lag) s*(t)] / v_k for the scattered part s, by Clarke's law."""
        assert self.links.doppler_hz is not None
        clarke = j0(2 * np.pi * np.outer(lags_s, self.links.doppler_hz))
        if self.tone is None:
            return clarke
        turn = np.exp(2j * np.pi * np.outer(lags_s, self.tone.shift_hz))
        return clarke + self.tone.share * (turn - clarke)

    def _covariances_of(self, prior: Prior) -> Uncertainty:
        variance, shapes = prior
        family = None if shapes is None else Scaled(shapes, variance)
        return Uncertainty.like(self.links.antennas, variance, family)


@dataclass(slots=True)
class ReceivedPilots:
    """What a mast receives from the K terminals that it wants to estimate."""

    received: Channel
    """M×K. Column k is y_k = √E_k h_k + Σ √E_j h_j + n, with j the others on k's pilot."""
    interval: int
    """The coherence interval of the drop, from 0."""
    _training: Training = field(repr=False)
    _users: Users = field(repr=False)
    _direct: Channel | None = field(repr=False)  # the known part of every terminal's channel

    @property
    def energy(self) -> PerUser:
        """E_k: the pilot's length times its power."""
        return self._training.pilots.energy[self._users].copy()

    @property
    def gain(self) -> PerUser:
        """The large-scale gains to this mast."""
        return self._training.links.gain[self._users].copy()

    @property
    def noise(self) -> float:
        """The variance of each entry of n."""
        return self._training.pilots.thermal_noise

    @property
    def contamination(self) -> PerUser:
        """Σ E_j g_j over the others on each terminal's pilot."""
        pilots = self._training.pilots
        linked = pilots.from_others(pilots.energy * self._training.links.gain)
        return (linked + (pilots.noise - pilots.thermal_noise))[self._users]

    @property
    def users(self) -> np.ndarray:
        """The terminals' numbers in the log."""
        return self._training.links.users[self._users].copy()


class Estimator:
    """Estimates channels at one mast, in one sub-band. One instance lives for one drop."""

    #: Whether the error is orthogonal to the estimate, and not to the channel.
    _orthogonal = False

    def estimate(self, pilots: ReceivedPilots) -> Channel:
        """The M×K estimate."""
        raise NotImplementedError(f"{type(self).__name__} must define estimate(self, pilots).")

    def error_variance(self, pilots: ReceivedPilots) -> PerUser:
        """E|ĥ − h|² per antenna, which schemes allow for. By default, that of least squares."""
        return (pilots.contamination + pilots.noise) / pilots.energy

    def _errors(self, pilots: ReceivedPilots) -> tuple[Uncertainty, Channel | None]:
        """Built-in estimators only. For all terminals: the error's covariance, and E ĥ."""
        raise NotImplementedError


class LeastSquares(Estimator):
    """ĥ_k = y_k / √E_k. Its error is the noise and the other channels on the pilot."""

    def estimate(self, pilots: ReceivedPilots) -> Channel:
        return pilots.received * (1 / pilots._training.pilots.amplitude[pilots._users])

    def error_variance(self, pilots: ReceivedPilots) -> PerUser:
        errors, mean = self._errors(pilots)
        if mean is not None and pilots._direct is not None:
            errors = errors.plus_bias(mean - pilots._direct)
        return errors.variance[pilots._users]

    def _errors(self, pilots: ReceivedPilots) -> tuple[Uncertainty, Channel | None]:
        training, mean = pilots._training, pilots._direct
        sent, antennas = training.pilots, training.links.antennas
        errors = Uncertainty.like(antennas, (training.contamination + sent.noise) / sent.energy)
        if sent.shared and training.prior.covariances is not None:
            ((family, _),) = training.scattered.parts
            part = family, lambda w: sent.energy * sent.from_others(w / sent.energy)
            errors = errors._replace(white=sent.noise / sent.energy, parts=(part,))
        if mean is not None and sent.shared:
            mean = sent.on_pilot(sent.amplitude * mean) / sent.amplitude
        return errors, mean


class Mmse(Estimator):
    """ĥ_k = μ_k + the MMSE filter's output for y_k − E y_k, where μ is the direct path."""

    _orthogonal = True

    def estimate(self, pilots: ReceivedPilots) -> Channel:
        training, users, mean = pilots._training, pilots._users, pilots._direct
        if mean is None:
            return training.mmse(pilots.received, users)
        expected = training.pilots.on_pilot(training.pilots.amplitude * mean)
        return mean[:, users] + training.mmse(pilots.received - expected[:, users], users)

    def error_variance(self, pilots: ReceivedPilots) -> PerUser:
        return pilots._training.mmse.error_variance[pilots._users]

    def _errors(self, pilots: ReceivedPilots) -> tuple[Uncertainty, Channel | None]:
        mmse, antennas = pilots._training.mmse, len(pilots.received)
        coloured = getattr(mmse, "error_sum", None)
        return Uncertainty.like(antennas, mmse.error_variance, coloured), pilots._direct
