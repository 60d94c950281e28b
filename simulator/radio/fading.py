"""Small-scale fading: the true channel of each coherence interval."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Real
from simulator.radio.ageing import Clarke
from simulator.radio.antennas import AntennaArray
from simulator.radio.correlation import LocalScattering
from simulator.radio.streams import Streams
from simulator.radio.surroundings import LargeScale


@dataclass(frozen=True)
class FadingModel:
    """What all terminals have in common."""

    array: AntennaArray
    spreads: tuple[float, float] | None  # of azimuth and elevation, in radians; None: uncorrelated
    rician_k: float | None  # linear
    interval_s: float
    instants_s: Real  # within an interval: the pilots, then each downlink slot


class Fading:
    """h_k(t) = √g_k (√(κ/(κ+1)) e^{jψ_k(t)} a_k + √(1/(κ+1)) R_k^½ w_k(t)), for some terminals.

    Without Doppler shifts, w is drawn anew for each interval and ψ is constant. Call `follow`
    whenever the large-scale state is replaced, and `channels` once per interval, in order.
    """

    #: The power per antenna of the scattered part.
    variance: PerUser
    #: The line-of-sight part at the latest pilots.
    mean: Channel | None = None

    def __init__(
        self, model: FadingModel, now: LargeScale, doppler_hz: PerUser | None, streams: Streams
    ) -> None:
        self._model, self._streams = model, streams
        self._shape = (1, model.array.size, now.gain.size)
        self._doppler = np.zeros(now.gain.size) if doppler_hz is None else doppler_hz
        self._still = np.flatnonzero(self._doppler == 0)
        self._instants = model.instants_s if self._doppler.any() else model.instants_s[:1]
        self._clarke = None if doppler_hz is None else Clarke(model.array.size, doppler_hz, streams)
        self.scattering = None
        if model.spreads is not None:
            self.scattering = LocalScattering(
                model.array, model.spreads, now.azimuth, now.elevation
            )
        if model.rician_k is not None:
            self._direct_cycles = streams.at("line-of-sight phase").random(now.gain.size)
        self.follow(now)

    def follow(self, now: LargeScale) -> None:
        self.variance = now.gain
        if self._model.rician_k is not None:
            factor = self._model.rician_k * now.line_of_sight
            self.variance = now.gain / (1 + factor)
            response = self._model.array.response(now.azimuth, now.elevation)
            self._direct = np.sqrt(factor * self.variance) * response
            self._direct_hz = self._doppler * now.approach
        self._deviation = np.sqrt(self.variance)
        if self.scattering is not None:
            self.scattering.follow(now.azimuth, now.elevation)

    def channels(self, interval: int) -> Complex:
        """(instant, M, K), with one instant only where the channel holds for the interval."""
        if self._clarke is None:
            H = self._streams.gaussian("fading", interval, self._shape, self._deviation)
        else:
            H = self._clarke.at(interval * self._model.interval_s + self._instants)
            H *= self._deviation
        if self.scattering is not None:
            H = self.scattering.colour(H)
        if self._model.rician_k is not None:
            H += self._line_of_sight()
        if len(H) > 1 and self._still.size:
            H[1:, :, self._still] = H[0][:, self._still]  # BLAS may round equal rows differently
        return H

    def _line_of_sight(self) -> Complex:
        """ψ integrates the direct path's Doppler shift, so it has no jump when that changes."""
        cycles = self._direct_cycles + self._instants[:, None, None] * self._direct_hz
        self._direct_cycles = (self._direct_cycles + self._model.interval_s * self._direct_hz) % 1
        direct = self._direct * np.exp(2j * np.pi * cycles)
        self.mean = direct[0].copy()
        return direct
