"""What a scenario reads from other files."""

import math
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from simulator.inputs.channels.channel_file import ChannelFile, Sampling
from simulator.inputs.traces.trace import Trace
from simulator.link.arrivals import head_starts, most_packets
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario

_EXCERPT_BYTES = 1 << 23


def sampling(scenario: Scenario) -> Sampling:
    """How a scenario uses its channel file."""
    used = Sampling(scenario.run.drops, scenario.run.intervals)
    if scenario.channel.has_axis("slot"):
        frame = scenario.frame_table
        used = replace(used, slots=(0, *map(int, frame.starts)), interval_slots=frame.length)
    if scenario.channel.delay_variable is not None:
        carrier_hz = scenario.carrier.frequency_ghz * 1e9 if scenario.channel.passband else 0.0
        used = replace(used, subband_hz=tuple(scenario.subband_hz.tolist()), carrier_hz=carrier_hz)
    return used


@dataclass(frozen=True)
class Inputs:
    channel: ChannelFile | None = None
    traces: dict[int, Trace] = field(default_factory=dict)  # by the flow's place in `Traffic.flows`

    @property
    def reads_files(self) -> bool:
        return self.channel is not None or bool(self.traces)

    def excerpt(self, scenario: Scenario, drop: int, start: int) -> tuple["Inputs", int]:
        """What a drop needs from interval `start` on, in memory, and where that ends."""
        interval_s, stop = scenario.drop_s / scenario.run.intervals, scenario.run.intervals
        for trace in self.traces.values():
            ahead = trace.between(start * interval_s, math.inf).time_s
            if ahead.size > _EXCERPT_BYTES // 24:
                stop = min(stop, max(int(ahead[_EXCERPT_BYTES // 24] / interval_s), start + 1))
        channel = None
        if self.channel is not None:
            stop = min(stop, start + max(_EXCERPT_BYTES // 16 // self.channel.interval_entries, 1))
            # It stands in for the file in a drop that has begun, which only reads.
            channel = cast(ChannelFile, self.channel.excerpt(drop, start, stop))
        span = (start - 0.5) * interval_s, (stop + 0.5) * interval_s
        flows = scenario.traffic.flows(scenario.users.count)
        traces = {}
        for place, trace in self.traces.items():
            if trace.period_s:
                ahead_s = head_starts(trace, flows[place][1], Streams(scenario.seed, drop))
                traces[place] = trace.part(np.unique(trace.played(*span, ahead_s)[0]))
            else:
                traces[place] = trace.between(*span)
        return Inputs(channel, traces), stop

    def packets_per_drop(self, scenario: Scenario) -> int:
        """Room enough for all that one scheme can deliver in a drop."""
        flows = enumerate(scenario.traffic.flows(scenario.users.count))
        return sum(
            most_packets(flow, len(users), self.traces.get(place), scenario.drop_s)
            for place, (flow, users) in flows
        )
