"""The frame in integer ticks."""

from collections.abc import Generator
from typing import Any

import simpy

from simulator.frame import FrameTable

Process = Generator[simpy.Event, Any, Any]

TICKS_PER_SLOT = 1_000_000  # fine enough for events between slots, whatever a slot's length


class Clock:
    def __init__(self, frame: FrameTable) -> None:
        self.frame = frame
        self.tick_s = frame.slot_s / TICKS_PER_SLOT
        self.interval = frame.length * TICKS_PER_SLOT

    def tick(self, seconds: float) -> int:
        """The nearest even tick. Odd ticks are kept for acknowledgements, so that no tie arises."""
        return 2 * round(seconds / self.tick_s / 2)

    def slot_start(self, slot: Any) -> Any:
        """The tick at which a downlink slot of the drop starts; also for an array of slots."""
        return self.frame.start_of(slot) * TICKS_PER_SLOT
