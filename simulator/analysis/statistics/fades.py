"""The deepest dip of a moving user's large-scale gain, from which it recovers."""

from typing import NamedTuple

import numpy as np

from simulator.analysis.statistics.series import Spans
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

_LEAST_DEPTH_DB = 3


class Fade(NamedTuple):
    user: int
    gain_db: Real  # its mean in each span
    #: The spans of the highest gain before the dip, of its bottom, and of the highest gain after.
    before: int
    bottom: int
    after: int


def deepest_fade(log: LogReader, spans: Spans, users: Indices) -> Fade | None:
    """A dip is as deep as the lower of its two sides is high."""
    gain = mean_gains(log, spans)[:, users]
    gain_db = 10 * np.log10(np.where(gain > 0, gain, np.nan))
    earlier = np.fmax.accumulate(gain_db)
    later = np.fmax.accumulate(gain_db[::-1])[::-1]
    depth = np.nan_to_num(np.minimum(earlier, later) - gain_db)
    if depth.max() < _LEAST_DEPTH_DB:
        return None
    bottom, place = map(int, np.unravel_index(depth.argmax(), depth.shape))
    own = gain_db[:, place]
    before = int(np.nanargmax(own[:bottom]))
    after = bottom + int(np.nanargmax(own[bottom:]))
    return Fade(int(users[place]), own, before, bottom, after)


def mean_gains(log: LogReader, spans: Spans) -> Real:
    """(span, user)."""
    first = spans.slots[:-1] // log.slots_per_interval
    stops = -(-spans.slots[1:] // log.slots_per_interval)
    with log.open() as file:
        gain = file["gain"]
        return np.array(
            [gain[spans.drop, a:b].mean(axis=0) for a, b in zip(first, stops, strict=True)]
        )
