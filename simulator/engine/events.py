"""The SimPy processes of one chunk of intervals."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np
import simpy

from simulator.engine.clock import Clock, Process
from simulator.engine.delivery import Delivery
from simulator.engine.traffic import Timetable
from simulator.link.queues import JOIN, LEAVE
from simulator.radio.geometry.large_scale import Geometry

#: Told of each event: the tick, the kind of event, and its interval, slot, user or count.
Observer = Callable[[int, str, int], None]


class Events:
    """Owns the clock and the order of events."""

    def __init__(self, clock: Clock, intervals: range, observer: Observer | None) -> None:
        self.clock = clock
        self.intervals = intervals
        self.observer = observer
        self.end = intervals.stop * clock.interval
        self.env = simpy.Environment(intervals.start * clock.interval)
        self.due: int | None = None  # the downlink slot that has just begun

    def start(
        self, geometry: Geometry, timetable: Timetable | None, deliveries: Sequence[Delivery]
    ) -> None:
        self.deliveries = deliveries
        if geometry.moving:
            self.env.process(self.movement(geometry))
        self.env.process(self.coherence_intervals())
        if timetable is not None:
            self.env.process(self.traffic(timetable))
        for delivery in deliveries:
            for tick, _ in delivery.feedback:
                self.expect_feedback(delivery, tick)

    def downlink_slots(self) -> Iterator[int]:
        """Run to the chunk's end. The clock stands still while the caller transmits in a slot."""
        while True:
            try:
                while self.due is None:
                    self.env.step()
            except simpy.core.EmptySchedule:
                return
            slot, self.due = self.due, None
            if not self.deliveries:
                yield slot
                continue
            pending = [len(delivery.feedback) for delivery in self.deliveries]
            yield slot
            for delivery, before in zip(self.deliveries, pending, strict=False):
                if len(delivery.feedback) > before:
                    self.expect_feedback(delivery, delivery.feedback[-1][0])

    def coherence_intervals(self) -> Process:
        clock = self.clock
        timeout = self.env.timeout
        watched = self.observer is not None
        starts = clock.starts.tolist()
        waits = [stop - start for start, stop in pairwise([*starts, clock.interval])]
        guard = starts[0] - clock.estimated
        for index in self.intervals:
            if watched:
                self.announce("pilots", index)
            yield timeout(clock.estimated)
            if watched:
                self.announce("estimate", index)
            if guard:
                self.announce("guard", index)
                yield timeout(guard)
            for slot, wait in enumerate(waits, index * len(waits)):
                if self.deliveries:
                    yield timeout(0)  # packets that arrive at this very tick go first
                if watched:
                    self.announce("downlink", slot)
                self.due = slot
                yield timeout(wait)

    def movement(self, geometry: Geometry) -> Process:
        """Users step at the end of each interval, to where they are at the next one's start."""
        for index in self.intervals:
            yield self.env.timeout(self.clock.interval)
            self.announce("move", index)
            before = geometry.now.serving
            geometry.move(self.clock.interval * self.clock.tick_s)
            for user in (geometry.now.serving != before).nonzero()[0].tolist():
                self.announce("handover", user)

    def traffic(self, timetable: Timetable) -> Process:
        """Every other event lies on a step of the frame. So the packets between two steps, each
        with its own tick, reach the queues in one event: when the last of them arrives."""
        for index in self.intervals:
            events = timetable.events(index)
            batch = 2 * self.clock.step_of(events[:, 0]) - self.clock.is_step(events[:, 0]) + 1
            edges = np.flatnonzero(np.diff(batch, prepend=-1, append=-1))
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
        """One that is due after this chunk stays in the state, for the next to expect."""

        def arrive(_: simpy.Event) -> None:
            self.announce("feedback", len(delivery.feedback[0][1]))
            delivery.acknowledge()

        if tick < self.end:
            self.env.timeout(tick - self.env.now).callbacks.append(arrive)

    def announce(self, event: str, index: int) -> None:
        if self.observer is not None:
            self.observer(int(self.env.now), event, index)
