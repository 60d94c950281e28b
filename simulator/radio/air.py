"""All the physics of one drop, behind the calls that the engine's events make."""

from dataclasses import dataclass

from simulator.arrays import Channel, Complex, PerUser, UserMask, frozen
from simulator.radio.budget import link_budget
from simulator.radio.channel_file import ChannelFile
from simulator.radio.fading import Fading, Rayleigh
from simulator.radio.pilots import despread, estimator_gain
from simulator.radio.recorded import Recorded
from simulator.radio.streams import Streams
from simulator.radio.surroundings import Surroundings
from simulator.scenario.settings import Scenario


@dataclass(frozen=True, slots=True)
class Interval:
    """The channels of one coherence interval."""

    gain: PerUser
    reachable: UserMask  # who has a channel at all
    at_pilots: Channel
    estimate: Channel
    downlink: Complex  # (slots, M, K), or (1, M, K) where the channel holds for the interval


class Air:
    def __init__(self, scenario: Scenario, drop: int, file: ChannelFile | None) -> None:
        self.budget = link_budget(scenario)
        self._scenario = scenario
        self._streams = Streams(scenario.seed, drop)
        self.surroundings = Surroundings(scenario, self._streams)
        self._fading = self._make_fading(drop, file)

    @property
    def gain(self) -> PerUser:
        return self._fading.gain

    def interval(self, index: int) -> Interval:
        H = self._fading.channel(index)
        at_pilots = frozen(H)
        estimate = self._estimate(at_pilots, index)
        return Interval(frozen(self.gain), frozen(self.gain > 0), at_pilots, estimate, H[None])

    def _estimate(self, H: Channel, interval: int) -> Channel:
        estimator = self._scenario.pilots.estimator
        if estimator == "perfect":
            return H
        pilots = self._scenario.pilot_length, self.budget.pilot_power, self.budget.pilot_noise
        received = despread(H, *pilots, self._streams.at("pilot noise", interval))
        received *= estimator_gain(estimator, self.gain, *pilots)
        return frozen(received)

    def _make_fading(self, drop: int, file: ChannelFile | None) -> Fading:
        scenario = self._scenario
        if file is not None:
            return Recorded(file, drop, scenario.run.intervals)
        return Rayleigh(scenario.base_station.antennas, self.surroundings.now.gain, self._streams)
