"""One drop: its state between blocks of intervals."""

import numpy as np

from simulator.engine.block import Block
from simulator.engine.clock import Clock
from simulator.engine.downlink import Channels, Downlink
from simulator.engine.events import Events, Observer
from simulator.engine.inputs import Inputs
from simulator.engine.traffic import Timetable
from simulator.radio.air import Air
from simulator.radio.eavesdroppers import eavesdropper_air
from simulator.radio.pilots import normalised_error
from simulator.radio.streams import Streams
from simulator.radio.surroundings import LargeScale
from simulator.scenario.settings import Scenario


class Drop:
    """The whole state of a drop between two intervals.

    It holds no generator and no SimPy object: `advance` starts the processes from this state, and
    they leave it ready for the next call. So a drop can be saved or sent to another machine
    between calls, and how it is cut into blocks changes no result.
    """

    def __init__(self, scenario: Scenario, index: int, inputs: Inputs) -> None:
        self.scenario, self.index = scenario, index
        self.intervals_done = 0
        self.clock = Clock(scenario)
        self.air = Air(scenario, index, inputs.channel)
        self.eavesdroppers = eavesdropper_air(scenario, index)
        their_noise = self.eavesdroppers.budget.noise if self.eavesdroppers else None
        streams = Streams(scenario.seed, index)
        self.timetable = Timetable(scenario, inputs, streams) if scenario.has_queues else None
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
        first_packet = {d.name: d.delivery.packets_done for d in self.downlinks if d.delivery}
        events = Events(
            self.clock,
            self.air,
            self.eavesdroppers,
            self.timetable,
            self.downlinks,
            intervals,
            observer,
        )
        events.env.run()
        self.intervals_done = intervals.stop
        return Block(
            self.index, intervals, self._close_block(events.seen, events.around), first_packet
        )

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
                if name == "packets/user":
                    data[f"schemes/{downlink.name}/packets/drop"] = np.full(values.size, self.index)
                data[f"schemes/{downlink.name}/{name}"] = values
        return data

    def _every_slot(self, H: np.ndarray) -> np.ndarray:
        """From (interval, slot or 1, ...) to (slot, ...)."""
        return H.repeat(self.clock.downlink_slots // H.shape[1], axis=1).reshape(-1, *H.shape[2:])
