"""Time series, thinned for the eye in one piecewise pass."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simulator.analysis.statistics.selection import NoSlotsError
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

#: Zero in these means "not this user's turn" or silence, so statistics leave those slots out.
_ZERO_MEANS_NONE = ("sinr", "leakage", "interference")


@dataclass(frozen=True)
class Spans:
    """The written slots of one drop, warm-up included, cut into spans of equal length."""

    drop: int
    width: int  # in slots; the last span may be shorter
    slots: Indices  # (span + 1,): where each begins, and where the last ends
    edges_s: Real  # the same in seconds

    @classmethod
    def of(cls, log: LogReader, most: int) -> "Spans":
        """At most this many, of the drop that is written furthest: the first, in a complete log."""
        drop = int(np.argmax(log.slots_done))
        done, per_interval = int(log.slots_done[drop]), log.slots_per_interval
        if not done:
            raise NoSlotsError(f"{log.path}: the log is unfinished, and holds no slot yet.")
        width = -(-done // most)
        if width > per_interval:  # whole intervals, or their rhythm would show as a false pattern
            width = -(-width // per_interval) * per_interval
        slots = np.append(np.arange(0, done, width), done)
        with log.open() as file:
            starts = file["time"][slots[:-1]]
        return cls(drop, width, slots, np.append(starts, log.intervals_done[drop] * log.interval_s))

    @property
    def centres_s(self) -> Real:
        return (self.edges_s[1:] + self.edges_s[:-1]) / 2


@dataclass(frozen=True)
class Envelope:
    """Each is (span, user), and NaN where no slot counts."""

    low: Real
    mean: Real
    high: Real
    counted: Real  # slots


def _by_span(log: LogReader, path: str, spans: Spans) -> Iterator[tuple[int, np.ndarray]]:
    for _, start, (values,) in log.pieces([path], [spans.drop]):
        for span in range(start // spans.width, (start + len(values) - 1) // spans.width + 1):
            yield span, values[max(spans.slots[span] - start, 0) : spans.slots[span + 1] - start]


def means(log: LogReader, scheme: str, dataset: str, spans: Spans) -> Real:
    """Over all slots of each span: (span, user)."""
    sums = np.zeros((spans.slots.size - 1, log.users))
    for span, values in _by_span(log, f"schemes/{scheme}/{dataset}", spans):
        sums[span] += values.sum(axis=0)
    return sums / np.diff(spans.slots)[:, None]


def envelope(log: LogReader, scheme: str, dataset: str, spans: Spans) -> Envelope:
    """The mean of each span with its least and greatest slot, so that thinning hides no extreme."""
    shape = spans.slots.size - 1, log.users
    low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
    sums, counted = np.zeros((2, *shape))
    for span, values in _by_span(log, f"schemes/{scheme}/{dataset}", spans):
        sums[span] += values.sum(axis=0)
        np.maximum(high[span], values.max(axis=0), out=high[span])
        if dataset in _ZERO_MEANS_NONE:
            counted[span] += (values > 0).sum(axis=0, dtype=np.int32)
            # Positive floats are ordered like their bits, and zero's less one are the largest.
            least = ((values.view(np.uint64) - np.uint64(1)).min(axis=0) + np.uint64(1)).view(float)
            np.minimum(low[span], least, out=low[span], where=least > 0)
        else:
            counted[span] += len(values)
            np.minimum(low[span], values.min(axis=0), out=low[span])
    none = np.where(counted > 0, 0.0, np.nan)
    return Envelope(low + none, sums / (counted + none), high + none, counted)


def fairness_by_window(log: LogReader, scheme: str) -> tuple[Real, Real]:
    """Windows of 1, 2, 4, ... downlink slots, in seconds, and Jain's index of the rates in them.

    The index is averaged over all drops' whole windows after the warm-up in which anyone is served.
    """
    skipped = log.warmup_intervals * log.slots_per_interval
    levels = max(int(log.slots_done.max()) - skipped, 0).bit_length()
    totals, counts = np.zeros((2, levels))
    odd: dict[int, Real] = {}  # by level: a window that waits for its neighbour
    for _, start, (rate,) in log.pieces([f"schemes/{scheme}/rate"]):
        if start == 0:
            odd = {}
        sums = rate[max(skipped - start, 0) :]
        for level in range(levels):
            if not len(sums):
                break
            squares = np.einsum("wk,wk->w", sums, sums)
            served = squares > 0
            totals[level] += np.sum(sums.sum(axis=1)[served] ** 2 / squares[served]) / log.users
            counts[level] += np.count_nonzero(served)
            if level in odd:
                sums = np.vstack([odd.pop(level), sums])
            if len(sums) % 2:
                odd[level] = sums[-1]
            sums = sums[:-1:2] + sums[1::2]
    levels_used = np.flatnonzero(counts)
    return 2.0**levels_used * log.interval_s / log.slots_per_interval, totals[levels_used] / counts[
        levels_used
    ]


def user_paths(log: LogReader, drop: int, most: int = 100) -> tuple[Real, Real]:
    """x and y of a `[cell]`'s users at up to this many moments of a drop: (moment, user)."""
    steps = np.unique(np.linspace(0, log.intervals_done[drop] - 1, most).astype(int))
    with log.open() as file:
        return file["position_x"][drop, steps], file["position_y"][drop, steps]


def beams_by_subband(
    log: LogReader, scheme: str, drop: int, slots: slice, own: np.ndarray
) -> Indices:
    """The users in each (slot, sub-band, beam), or -1. `own` tells who counts: (slot, user)."""
    with log.open() as file:
        served = file[f"schemes/{scheme}/subband_served"][drop, slots] & own[:, None]
    beams = max(served.sum(axis=2).max(), 1)
    users = np.argsort(~served, axis=2, kind="stable")[..., :beams]
    return np.where(np.take_along_axis(served, users, axis=2), users, -1)


def estimation_error(log: LogReader, drop: int) -> tuple[Real, Real]:
    """Each user's mean gain and NMSE over the written intervals of a drop."""
    done, step = int(log.intervals_done[drop]), max((1 << 18) // log.users, 1)
    sums = np.zeros((2, log.users))
    with log.open() as file:
        for start in range(0, done, step):
            piece = np.s_[drop, start : min(start + step, done)]
            sums += file["gain"][piece].sum(axis=0), file["estimation_nmse"][piece].sum(axis=0)
    return sums[0] / done, sums[1] / done


def distribution(values: Real) -> tuple[Real, Real]:
    """The empirical distribution function from zero, at steps that include its first and last."""
    ranks = np.append(0, np.unique(np.linspace(1, values.size, 500).astype(int)))
    return np.sort(values, axis=None)[np.maximum(ranks - 1, 0)], ranks / values.size
