"""A trace of packet arrivals."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from hashlib import sha256

import numpy as np

from simulator.arrays import Indices, Real

#: The user of each packet in a trace that all users of its flow get.
EVERY_USER = -1


@dataclass(frozen=True, eq=False)
class Trace:
    """Sorted by time; packets at one time keep the file's order."""

    time_s: Real
    user: Indices
    bits: Indices
    names: dict[str, int] = field(default_factory=dict)  # of users, where the file has names
    warnings: tuple[str, ...] = ()
    is_shared: bool = False  # whether it has no user column
    unwanted: int = 0  # rows that `where` leaves out
    #: A staggered trace is a loop, which begins at `first_s` and takes `period_s`.
    first_s: float = 0.0
    period_s: float = 0.0

    @cached_property
    def fingerprint(self) -> str:
        return sha256(self.time_s.tobytes() + self.user.tobytes() + self.bits.tobytes()).hexdigest()

    def between(self, start_s: float, stop_s: float) -> "Trace":
        return self.part(slice(*np.searchsorted(self.time_s, (start_s, stop_s))))

    def part(self, rows: slice | Indices) -> "Trace":
        return replace(self, time_s=self.time_s[rows], user=self.user[rows], bits=self.bits[rows])

    def played(self, start_s: float, stop_s: float, ahead_s: Real) -> tuple[Indices, Indices, Real]:
        """The row, the player and the time of each packet in [start, stop).

        Each player skips its `ahead_s` of the loop, and plays that part after the end.
        """
        cut_s = self.first_s + ahead_s
        shift_s = np.concatenate([ahead_s, ahead_s - self.period_s])
        unbounded = np.full(ahead_s.size, np.inf)
        low_s = np.maximum(start_s + shift_s, np.concatenate([cut_s, -unbounded]))
        high_s = np.minimum(stop_s + shift_s, np.concatenate([unbounded, cut_s]))
        low = np.searchsorted(self.time_s, low_s)
        counts = np.maximum(np.searchsorted(self.time_s, high_s) - low, 0)
        piece = np.repeat(np.arange(counts.size), counts)
        rows = np.arange(piece.size) + (low + counts - counts.cumsum())[piece]
        return rows, piece % ahead_s.size, self.time_s[rows] - shift_s[piece]

    def most_within(self, seconds: float) -> int:
        """The most of its packets that a drop of this length can hold, wherever it starts."""
        if not self.period_s:
            return int(np.searchsorted(self.time_s, seconds, side="right"))
        twice = np.concatenate([self.time_s, self.time_s + self.period_s])
        ends = np.searchsorted(twice, self.time_s + seconds, side="right")
        return min(int(np.max(ends - np.arange(ends.size))), ends.size)
