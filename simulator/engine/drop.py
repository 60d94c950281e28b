"""One drop, as SimPy processes."""

from collections.abc import Callable

import numpy as np
import simpy

from simulator.engine.block import Block
from simulator.engine.clock import TICKS_PER_SLOT, Clock, Process
from simulator.engine.downlink import Channels, Downlink
from simulator.radio.air import Air
from simulator.radio.channel_file import ChannelFile
from simulator.radio.eavesdroppers import eavesdropper_air
from simulator.radio.pilots import normalised_error
from simulator.radio.streams import Streams
from simulator.radio.surroundings import LargeScale
from simulator.scenario.settings import Scenario

#: Told of each event: the tick, the kind of event, and its interval or slot.
Observer = Callable[[int, str, int], None]


class Drop:
    """The whole state of a drop between two intervals.

    It holds no generator and no SimPy object: `advance` starts the processes from this state, and
    they leave it ready for the next call. So a drop can be saved or sent to another machine
    between calls, and how it is cut into blocks changes no result.
    """

    def __init__(self, scenario: Scenario, index: int, file: ChannelFile | None = None) -> None:
        self.scenario, self.index = scenario, index
        self.intervals_done = 0
        self.clock = Clock(scenario)
        self.air = Air(scenario, index, file)
        self.eavesdroppers = eavesdropper_air(scenario, index)
        their_noise = self.eavesdroppers.budget.noise if self.eavesdroppers else None
        streams = Streams(scenario.seed, index)
        self.downlinks = [
            Downlink(name, scenario, self.air.budget, their_noise, streams)
            for name in scenario.schemes
        ]

    @property
    def finished(self) -> bool:
        return self.intervals_done == self.scenario.run.intervals

    def advance(self, count: int, observer: Observer | None = None) -> Block:
        """Simulate the next `count` intervals, or as many as are left."""
        start = self.intervals_done
        intervals = range(start, min(start + count, self.scenario.run.intervals))
        for downlink in self.downlinks:
            downlink.open_block(intervals)
        events = _Events(self, intervals, observer)
        events.env.run()
        self.intervals_done = intervals.stop
        return Block(self.index, intervals, self._close_block(events.seen, events.around))

    def _close_block(self, seen: list[Channels], around: list[LargeScale]) -> dict[str, np.ndarray]:
        users = [channels.users for channels in seen]
        gain = np.array([interval.gain for interval in users])
        H = np.array([interval.downlink for interval in users])
        overheard = [c.eavesdroppers.downlink for c in seen if c.eavesdroppers is not None]
        G = np.array(overheard) if overheard else None
        data = {"gain": gain, "estimation_nmse": np.zeros(gain.shape)}
        for row, interval in enumerate(users):
            if interval.estimate is not interval.at_pilots:
                error = normalised_error(interval.estimate, interval.at_pilots, interval.gain)
                data["estimation_nmse"][row] = error
        if self.scenario.cell is not None:
            places = np.array([state.place for state in around])
            data["position_x"], data["position_y"] = places.real, places.imag
            data["line_of_sight"] = np.array([state.line_of_sight for state in around])
        if self.scenario.log.arrays:
            data["channel"] = self._every_slot(H)
            if G is not None:
                data["eavesdropper_channel"] = self._every_slot(G)
            data["estimate"] = np.array([interval.estimate for interval in users])
        for downlink in self.downlinks:
            if downlink.deferred:
                downlink.transmit_block(seen, H, G, gain)
            for name, values in downlink.close_block().items():
                data[f"schemes/{downlink.name}/{name}"] = values
        return data

    def _every_slot(self, H: np.ndarray) -> np.ndarray:
        """From (interval, slot or 1, ...) to (slot, ...)."""
        return H.repeat(self.clock.downlink_slots // H.shape[1], axis=1).reshape(-1, *H.shape[2:])


class _Events:
    """The processes of one block of intervals."""

    def __init__(self, drop: Drop, intervals: range, observer: Observer | None) -> None:
        self.drop, self.clock, self.observer = drop, drop.clock, observer
        self.live = [downlink for downlink in drop.downlinks if not downlink.deferred]
        self.seen: list[Channels] = []
        self.around: list[LargeScale] = []
        self.env = simpy.Environment(intervals.start * self.clock.interval)
        if drop.air.surroundings.moving:
            self.env.process(self.movement(intervals))
        self.env.process(self.coherence_intervals(intervals))

    def coherence_intervals(self, intervals: range) -> Process:
        slots = self.clock.downlink_slots
        for index in intervals:
            channels = yield from self.uplink_training(index)
            if self.clock.guard:
                self.announce("guard", index)
                yield self.env.timeout(self.clock.guard)
            for slot in range(index * slots, (index + 1) * slots):
                yield from self.downlink_slot(slot, channels)

    def movement(self, intervals: range) -> Process:
        """Users step at the end of each interval, to where they are at the next one's start."""
        for index in intervals:
            yield self.env.timeout(self.clock.interval)
            self.announce("move", index)
            self.drop.air.surroundings.move(self.clock.interval * self.clock.tick_s)

    def uplink_training(self, index: int) -> Process:
        self.announce("pilots", index)
        yield self.env.timeout(self.clock.pilots)
        self.announce("estimate", index)
        air, listeners = self.drop.air, self.drop.eavesdroppers
        self.seen.append(
            Channels(air.interval(index), listeners.interval(index) if listeners else None)
        )
        self.around.append(air.surroundings.now)
        return self.seen[-1]

    def downlink_slot(self, slot: int, channels: Channels) -> Process:
        self.announce("downlink", slot)
        for downlink in self.live:
            downlink.transmit(slot, channels)
        yield self.env.timeout(TICKS_PER_SLOT)

    def announce(self, event: str, index: int) -> None:
        if self.observer is not None:
            self.observer(int(self.env.now), event, index)
