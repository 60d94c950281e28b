"""The frame in integer ticks."""

from collections.abc import Generator
from typing import Any

import numpy as np
import simpy

from simulator.arrays import Indices
from simulator.frame import FrameTable

Process = Generator[simpy.Event, Any, Any]

TICKS_PER_SLOT = 1_000_000  # fine enough for events between slots, whatever a slot's length


class Clock:
    def __init__(self, frame: FrameTable) -> None:
        self.frame = frame
        self.tick_s = frame.slot_s / TICKS_PER_SLOT
        self.interval = frame.length * TICKS_PER_SLOT
        #: From an interval's start: the end of the pilots, and each downlink slot's start and end.
        self.estimated = int(self.at(frame.pilot_slots))
        self.starts: Indices = self.at(frame.starts)
        self.ends: Indices = self.at(frame.starts + frame.shares)

    def tick(self, seconds: float) -> int:
        """The nearest even tick. Odd ticks are kept for acknowledgements, so that no tie arises."""
        return 2 * round(seconds / self.tick_s / 2)

    def at(self, slots: Any) -> Any:
        """The even tick nearest to a time in slots, which lies on one of the frame's steps."""
        return self._of_step(np.rint(np.multiply(slots, self.frame.steps)).astype(np.int64))

    def slot_start(self, slot: Any) -> Any:
        """The tick at which a downlink slot of the drop starts; also for an array of slots."""
        interval, within = divmod(slot, self.frame.downlink_slots)
        return interval * self.interval + self.starts[within]

    def slot_end(self, slot: int) -> int:
        """That at which its downlink symbols end."""
        interval, within = divmod(slot, self.frame.downlink_slots)
        return interval * self.interval + self.ends.item(within)

    def acknowledged(self, end: int, delay_slots: int) -> int:
        """When the mast learns of a block that ends at this tick.

        It is one tick early: before a slot that starts then, and on a tick that no packet has.
        """
        due = self.step_of(end) + delay_slots * self.frame.steps
        return self._of_step(self.frame.heard_at(due)) - 1

    def step_of(self, tick: Any) -> Any:
        """The frame's last step that is not after this even tick."""
        return (tick + 1) * self.frame.steps // TICKS_PER_SLOT

    def is_step(self, tick: Any) -> Any:
        return self._of_step(self.step_of(tick)) == tick

    def _of_step(self, step: Any) -> Any:
        return 2 * ((step * TICKS_PER_SLOT + self.frame.steps) // (2 * self.frame.steps))
