"""The frame in integer ticks."""

from collections.abc import Generator
from typing import Any

import simpy

from simulator.scenario.settings import Scenario

Process = Generator[simpy.Event, Any, Any]

TICKS_PER_SLOT = 1_000_000  # fine enough for events between slots, whatever a slot's length


class Clock:
    def __init__(self, scenario: Scenario) -> None:
        self.tick_s = scenario.frame.slot_ms / 1000 / TICKS_PER_SLOT
        self.downlink_slots = scenario.frame.downlink_slots
        self.pilots = scenario.pilot_slots * TICKS_PER_SLOT
        self.guard = scenario.frame.guard_slots * TICKS_PER_SLOT
        self.interval = scenario.interval_slots * TICKS_PER_SLOT

    def tick(self, seconds: float) -> int:
        """The nearest even tick. Odd ticks are kept for acknowledgements, so that no tie arises."""
        return 2 * round(seconds / self.tick_s / 2)

    def slot_start(self, slot: Any) -> Any:
        """The tick at which a downlink slot of the drop starts; also for an array of slots."""
        interval, within = divmod(slot, self.downlink_slots)
        return interval * self.interval + self.pilots + self.guard + within * TICKS_PER_SLOT
