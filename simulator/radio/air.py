"""All the physics of one drop, behind the calls that the engine's events make."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, UserMask, frozen
from simulator.radio.antennas import AntennaArray, calibration_error
from simulator.radio.budget import link_budget
from simulator.radio.channel_file import ChannelFile
from simulator.radio.estimators import Estimator, make_estimator
from simulator.radio.fading import Fading, FadingModel
from simulator.radio.pilots import Training, controlled_power
from simulator.radio.recorded import Recorded
from simulator.radio.streams import Streams
from simulator.radio.surroundings import LargeScale, Surroundings, doppler_hz
from simulator.scenario.radio import SPACING_WAVELENGTHS
from simulator.scenario.settings import Scenario


@dataclass(frozen=True, slots=True)
class Interval:
    """The channels of one coherence interval."""

    gain: PerUser
    reachable: UserMask  # who has a channel at all
    at_pilots: Channel  # the uplink channel in the middle of the pilot phase
    estimate: Channel
    downlink: Complex  # (slots, M, K), or (1, M, K) where the channel holds for the interval
    error_variance: PerUser  # the base station's model of E|ĥ − h|² per antenna, at the pilots


def fading_model(scenario: Scenario) -> FadingModel:
    station, channel, frame = scenario.base_station, scenario.channel, scenario.frame
    rows = station.rows or 1
    array = AntennaArray(
        rows,
        station.antennas // rows,
        station.spacing_wavelengths or SPACING_WAVELENGTHS,
        station.row_spacing_wavelengths or SPACING_WAVELENGTHS,
    )
    spreads = None
    if channel.model == "local_scattering":
        azimuth, elevation = channel.spreads_deg(planar=rows > 1)
        spreads = math.radians(azimuth), math.radians(elevation)
    rician_k = None if channel.rician_k_db is None else 10 ** (channel.rician_k_db / 10)
    downlink = scenario.pilot_slots + frame.guard_slots + np.arange(frame.downlink_slots)
    instants = np.concatenate([[scenario.pilot_slots / 2], downlink])
    slot_s = frame.slot_ms / 1000
    return FadingModel(
        array, spreads, rician_k, scenario.interval_slots * slot_s, instants * slot_s
    )


class Air:
    """Call `interval` once for each interval, in order. It may be pickled between calls."""

    def __init__(
        self,
        scenario: Scenario,
        drop: int,
        file: ChannelFile | None,
        family: str = "",
        own_pilots: bool = False,
    ) -> None:
        self.budget = link_budget(scenario)
        self._scenario, self._own_pilots = scenario, own_pilots
        self._streams = Streams(scenario.seed, drop, family)
        site = Streams(scenario.seed, drop)  # what every family of terminals shares
        self.surroundings = Surroundings(scenario, self._streams, site)
        self._source: Fading | Recorded
        if file is None:
            model, doppler = fading_model(scenario), doppler_hz(scenario)
            self._source = Fading(model, self.surroundings.now, doppler, self._streams)
        else:
            self._source = Recorded(file, drop, scenario.run.intervals)
        self._calibration = self._draw_calibration(site.at("calibration"))
        self._followed: LargeScale | None = None
        self._estimator: Estimator | None = None

    def __getstate__(self) -> dict[str, Any]:
        """What `_follow` derives is left out, and derived again."""
        return vars(self) | {"_followed": None, "_estimator": None}

    @property
    def gain(self) -> PerUser:
        source = self._source
        return source.gain if isinstance(source, Recorded) else self.surroundings.now.gain

    @property
    def pilot_power(self) -> PerUser:
        """Per symbol, after power control."""
        pilots, limit = self._scenario.pilots, self.budget.pilot_power
        if pilots.target_snr_db is None:
            return np.full(self.gain.size, limit)
        snr = self._scenario.pilot_length * limit * self.gain / self.budget.pilot_noise
        target = 10 ** (pilots.target_snr_db / 10)
        return controlled_power(limit, snr, target, pilots.compensation or 1.0)

    def interval(self, index: int) -> Interval:
        if self.surroundings.now is not self._followed:
            self._follow(self.surroundings.now)
        source = self._source
        if isinstance(source, Fading):
            H, mean = source.channels(index), source.mean
        else:
            H, mean = source.channel(index)[None], None
        at_pilots = estimate = frozen(H[0])
        error = self._no_error
        if self._estimator is not None:
            received = self._training.despread(at_pilots, self._streams, index)
            estimate, error = self._estimator(received, mean)
            estimate, error = frozen(estimate), frozen(error)
        downlink = H[1:] if len(H) > 1 else H
        if self._calibration is not None:
            downlink = self._calibration * downlink
        return Interval(self._gain, self._reachable, at_pilots, estimate, downlink, error)

    def _follow(self, now: LargeScale) -> None:
        """Derive all that holds until users move."""
        self._followed = now
        self._gain, self._reachable = frozen(self.gain), frozen(self.gain > 0)
        self._no_error = frozen(np.zeros(self.gain.size))
        name, variance, factors = self._scenario.pilots.estimator, self.gain, None
        if isinstance(self._source, Fading):
            self._source.follow(now)
            variance, scattering = self._source.variance, self._source.scattering
            factors = None if scattering is None else scattering.factors
        if name != "perfect":
            length, noise = self._scenario.pilot_length, self.budget.pilot_noise
            self._training = Training(length, self.pilot_power, noise, self._own_pilots)
            self._estimator = make_estimator(name, self._training, variance, factors)

    def _draw_calibration(self, rng: np.random.Generator) -> Complex | None:
        station = self._scenario.base_station
        amplitude = station.calibration_amplitude_db or 0.0
        phase = station.calibration_phase_deg or 0.0
        if not (amplitude or phase):
            return None
        return calibration_error(station.antennas, amplitude, phase, rng)
