"""The traffic of a drop, as events on the clock. Every scheme gets the same ones."""

import numpy as np

from simulator.engine.clock import Clock
from simulator.engine.inputs import Inputs
from simulator.link.arrivals import Source, most_packets
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario

JOIN, LEAVE = -1, -2  # in the place of a packet's bits

Event = tuple[int, int, int]  # the tick, the user, and the packet's bits or JOIN or LEAVE


class Timetable:
    def __init__(self, scenario: Scenario, inputs: Inputs, streams: Streams) -> None:
        self._clock = clock = Clock(scenario)
        self._sources = []
        self._changes: dict[int, list[Event]] = {}  # by interval
        for place, (flow, users) in enumerate(scenario.traffic.flows(scenario.users.count)):
            if flow.model != "full_buffer":
                self._sources.append(Source(flow, users, inputs.traces.get(place), streams))
            for seconds, kind in ((flow.join_s or 0.0, JOIN), (flow.leave_s, LEAVE)):
                if seconds is not None:
                    tick = clock.tick(seconds)
                    changes = self._changes.setdefault(tick // clock.interval, [])
                    changes += [(tick, user, kind) for user in users]

    def events(self, interval: int) -> list[Event]:
        """In order of time. At one tick, packets come first, so that leaving leaves nothing."""
        clock = self._clock
        events: list[Event] = []
        first, end = interval * clock.interval, (interval + 1) * clock.interval
        # A tick early, since times are rounded to the nearest even tick.
        span = (first - 1) * clock.tick_s, (end - 1) * clock.tick_s
        for source in self._sources:
            time, user, bits = source.packets(interval, *span)
            ticks = np.clip(2 * np.rint(time / clock.tick_s / 2).astype(np.int64), first, end - 2)
            events += zip(ticks.tolist(), user.tolist(), bits.tolist(), strict=True)
        events += self._changes.get(interval, ())
        return sorted(events, key=lambda event: event[0])


def packets_per_drop(scenario: Scenario, inputs: Inputs) -> int:
    """Room enough for all that one scheme can deliver in a drop."""
    clock = Clock(scenario)
    seconds = scenario.run.intervals * clock.interval * clock.tick_s
    flows = enumerate(scenario.traffic.flows(scenario.users.count))
    return sum(
        most_packets(flow, len(users), inputs.traces.get(place), seconds)
        for place, (flow, users) in flows
    )
