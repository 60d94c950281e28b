"""The one table of the frame: when each slot starts, and what it carries."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Real, frozen

SYMBOLS = 14  # OFDM symbols in a slot
SPECIAL_SYMBOLS = (10, 2, 2)


@dataclass(frozen=True)
class FrameTable:
    """One coherence interval: the pilots, a guard, and then the downlink slots.

    Times are in slots from its start, unless their name ends in _s.
    Only the downlink slots are numbered, and the numbers run on through a drop.
    """

    pilot_slots: float
    guard_slots: int
    downlink_slots: int
    slot_ms: float
    bandwidth_mhz: float

    #: Every event of the frame falls on one of this many steps of a slot.
    steps = 1

    @cached_property
    def starts(self) -> Real:
        """Of the downlink slots."""
        return frozen(self.pilot_slots + self.guard_slots + np.arange(self.downlink_slots))

    @cached_property
    def shares(self) -> Real:
        """How much of each is downlink: less than 1 for a special slot."""
        return frozen(np.ones(self.downlink_slots))

    @property
    def instants(self) -> Real:
        """When the channel is needed: in the middle of the pilots, and at each downlink slot."""
        return np.append(self.pilot_slots / 2, self.starts)

    @property
    def length(self) -> int:
        """Slots of every kind."""
        return int(self.pilot_slots) + self.guard_slots + self.downlink_slots

    @property
    def slot_s(self) -> float:
        return self.slot_ms / 1000

    @property
    def interval_s(self) -> float:
        return self.length * self.slot_s

    @property
    def downlink_s(self) -> float:
        """The downlink's time in an interval."""
        return float(self.shares.sum()) * self.slot_s

    @property
    def shortest_s(self) -> float:
        """Of the downlink slots. No packet is delivered faster."""
        return float(self.shares.min()) * self.slot_s

    @property
    def symbols(self) -> float:
        """What a whole downlink slot carries: bandwidth × time."""
        return self.bandwidth_mhz * 1e3 * self.slot_ms

    def interval_of(self, slot: int) -> int:
        return slot // self.downlink_slots

    def heard_at(self, step: int) -> int:
        """When the mast hears an acknowledgement that is due at this step of the drop."""
        return step


@dataclass(frozen=True)
class PatternFrame(FrameTable):
    """NR's frame: a TDD pattern of D, S and U slots, repeated to fill the interval.

    The interval starts where a run of uplink symbols does, which may be within an S slot. The D and
    S slots are its downlink slots. `pilot_slots` is a whole number of symbols.
    """

    pattern: str
    special: tuple[int, ...]  # the downlink, guard and uplink symbols of an S slot

    steps = SYMBOLS

    @cached_property
    def starts(self) -> Real:
        return frozen(self._downlink[0] / SYMBOLS)

    @cached_property
    def shares(self) -> Real:
        return frozen(self._downlink[1] / SYMBOLS)

    @property
    def length(self) -> int:
        return len(self.pattern)

    @property
    def room_for_pilots(self) -> int:
        """In symbols. After the first run of uplink symbols, pilots would come too late."""
        return int(np.argmin(np.roll(self._is_uplink, -self._first)))

    def heard_at(self, step: int) -> int:
        """At the end of the next uplink symbol."""
        interval, within = divmod(step, SYMBOLS * self.length)
        ends = self._uplink_ends
        return interval * SYMBOLS * self.length + ends.item(ends.searchsorted(within))

    @cached_property
    def _is_uplink(self) -> np.ndarray:
        """By symbol, from the pattern's own start."""
        uplink = {"D": 0, "S": self.special[2], "U": SYMBOLS}
        counts = np.array([uplink[kind] for kind in self.pattern])
        return (np.arange(SYMBOLS) >= SYMBOLS - counts[:, None]).ravel()

    @cached_property
    def _first(self) -> int:
        return int(np.argmax(self._is_uplink & ~np.roll(self._is_uplink, 1)))

    @cached_property
    def _uplink_ends(self) -> np.ndarray:
        """Those of the next interval's first symbol included."""
        uplink = np.roll(self._is_uplink, -self._first)
        return np.flatnonzero(np.append(uplink, True)) + 1

    @cached_property
    def _downlink(self) -> np.ndarray:
        """The first symbol of each downlink slot, and how many it has, in order of time."""
        sizes = {"D": SYMBOLS, "S": self.special[0]}
        period = SYMBOLS * self.length
        slots = [
            ((SYMBOLS * place - self._first) % period, sizes[kind])
            for place, kind in enumerate(self.pattern)
            if kind in sizes
        ]
        return np.transpose(sorted(slots))


def frame_table(keys: Mapping[str, Any], pilots: int, bandwidth_mhz: float) -> FrameTable:
    """From the keys of a `[frame]` table, and the pilots' length."""
    slots = pilots / keys["pilot_symbols_per_slot"]
    sizes = keys["slot_ms"], bandwidth_mhz
    if keys.get("pattern") is None:
        return FrameTable(math.ceil(slots), keys["guard_slots"], keys["downlink_slots"], *sizes)
    pattern = keys["pattern"] * (keys.get("sounding_period") or 1)
    symbols = math.ceil(pilots * SYMBOLS / keys["pilot_symbols_per_slot"])
    special = tuple(keys.get("special_symbols") or SPECIAL_SYMBOLS)
    downlink_slots = len(pattern) - pattern.count("U")
    return PatternFrame(symbols / SYMBOLS, 0, downlink_slots, *sizes, pattern, special)
