"""The one table of the frame: when each slot starts, and what it carries."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Indices, Real, frozen


@dataclass(frozen=True)
class FrameTable:
    """One coherence interval. Times are in slots from its start, unless their name ends in _s.

    Only the downlink slots are numbered, and the numbers run on through a drop.
    """

    pilot_slots: int
    guard_slots: int
    downlink_slots: int
    slot_ms: float
    bandwidth_mhz: float

    @cached_property
    def starts(self) -> Indices:
        """Of the downlink slots."""
        return frozen(self.pilot_slots + self.guard_slots + np.arange(self.downlink_slots))

    @property
    def instants(self) -> Real:
        """When the channel is needed: in the middle of the pilots, and at each downlink slot."""
        return np.append(self.pilot_slots / 2, self.starts)

    @property
    def length(self) -> int:
        """Slots of every kind."""
        return self.pilot_slots + self.guard_slots + self.downlink_slots

    @property
    def slot_s(self) -> float:
        return self.slot_ms / 1000

    @property
    def interval_s(self) -> float:
        return self.length * self.slot_s

    @property
    def symbols(self) -> float:
        """What a downlink slot carries: bandwidth × time."""
        return self.bandwidth_mhz * 1e3 * self.slot_ms

    def interval_of(self, slot: int) -> int:
        return slot // self.downlink_slots

    def slots_of(self, interval: int) -> range:
        return range(interval * self.downlink_slots, (interval + 1) * self.downlink_slots)

    def start_of(self, slot: Any) -> Any:
        """From the drop's start; also for an array of slots."""
        interval, within = divmod(slot, self.downlink_slots)
        return interval * self.length + self.starts[within]
