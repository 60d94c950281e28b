"""Rayleigh fading, with ageing and a direct path where the scenario asks for them."""

import numpy as np

from simulator.arrays import Complex
from simulator.radio.channels.ageing import Clarke
from simulator.radio.channels.base import ChannelModel, Links, Prior
from simulator.radio.channels.frequency import frequency_modes


class Rayleigh(ChannelModel):
    """h_k(t) = √g_k (√(κ/(κ+1)) e^{jψ_k(t)} a_k + √(1/(κ+1)) w_k(t)), with w ~ CN(0, I).

    κ is the linear Rician factor of terminals in sight. Without Doppler shifts, w is drawn anew for
    each interval and ψ is constant. With a delay spread τ, sub-bands Δf apart have the correlation
    1/(1 + j2πΔf·τ); without one they are independent. The direct path has no delay.
    A terminal's antennas have independent w, and see the direct path through their array.
    """

    def __init__(self, rician_k: float | None = None, delay_spread_s: float | None = None) -> None:
        self._rician_k, self._delay_spread_s, self._started = rician_k, delay_spread_s, False

    def prepare(self, links: Links) -> None:
        if not self._started:
            self._start(links)
        self._variance = links.gain
        if self._rician_k is not None:
            factor = self._rician_k * links.line_of_sight
            self._variance = links.gain / (1 + factor)
            response = links.response(links.azimuth, links.elevation)
            arrival = links._terminal_array.response(
                links.users, links.azimuth + np.pi, -links.elevation
            )
            self._ray = np.sqrt(factor * self._variance) * response * arrival[:, None]
            self._ray_hz = self._doppler * links.approach
        self._deviation = np.sqrt(self._variance)

    def draw(self, links: Links, interval: int) -> Complex:
        if self._clarke is None:
            H = links._streams.gaussian("fading", interval, self._shape, self._deviation)
        else:
            H = self._clarke.at(links.times_s(interval)[: self._instants]) * self._deviation
            H = H.reshape(self._shape)
        H = self._colour(H)
        if self._across is not None:
            by_mode = H.reshape(len(H), self._across.shape[1], -1)
            H = (self._across @ by_mode).reshape(len(H), -1, *H.shape[2:])
        if self._rician_k is not None:
            by_subband = H.reshape(len(H), -1, *self._ray.shape)
            by_subband += self._line_of_sight(links)[:, None]
            H = by_subband.reshape(H.shape)
        if len(H) > 1 and self._still.size:
            H[1:, ..., self._still] = H[:1, ..., self._still]  # BLAS may round equal rows apart
        return H

    def _prior(self, links: Links) -> Prior:
        return Prior(self._variance)

    def _colour(self, white: Complex) -> Complex:
        """From independent entries, (instant, layer, M, K), to ones with the spatial covariance."""
        return white

    def _start(self, links: Links) -> None:
        users, given, subbands = links.gain.size, links.doppler_hz, links.subband_hz.size
        self._started, self._doppler = True, np.zeros(users) if given is None else given
        self._still = np.flatnonzero(self._doppler == 0)
        self._instants = links._instants_s.size if self._doppler.any() else 1
        self._across = None
        if self._delay_spread_s is not None and subbands > 1:
            self._across = frequency_modes(links.subband_hz, self._delay_spread_s)
            subbands = self._across.shape[1]
        layers = subbands * links._terminal_array.size
        self._shape = (self._instants, layers, links.antennas, users)
        entries = layers * links.antennas
        self._clarke = None if given is None else Clarke(entries, given, links._streams)
        if self._rician_k is not None:
            self._cycles = links._streams.at("line-of-sight phase").random(users)

    def _line_of_sight(self, links: Links) -> Complex:
        """ψ integrates the direct path's Doppler shift, so it has no jump when that changes."""
        instants_s = links._instants_s[: self._instants, None, None, None]
        cycles = self._cycles + instants_s * self._ray_hz
        self._cycles = (self._cycles + links._interval_s * self._ray_hz) % 1
        self._direct = direct = self._ray * np.exp(2j * np.pi * cycles)
        return direct
