"""The traffic of a drop, as events on the clock. Every scheme gets the same ones."""

import numpy as np

from simulator.arrays import Indices
from simulator.engine.clock import Clock
from simulator.engine.inputs import Inputs
from simulator.link.arrivals import Arrivals
from simulator.link.queues import JOIN, LEAVE
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario


class Timetable:
    def __init__(self, scenario: Scenario, inputs: Inputs, streams: Streams) -> None:
        self._clock = clock = Clock(scenario.frame_table)
        self._sources = []
        self._changes: dict[int, list[tuple[int, int, int]]] = {}  # by interval
        for place, (flow, users) in enumerate(scenario.traffic.flows(scenario.users.count)):
            if flow.model != "full_buffer":
                self._sources.append(Arrivals(flow, users, inputs.traces.get(place), streams))
            for seconds, kind in ((flow.join_s or 0.0, JOIN), (flow.leave_s, LEAVE)):
                if seconds is not None:
                    tick = clock.tick(seconds)
                    changes = self._changes.setdefault(tick // clock.interval, [])
                    changes += [(tick, user, kind) for user in users]

    def events(self, interval: int) -> Indices:
        """Rows of (tick, user, bits or JOIN or LEAVE), in order of time.

        At one tick packets come first, so that leaving leaves nothing.
        """
        clock = self._clock
        parts = []
        first, end = interval * clock.interval, (interval + 1) * clock.interval
        # A tick early, since times are rounded to the nearest even tick.
        span = (first - 1) * clock.tick_s, (end - 1) * clock.tick_s
        for source in self._sources:
            time, user, bits = source.packets(interval, *span)
            ticks = np.clip(2 * np.rint(time / clock.tick_s / 2).astype(np.int64), first, end - 2)
            parts.append(np.column_stack([ticks, user, bits]))
        changes = np.array(self._changes.get(interval, ()), np.int64).reshape(-1, 3)
        events = np.concatenate([*parts, changes])
        return events[events[:, 0].argsort(kind="stable")]
