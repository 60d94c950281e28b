"""One drop: its state between chunks of intervals, and the loop over them."""

from collections.abc import Generator, Iterable
from itertools import groupby
from typing import Any

from simulator.engine.assembly import make_eavesdroppers, make_users
from simulator.engine.chunk import Chunk
from simulator.engine.clock import Clock
from simulator.engine.downlink import Air, Downlink, SlotResult
from simulator.engine.events import Events, Observer
from simulator.engine.inputs import Inputs
from simulator.engine.record import RadioRecord, SchemeRecord
from simulator.engine.traffic import Timetable
from simulator.radio.interval import Interval
from simulator.radio.streams import Streams
from simulator.radio.training.belief import Belief
from simulator.scenario.settings import Scenario
from simulator.schemes.rounds import Round

#: What a caller who drives a scheme gets: each round, to be sent its beams, and each slot's result.
Step = Round | SlotResult


class Drop:
    """The whole state of a drop between two intervals.

    It holds no generator and no SimPy object: `play` starts the processes from this state, and they
    leave it ready for the next call. So a drop can be saved or sent to another machine, and how it
    is cut into chunks changes no result.
    """

    def __init__(self, scenario: Scenario, index: int, inputs: Inputs) -> None:
        self.scenario = scenario
        self.index = index
        self.intervals_done = 0
        self.clock = Clock(scenario.frame_table)
        self.users = make_users(scenario, index, inputs.channel)
        self.eavesdroppers = make_eavesdroppers(scenario, index, self.users)
        streams = Streams(scenario.seed, index)
        self.timetable = Timetable(scenario, inputs, streams) if scenario.has_queues else None
        self.downlinks = [Downlink(name, scenario, index) for name in scenario.schemes]

    @property
    def finished(self) -> bool:
        return self.intervals_done == self.scenario.run.intervals

    def advance(self, count: int, observer: Observer | None = None) -> Chunk:
        """Simulate the next `count` intervals, or as many as are left."""
        try:
            next(self.play(count, None, observer))
        except StopIteration as end:
            return end.value
        raise AssertionError("nobody drives a scheme, so there is nothing to ask")

    def play(
        self, count: int, driven: Downlink | None, observer: Observer | None = None
    ) -> Generator[Step, Any, Chunk]:
        """The same, with the caller making the decisions of the `driven` scheme."""
        start = self.intervals_done
        intervals = range(start, min(start + count, self.scenario.run.intervals))
        deliveries = {each.name: each.delivery for each in self.downlinks if each.delivery}
        first_packet = {name: delivery.packets_done for name, delivery in deliveries.items()}
        radio = RadioRecord(self.scenario)
        downlinks = sorted(self.downlinks, key=lambda each: each is not driven)
        logged = len(intervals) * self.clock.frame.downlink_slots
        records = {
            each: SchemeRecord(self.scenario, self.index, logged, each.scheme.shares_data)
            for each in downlinks
        }
        events = Events(self.clock, intervals, observer)
        events.start(self.users.geometry, self.timetable, list(deliveries.values()))
        for index, slots in groupby(events.downlink_slots(), self.clock.frame.interval_of):
            yield from self._interval(index, slots, radio, records, driven)
        data = radio.datasets()
        for downlink, record in records.items():
            data |= {f"schemes/{downlink.name}/{k}": v for k, v in record.datasets().items()}
        self.intervals_done = intervals.stop
        cpu_s = {each.name: each.take_cpu_s() for each in downlinks if each is not driven}
        return Chunk(self.index, intervals, data, first_packet, cpu_s)

    def _interval(
        self,
        index: int,
        slots: Iterable[int],
        radio: RadioRecord,
        records: dict[Downlink, SchemeRecord],
        driven: Downlink | None,
    ) -> Generator[Step, Any, None]:
        """Its channels and caches end with this call, so two intervals are never in memory."""
        users = self.users.interval(index)
        listeners = self.eavesdroppers.interval(index) if self.eavesdroppers else None
        radio.add(index, self.users.as_read_by("/log", users), listeners)
        table = self.scenario.eavesdroppers
        known = listeners.in_each_slot() if listeners and table and table.known else None
        shared: dict[int, list[Belief]] = {}  # by the number of streams
        runs: list[Any] = []
        for downlink, record in records.items():
            own = self.users.as_read_by(downlink.name, users)
            found = shared if own is users else {}
            if downlink.streams not in found:
                found[downlink.streams] = own.beliefs(known, downlink.streams)
            runs.append((downlink, record, found[downlink.streams], {}))
        airs = _airs(users, listeners)
        for within, slot in enumerate(slots):
            air = airs[within % len(airs)]
            asked = None
            for downlink, record, beliefs, cache in runs:
                belief = beliefs[within % len(beliefs)]
                if belief.predicted:
                    cache.clear()
                if downlink is driven:
                    result = asked = yield from downlink.slot(slot, belief, air, cache)
                else:
                    result = downlink.transmit(slot, belief, air, cache)
                record.add(result)
            if asked is not None:
                yield asked


def _airs(users: Interval, listeners: Interval | None) -> list[Air]:
    """For each slot, or one for all."""
    channels = users.channels()
    if listeners is None:
        return [Air(channel, None) for channel in channels]
    theirs = listeners.downlink
    count = max(len(channels), len(theirs))
    return [Air(channels[n % len(channels)], theirs[n % len(theirs)]) for n in range(count)]
