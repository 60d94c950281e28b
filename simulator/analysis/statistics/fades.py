"""The deepest dip of a moving user's large-scale gain, from which it recovers."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.analysis.statistics.series import Spans
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

_LEAST_DEPTH_DB = 3
_HELD_SHARE = 0.1  # of the spans. A level that is held for less is a spike.


class Fade(NamedTuple):
    user: int
    gain_db: Real  # its mean in each span
    #: The spans of the highest gain before the dip, of its bottom, and of the highest gain after.
    before: int
    bottom: int
    after: int


def deepest_fade(log: LogReader, spans: Spans, users: Indices) -> Fade | None:
    """A dip is as deep as the lower of the levels that are held before and after it."""
    gain = mean_gains(log, spans)[:, users]
    gain_db = 10 * np.log10(np.where(gain > 0, gain, np.nan))
    width = max(round(_HELD_SHARE * len(gain_db)), 1)
    edges = (width // 2, (width - 1) // 2), (0, 0)
    padded = np.pad(gain_db, edges, constant_values=np.nan)
    held = sliding_window_view(padded, width, axis=0).min(axis=-1)
    earlier = np.fmax.accumulate(held)
    later = np.fmax.accumulate(held[::-1])[::-1]
    depth = np.nan_to_num(np.minimum(earlier, later) - gain_db)
    if depth.max() < _LEAST_DEPTH_DB:
        return None
    bottom, place = map(int, np.unravel_index(depth.argmax(), depth.shape))
    before = int(np.nanargmax(held[:bottom, place]))
    after = bottom + int(np.nanargmax(held[bottom:, place]))
    return Fade(int(users[place]), gain_db[:, place], before, bottom, after)


def mean_gains(log: LogReader, spans: Spans) -> Real:
    """(span, user)."""
    first = spans.slots[:-1] // log.slots_per_interval
    stops = -(-spans.slots[1:] // log.slots_per_interval)
    with log.open() as file:
        gain = file["gain"]
        return np.array(
            [gain[spans.drop, a:b].mean(axis=0) for a, b in zip(first, stops, strict=True)]
        )
