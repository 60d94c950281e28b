"""Statistics over windows of consecutive downlink slots, read piece by piece."""

from collections.abc import Iterator
from numbers import Integral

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


def window_counts(log: LogReader, groups: Groups, width: int) -> Indices:
    """The whole windows in each of the groups' drops."""
    if not isinstance(width, Integral) or width < 1:
        raise InputError(f"a window of {width} slots is impossible. Give a whole number from 1.")
    slots = (groups.stops - groups.first) * log.slots_per_interval
    if width > int(slots.max()):
        raise NoSlotsError(
            f"{log.path}: a window of {width} slots is longer than the {slots.max()} that count "
            "in a drop. Shorten it."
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
