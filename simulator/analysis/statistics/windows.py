"""Statistics over windows of consecutive downlink slots, read piece by piece."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from numbers import Real as Number

import h5py
import numpy as np

from simulator.analysis.statistics.selection import RATES, Groups, NoSlotsError, slot_weights
from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.log.reader import LogReader

REDUCTIONS: dict[str, np.ufunc] = {
    "mean": np.add,
    "sum": np.add,
    "min": np.minimum,
    "max": np.maximum,
}
_PIECE_VALUES = 1 << 18
_HELD_VALUES = 1 << 24


@dataclass(frozen=True)
class Milliseconds:
    """A window's length in time, with the pilots and guards that fall into it."""

    length: float

    def __post_init__(self) -> None:
        if not (isinstance(self.length, Number) and 0 < self.length < math.inf):
            raise InputError(f"a window of {self.length!r} ms is impossible. Give a time above 0.")


#: A number is of downlink slots.
Window = int | Milliseconds


def window_of(slots: Window | None, ms: float | None) -> Window | None:
    """From the keywords `window_slots` and `window_ms`."""
    if ms is None:
        return slots
    if slots is not None:
        raise InputError("window_slots and window_ms both give the window's length. Drop one.")
    return Milliseconds(ms)


def in_slots(log: LogReader, window: Window) -> int:
    """A time becomes the nearest number of downlink slots, at their mean spacing in this log."""
    if not isinstance(window, Milliseconds):
        return window
    return max(round(window.length / in_ms(log, 1)), 1)


def in_ms(log: LogReader, slots: int) -> float:
    return 1000 * log.interval_s * slots / log.slots_per_interval


def window_counts(log: LogReader, groups: Groups, width: int) -> Indices:
    """The whole windows in each of the groups' drops."""
    if not isinstance(width, Integral) or width < 1:
        raise InputError(f"a window of {width} slots is impossible. Give a whole number from 1.")
    slots = (groups.stops - groups.first) * log.slots_per_interval
    if width > int(slots.max()):
        raise NoSlotsError(
            f"{log.path}: a window of {width} slots is longer than the {slots.max()} that count "
            f"in a drop, which last {in_ms(log, slots.max()):g} ms. Shorten it."
        )
    return slots // width


def window_values(
    log: LogReader, data: h5py.Dataset, groups: Groups, users: Indices, width: int, statistic: str
) -> Iterator[tuple[int, int, Real]]:
    """Pieces as (place in the groups' drops, first window, values by window and user)."""
    reduce, step = REDUCTIONS[statistic].reduce, max(_PIECE_VALUES // log.users, 1)
    origin, together = groups.first * log.slots_per_interval, max(step // width, 1)
    weighted = statistic == "mean" and data.name.rpartition("/")[2] in RATES
    for place, count in enumerate(window_counts(log, groups, width)):
        drop = groups.drops[place]
        for first in range(0, count, together):
            windows = min(together, count - first)
            start, stop = origin + first * width, origin + (first + windows) * width
            parts = []
            lengths = np.zeros((windows, 1))
            for at in range(start, stop, step):
                piece = data[drop, at : min(at + step, stop)].take(users, axis=1)
                weights = np.ones(len(piece))
                if weighted:
                    weights = slot_weights(log, at, len(piece))
                    piece *= weights[:, None]
                lengths += weights.reshape(windows, -1).sum(axis=1, keepdims=True)
                parts.append(reduce(piece.reshape(windows, -1, users.size), axis=1, dtype=float))
            values = reduce(parts, axis=0) if len(parts) > 1 else parts[0]
            yield place, first, values / lengths if statistic == "mean" else values


def user_distributions(
    log: LogReader, scheme: str, groups: Groups, users: Indices, width: int, outage_rate: float
) -> dict[str, list[float]]:
    """Exact percentiles and outage of each user's windows, for as many users at a time as fit."""
    counts = window_counts(log, groups, width)
    starts, total = counts.cumsum() - counts, int(counts.sum())
    together = min(max(_HELD_VALUES // total, 1), users.size)
    held, found = np.empty((together, total)), []
    with log.open() as file:
        data = file[f"schemes/{scheme}/rate"]
        for some in np.split(users, range(together, users.size, together)):
            for place, first, values in window_values(log, data, groups, some, width, "mean"):
                at = starts[place] + first
                held[: some.size, at : at + len(values)] = values.T
            for rates in held[: some.size]:
                found.append([*np.percentile(rates, [5, 50]), np.mean(rates < outage_rate)])
    keys = "user_p5_rate", "user_median_rate", "user_outage"
    return dict(zip(keys, np.transpose(found).tolist(), strict=True))
