"""The SimPy processes of one block of intervals."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import simpy

from simulator.engine.clock import TICKS_PER_SLOT, Clock, Process
from simulator.engine.delivery import Delivery
from simulator.engine.downlink import Channels, Downlink
from simulator.engine.traffic import Timetable
from simulator.link.queues import JOIN, LEAVE
from simulator.radio.air import Air
from simulator.radio.surroundings import LargeScale

#: Told of each event: the tick, the kind of event, and its interval, slot, user or count.
Observer = Callable[[int, str, int], None]


class Events:
    """Starts the processes from a drop's state. `env.run()` takes them to the block's end."""

    def __init__(
        self,
        clock: Clock,
        air: Air,
        eavesdroppers: Air | None,
        timetable: Timetable | None,
        downlinks: Sequence[Downlink],
        intervals: range,
        observer: Observer | None,
    ) -> None:
        self.clock, self.air, self.eavesdroppers = clock, air, eavesdroppers
        self.observer = observer
        self.live = [downlink for downlink in downlinks if not downlink.deferred]
        self.deliveries = [downlink.delivery for downlink in downlinks if downlink.delivery]
        self.seen: list[Channels] = []
        self.around: list[LargeScale] = []
        self.end = intervals.stop * clock.interval
        self.env = simpy.Environment(intervals.start * clock.interval)
        if air.surroundings.moving:
            self.env.process(self.movement(intervals))
        self.env.process(self.coherence_intervals(intervals))
        if timetable is not None:
            self.env.process(self.traffic(timetable, intervals))
        for delivery in self.deliveries:
            for tick, _ in delivery.feedback:
                self.expect_feedback(delivery, tick)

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
            self.air.surroundings.move(self.clock.interval * self.clock.tick_s)

    def uplink_training(self, index: int) -> Process:
        self.announce("pilots", index)
        yield self.env.timeout(self.clock.pilots)
        self.announce("estimate", index)
        air, listeners = self.air, self.eavesdroppers
        self.seen.append(
            Channels(air.interval(index), listeners.interval(index) if listeners else None)
        )
        self.around.append(air.surroundings.now)
        return self.seen[-1]

    def downlink_slot(self, slot: int, channels: Channels) -> Process:
        if self.deliveries:
            yield self.env.timeout(0)  # packets that arrive at this very tick go first
        self.announce("downlink", slot)
        for downlink in self.live:
            delivery = downlink.delivery
            pending = len(delivery.feedback) if delivery else 0
            downlink.transmit(slot, channels)
            if delivery and len(delivery.feedback) > pending:
                self.expect_feedback(delivery, delivery.feedback[-1][0])
        yield self.env.timeout(TICKS_PER_SLOT)

    def traffic(self, timetable: Timetable, intervals: range) -> Process:
        """Every other event lies at a slot's edge. So the packets within a slot, each with its own
        tick, reach the queues in one event: when the last of them arrives."""
        for index in intervals:
            events = timetable.events(index)
            slots, within = np.divmod(events[:, 0], TICKS_PER_SLOT)
            edges = np.flatnonzero(np.diff(2 * slots + (within > 0), prepend=-1, append=-1))
            for first, stop in pairwise(edges.tolist()):
                if wait := events.item(stop - 1, 0) - self.env.now:
                    yield self.env.timeout(wait)
                for delivery in self.deliveries:
                    delivery.queues.admit(events[first:stop])
                if self.observer is not None:
                    for tick, user, bits in events[first:stop].tolist():
                        self.observer(
                            tick, {JOIN: "join", LEAVE: "leave"}.get(bits, "packet"), user
                        )

    def expect_feedback(self, delivery: Delivery, tick: int) -> None:
        """One that is due after this block stays in the state, for the next to expect."""

        def arrive(_: simpy.Event) -> None:
            self.announce("feedback", len(delivery.feedback[0][1]))
            delivery.acknowledge()

        if tick < self.end:
            self.env.timeout(tick - self.env.now).callbacks.append(arrive)

    def announce(self, event: str, index: int) -> None:
        if self.observer is not None:
            self.observer(int(self.env.now), event, index)
