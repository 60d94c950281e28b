"""Which part of a log counts, and how that part is cut into groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.log.reader import LogReader

#: A lone drop is cut into at most this many batches of whole intervals.
FINEST_BATCHES = 128
#: The datasets in bit/s/Hz. In their means, a special slot counts by its downlink symbols.
RATES = ("rate", "secrecy_rate")
_PIECE_VALUES = 1 << 17


class NoSlotsError(InputError):
    """Nothing that was asked for has been written."""


def slot_weights(log: LogReader, start: int, count: int) -> Real:
    """For a mean of `RATES` over consecutive slots: each one's downlink time over the mean slot's.

    Those of an interval add up to its number of slots.
    """
    shares = log.frame.shares
    return (shares / shares.mean())[np.arange(start, start + count) % shares.size]


@dataclass(frozen=True)
class Scope:
    """The intervals that begin in [start_s, stop_s), some users, schemes, a drop.

    Without `start_s`, it starts where the warm-up ends. None means all.
    """

    start_s: float | None = None
    stop_s: float | None = None
    users: Sequence[int] | None = None
    schemes: Sequence[str] | None = None
    drop: int | None = None

    def intervals(self, log: LogReader) -> range:
        def first_from(seconds: float) -> int:
            if not seconds >= 0:
                raise InputError(f"{log.path}: {seconds} s is no time in a drop. Count from 0.")
            return math.ceil(min(seconds / log.interval_s, log.intervals) - 1e-9)

        return range(
            log.warmup_intervals if self.start_s is None else first_from(self.start_s),
            log.intervals if self.stop_s is None else first_from(self.stop_s),
        )

    def drops_of(self, log: LogReader) -> Indices:
        if self.drop is None:
            return np.arange(log.drops)
        if self.drop not in range(log.drops):
            raise InputError(
                f"{log.path}: there is no drop {self.drop}. Name one from 0 to {log.drops - 1}."
            )
        return np.array([self.drop], np.int64)

    def users_of(self, log: LogReader) -> Indices:
        users = list(range(log.users) if self.users is None else self.users)
        if not users or len(set(users) & set(range(log.users))) < len(users):
            raise InputError(
                f"{log.path}: cannot select the users {users}. "
                f"Name users from 0 to {log.users - 1}, each once."
            )
        return np.array(users, np.int64)

    def schemes_of(self, log: LogReader) -> list[str]:
        given = [self.schemes] if isinstance(self.schemes, str) else self.schemes
        names = list(dict.fromkeys(log.schemes if given is None else given))
        if not names or not set(names) <= set(log.schemes):
            raise InputError(
                f"{log.path}: cannot select the schemes {names}. Choose among {log.schemes}."
            )
        return names


EVERYTHING = Scope()


@dataclass(frozen=True)
class Groups:
    """The selected intervals as drops or, if they lie in one drop, as consecutive batches."""

    drops: Indices  # those with an interval that counts
    first: int  # the first such interval
    stops: Indices  # per drop: the interval after its last

    @classmethod
    def of(cls, selection: Scope, *logs: LogReader, with_warmup: bool = False) -> "Groups":
        """Of several logs: what all of them hold, so that their metrics can be paired."""
        drops = min(log.drops for log in logs)
        spans = [selection.intervals(log) for log in logs]
        first, stop = max(span.start for span in spans), min(span.stop for span in spans)
        first = 0 if with_warmup and selection.start_s is None else first
        done = np.min([log.intervals_done[:drops] for log in logs], axis=0)
        counted = np.flatnonzero(np.minimum(done, stop) > first)
        for log in logs:
            counted = np.intersect1d(counted, selection.drops_of(log))
        if not counted.size:
            if selection.start_s is not None or selection.stop_s is not None:
                fault = "no written interval begins in this time range. Widen it"
            else:
                fault = "the log is unfinished, and holds no slot yet"
                fault += "" if selection.drop is None else f" of drop {selection.drop}"
                fault += " beyond the warm-up" if done.any() else ""
            raise NoSlotsError(f"{', '.join(str(log.path) for log in logs)}: {fault}.")
        return cls(counted, first, np.minimum(done[counted], stop))

    @property
    def across_drops(self) -> bool:
        return self.drops.size > 1

    @property
    def count(self) -> int:
        if self.across_drops:
            return self.drops.size
        return min(int(self.stops[0]) - self.first, FINEST_BATCHES)

    @property
    def intervals(self) -> Indices:
        """How many each group holds."""
        lengths = self.stops - self.first
        if self.across_drops:
            return lengths
        return np.diff(-(-np.arange(self.count + 1) * lengths[0] // self.count))

    def batch(self, interval: Indices) -> Indices:
        """The batch of each interval; 0 across drops, where a drop is one batch."""
        if self.across_drops:
            return np.zeros_like(interval)
        return (interval - self.first) * self.count // (self.stops[0] - self.first)

    def pieces(
        self, log: LogReader, paths: Sequence[str], per_interval: int | None = None
    ) -> Iterator[tuple[int, int, list[np.ndarray]]]:
        """The counted part of some (drop, slot, user) datasets, as (drop, first slot, arrays).

        For datasets by interval, `per_interval` is 1.
        """
        rows, step = per_interval or log.slots_per_interval, max(_PIECE_VALUES // log.users, 1)
        with log.open() as file:
            datasets = [file[path] for path in paths]
            for drop, stop in zip(self.drops.tolist(), (rows * self.stops).tolist(), strict=True):
                for start in range(rows * self.first, stop, step):
                    yield drop, start, [d[drop, start : min(start + step, stop)] for d in datasets]

    def runs(self, most: int) -> Iterator[slice]:
        """Places in `drops` of up to `most` adjacent, equally long drops: one read serves them."""
        breaks = np.flatnonzero((np.diff(self.drops) != 1) | (np.diff(self.stops) != 0)) + 1
        for start, stop in zip([0, *breaks], [*breaks, self.drops.size], strict=True):
            for place in range(start, stop, most):
                yield slice(place, min(place + most, stop))
