"""What a scenario reads from other files."""

from dataclasses import dataclass, field

from simulator.radio.channel_file import ChannelFile
from simulator.scenario.trace import Trace


@dataclass(frozen=True)
class Inputs:
    channel: ChannelFile | None = None
    traces: dict[int, Trace] = field(default_factory=dict)  # by the flow's place in `Traffic.flows`
