"""One drop: its state between chunks of intervals."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from simulator.engine.assembly import make_eavesdroppers, make_users
from simulator.engine.chunk import Chunk
from simulator.engine.clock import Clock
from simulator.engine.downlink import Downlink
from simulator.engine.events import Events, Observer
from simulator.engine.inputs import Inputs
from simulator.engine.traffic import Timetable
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario


class Drop:
    """The whole state of a drop between two intervals.

    Between chunks it holds no generator and no SimPy object: `slots` starts the processes from this
    state, and they leave it ready for the next call. So a drop can be saved or sent to another
    machine, and how it is cut into chunks changes no result.
    """

    def __init__(self, scenario: Scenario, index: int, inputs: Inputs) -> None:
        self.scenario, self.index = scenario, index
        self.intervals_done, self._logs_arrays = 0, scenario.log.arrays
        self.clock = Clock(scenario)
        self.users = make_users(scenario, index, inputs.channel)
        self.eavesdroppers = make_eavesdroppers(scenario, index)
        streams = Streams(scenario.seed, index)
        self.timetable = Timetable(scenario, inputs, streams) if scenario.has_queues else None
        self.downlinks = [Downlink(name, scenario, streams) for name in scenario.schemes]

    @property
    def finished(self) -> bool:
        return self.intervals_done == self.scenario.run.intervals

    def advance(self, count: int, observer: Observer | None = None) -> Chunk:
        """Simulate the next `count` intervals, or as many as are left."""
        for _ in self.slots(count, observer):
            for downlink in self.downlinks:
                downlink.transmit()
        return self.close_chunk()

    def slots(self, count: int, observer: Observer | None = None) -> Iterator[int]:
        """Run the clock, and stop in each downlink slot for the caller to take its steps."""
        start = self.intervals_done
        self._intervals = range(start, min(start + count, self.scenario.run.intervals))
        self._logged: dict[str, list[np.ndarray]] = defaultdict(list)
        self._states: list[LargeScale] = []  # of each interval
        self._first_packet = {d.name: d.delivery.packets_done for d in self.downlinks if d.delivery}
        for downlink in self.downlinks:
            downlink.open_chunk(self._intervals)
        deliveries = [downlink.delivery for downlink in self.downlinks if downlink.delivery]
        events = Events(self.clock, self._intervals, self._train, observer)
        events.start(self.users.geometry, self.timetable, deliveries)
        for slot in events.downlink_slots():
            for downlink in self.downlinks:
                downlink.begin_slot(slot)
            yield slot

    def close_chunk(self) -> Chunk:
        """After `slots` has ended: what they add to the log."""
        data = {name: np.array(rows) for name, rows in self._logged.items()}
        data |= _large_scale(self._states, self.scenario.is_network)
        data.setdefault("estimation_nmse", np.zeros(data["gain"].shape))
        for name in {"channel", "eavesdropper_channel", "slot_nmse"} & data.keys():
            H = data[name].repeat(self.clock.downlink_slots // data[name].shape[1], axis=1)
            data[name] = H.reshape(-1, *H.shape[2:])
        for downlink in self.downlinks:
            for name, values in downlink.close_chunk().items():
                if name == "packets/user":
                    data[f"schemes/{downlink.name}/packets/drop"] = np.full(values.size, self.index)
                data[f"schemes/{downlink.name}/{name}"] = values
        self.intervals_done = self._intervals.stop
        del self._logged, self._states
        return Chunk(self.index, self._intervals, data, self._first_packet)

    def _train(self, index: int) -> None:
        """The end of an interval's pilots: its channels are drawn, and the masts estimate them."""
        for downlink in self.downlinks:
            downlink.end_interval()
        users = self.users.interval(index)
        listeners = self.eavesdroppers.interval(index) if self.eavesdroppers else None
        for downlink in self.downlinks:
            downlink.begin_interval(self.users.as_read_by(downlink.name, users), listeners)
        self._states.append(users.large_scale)
        if index == 0 and self.scenario.is_network:
            self._logged["link_gain"] = list(users.large_scale.gain)
        if users.knowledge[0][0].estimator is not None:
            self._logged["estimation_nmse"].append(users.estimation_nmse())
        if self.scenario.ages:
            self._logged["slot_nmse"].append(users.slot_nmse())
        if self._logs_arrays:
            self._logged["channel"].append(users.downlink)  # with an axis of slots, or of 1
            self._logged["estimate"].append(self.users.as_read_by("/log", users).estimate())
            if listeners is not None:
                self._logged["eavesdropper_channel"].append(listeners.downlink)


def _large_scale(states: list[LargeScale], network: bool) -> dict[str, np.ndarray]:
    data = {"gain": np.array([now.serving_gain for now in states])}
    if states[0].place is not None:
        places = np.array([now.place for now in states])
        data["position_x"], data["position_y"] = places.real, places.imag
        data["line_of_sight"] = np.array([now.serving_sight for now in states])
    if network:
        data["serving_cell"] = np.array([now.serving for now in states])
    return data
