"""What a scenario reads from other files."""

from dataclasses import dataclass, field

from simulator.link.arrivals import most_packets
from simulator.radio.channel_file import ChannelFile
from simulator.scenario.settings import Scenario
from simulator.scenario.trace import Trace


@dataclass(frozen=True)
class Inputs:
    channel: ChannelFile | None = None
    traces: dict[int, Trace] = field(default_factory=dict)  # by the flow's place in `Traffic.flows`

    def packets_per_drop(self, scenario: Scenario) -> int:
        """Room enough for all that one scheme can deliver in a drop."""
        flows = enumerate(scenario.traffic.flows(scenario.users.count))
        return sum(
            most_packets(flow, len(users), self.traces.get(place), scenario.drop_s)
            for place, (flow, users) in flows
        )
