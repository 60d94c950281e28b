"""Time series, thinned for the eye in one piecewise pass."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from simulator.analysis.statistics.selection import (
    EVERYTHING,
    RATES,
    Groups,
    Scope,
    slot_weights,
)
from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.log.reader import LogReader

#: Zero in these means "not this user's turn" or silence, so statistics leave those slots out.
ZERO_MEANS_NONE = ("sinr", "leakage", "interference")
_SINR_SHIFT = 47  # a float's leading bits number its bin: 32 to the octave
#: A user's rate is smooth enough to read over the time in which it is served this often.
_SERVICES_PER_WINDOW = 16
_LEAST_WINDOWS, _MOST_WINDOWS = 12, 100
_JOINED_ROWS = 16


def shown_part(log: LogReader, selection: Scope = EVERYTHING) -> Groups:
    """What a time series shows: by default the drop that is written furthest, from its start."""
    drop = int(np.argmax(log.slots_done)) if selection.drop is None else selection.drop
    return Groups.of(replace(selection, drop=drop), log, with_warmup=True)


def readable_window(log: LogReader, part: Groups, served_share: float) -> int:
    """In slots. The slots of one interval often serve the same users, so they count as one."""
    slots = int(part.intervals.sum()) * log.slots_per_interval
    wanted = int(_SERVICES_PER_WINDOW / max(served_share, 1e-3)) * log.slots_per_interval
    return whole_intervals(
        log, max(min(wanted, slots // _LEAST_WINDOWS), -(-slots // _MOST_WINDOWS))
    )


def whole_intervals(log: LogReader, slots: int) -> int:
    """Rounded up to whole intervals if longer than one, or their rhythm would show as a pattern."""
    each = log.slots_per_interval
    return slots if slots <= each else -(-slots // each) * each


@dataclass(frozen=True)
class Spans:
    """Consecutive slots of one drop, cut into spans of equal length."""

    part: Groups
    width: int  # in slots; the last span may be up to half shorter or longer
    slots: Indices  # (span + 1,): where each begins, and where the last ends
    edges_s: Real  # the same in seconds
    weights: Real  # (span,): the sum of its `slot_weights`

    @classmethod
    def of(cls, log: LogReader, most: int, part: Groups | None = None) -> "Spans":
        """At most this many."""
        part = part or shown_part(log)
        slots = int(part.intervals.sum()) * log.slots_per_interval
        return cls.of_width(log, whole_intervals(log, -(-slots // most)), part)

    @classmethod
    def of_width(cls, log: LogReader, width: int, part: Groups) -> "Spans":
        if not isinstance(width, int | np.integer) or width < 1:
            raise InputError(
                f"a window of {width} slots is impossible. Give a whole number from 1."
            )
        first, stop = part.first * log.slots_per_interval, part.stops[0] * log.slots_per_interval
        # A short rest joins the last span, or its noise would look like a jump.
        slots = np.append(np.arange(first, max(stop - (width - 1) // 2, first + 1), width), stop)
        with log.open() as file:
            starts = file["time"][first : slots[-2] + 1 : width]
        edges_s = np.append(starts, part.stops[0] * log.interval_s)
        intervals, within = np.divmod(slots, log.slots_per_interval)
        before = np.append(0, slot_weights(log, 0, log.slots_per_interval).cumsum())
        return cls(part, width, slots, edges_s, np.diff(intervals * before[-1] + before[within]))

    @property
    def drop(self) -> int:
        return int(self.part.drops[0])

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


def _by_span(log: LogReader, path: str, spans: Spans) -> Iterator[tuple[int, int, np.ndarray]]:
    """Parts of the spans: the span's number, the part's first slot, and its values."""
    for _, start, (values,) in spans.part.pieces(log, [path]):
        first, last = np.searchsorted(spans.slots, [start, start + len(values) - 1], "right") - 1
        for span in range(first, last + 1):
            slot = max(spans.slots[span], start)
            yield span, slot, values[slot - start : spans.slots[span + 1] - start]


def _sums(log: LogReader, dataset: str, slot: int, values: np.ndarray) -> np.ndarray:
    """Over the slots from this one on. Those of rates are weighted."""
    if dataset in RATES:
        return slot_weights(log, slot, len(values)) @ values
    return column_sums(values)


def _down(function: np.ufunc, values: np.ndarray, dtype: type | None = None) -> np.ndarray:
    """The reduction of each column. NumPy is several times faster on long rows, so join some."""
    rows = len(values) // _JOINED_ROWS * _JOINED_ROWS
    if rows > _JOINED_ROWS:
        joined = function.reduce(values[:rows].reshape(rows // _JOINED_ROWS, -1), 0, dtype)
        values = np.concatenate([joined.reshape(_JOINED_ROWS, -1), values[rows:]])
    return function.reduce(values, 0, dtype)


def column_sums(values: np.ndarray) -> np.ndarray:
    """Of one piece of a dataset."""
    if values.dtype == bool:
        return _down(np.add, values.view(np.uint8), np.uint32)
    return np.ones(len(values)) @ values


def means(log: LogReader, scheme: str, dataset: str, spans: Spans) -> Real:
    """Over all slots of each span: (span, user)."""
    sums = np.zeros((spans.slots.size - 1, log.users))
    for span, slot, values in _by_span(log, f"schemes/{scheme}/{dataset}", spans):
        sums[span] += _sums(log, dataset, slot, values)
    return sums / (spans.weights if dataset in RATES else np.diff(spans.slots))[:, None]


def attribute_means(log: LogReader, path: str, spans: Spans) -> tuple[Real, Real]:
    """Each span's mean over its decisions in any cell and sub-band, or NaN, and their number."""
    sums = np.zeros(spans.slots.size - 1)
    decisions = np.zeros(sums.size)
    with np.errstate(invalid="ignore", over="ignore"):  # a scheme may log infinities
        for span, _, values in _by_span(log, path, spans):
            sums[span] += np.nansum(values)
            decisions[span] += np.count_nonzero(~np.isnan(values))
        return sums / decisions, decisions


def envelope(log: LogReader, scheme: str, dataset: str, spans: Spans) -> Envelope:
    """The mean of each span with its least and greatest slot, so that thinning hides no extreme."""
    shape = spans.slots.size - 1, log.users
    low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
    sums, counted = np.zeros((2, *shape))
    for span, slot, values in _by_span(log, f"schemes/{scheme}/{dataset}", spans):
        sums[span] += _sums(log, dataset, slot, values)
        np.maximum(high[span], _down(np.maximum, values), out=high[span])
        if dataset in ZERO_MEANS_NONE:
            counted[span] += column_sums(values > 0)
            # Positive floats are ordered like their bits, and zero's less one are the largest.
            bits = values.view(np.uint64)
            bits -= np.uint64(1)
            least = (_down(np.minimum, bits) + np.uint64(1)).view(float)
            np.minimum(low[span], least, out=low[span], where=least > 0)
        else:
            counted[span] += len(values)
            np.minimum(low[span], _down(np.minimum, values), out=low[span])
    none = np.where(counted > 0, 0.0, np.nan)
    lengths = spans.weights[:, None] if dataset in RATES else counted
    return Envelope(low + none, sums / (lengths + none), high + none, counted)


def fairness_by_window(
    log: LogReader, scheme: str, groups: Groups, users: Indices
) -> tuple[Real, Real]:
    """Windows of 1, 2, 4, ... downlink slots, in seconds, and Jain's index of the rates in them.

    The index is averaged over the counted whole windows in which anyone is served.
    """
    first = groups.first * log.slots_per_interval
    levels = (int(groups.stops.max()) * log.slots_per_interval - first).bit_length()
    totals, counts = np.zeros((2, levels))
    ones = np.ones(users.size)
    odd: dict[int, Real] = {}  # by level: a window that waits for its neighbour
    for _, start, (rate,) in groups.pieces(log, [f"schemes/{scheme}/rate"]):
        if start == first:
            odd = {}
        sums = columns(rate, users)
        sums *= slot_weights(log, start, len(rate))[:, None]
        for level in range(levels):
            if not len(sums):
                break
            squares = np.einsum("wk,wk->w", sums, sums)
            served = squares > 0
            totals[level] += np.sum((sums @ ones)[served] ** 2 / squares[served]) / users.size
            counts[level] += np.count_nonzero(served)
            if level in odd:
                sums = np.vstack([odd.pop(level), sums])
            if len(sums) % 2:
                odd[level] = sums[-1]
            sums = sums[:-1:2] + sums[1::2]
    used = np.flatnonzero(counts)
    return 2.0**used * log.interval_s / log.slots_per_interval, totals[used] / counts[used]


def columns(values: np.ndarray, users: Indices) -> np.ndarray:
    """Those users' columns in any order, without a copy if they are all."""
    return values if users.size == values.shape[-1] else values[..., users]


def user_paths(log: LogReader, part: Groups, most: int = 100) -> tuple[Real, Real]:
    """x and y of a `[cell]`'s users at up to this many moments of a drop: (moment, user)."""
    drop, steps = part.drops[0], np.linspace(part.first, part.stops[0] - 1, most).astype(int)
    steps = np.unique(steps)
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


def sinr_distribution(
    log: LogReader, scheme: str, groups: Groups, users: Indices
) -> tuple[Real, Real]:
    """Levels in dB, and the exact share of the served users and slots that lie below each."""
    counts = np.zeros(1 << (63 - _SINR_SHIFT), np.int64)
    for _, _, (sinr,) in groups.pieces(log, [f"schemes/{scheme}/sinr"]):
        values = columns(sinr, users).ravel()
        bins = values.take(np.flatnonzero(values > 0)).view(np.int64) >> _SINR_SHIFT
        if bins.size:
            found = np.bincount(bins - (least := bins.min()))
            counts[least : least + found.size] += found
    used = np.flatnonzero(counts)
    edges = np.append(used[:1], used + 1)
    shares = np.append(np.zeros(used[:1].size), counts[used].cumsum() / max(counts.sum(), 1))
    # The outermost thousandths would take most of the axis.
    shown = slice(max(np.searchsorted(shares, 0.001) - 1, 0), np.searchsorted(shares, 0.999) + 1)
    return 10 * np.log10((edges[shown] << _SINR_SHIFT).view(float)), shares[shown]


def served_together(log: LogReader, scheme: str, groups: Groups, users: Indices) -> Real:
    """The share of the slots and sub-bands that serve both of two users. NaN on the diagonal."""
    name = "selected" if log.subbands == 1 else "subband_served"
    both = np.zeros((users.size, users.size))
    for _, _, (served,) in groups.pieces(log, [f"schemes/{scheme}/{name}"]):
        flags = served.reshape(-1, log.users)[:, users].astype(np.float32)
        both += flags.T @ flags
    every = groups.intervals.sum() * log.slots_per_interval * log.subbands
    return np.where(np.eye(users.size), np.nan, both / every)


def distribution(values: Real) -> tuple[Real, Real]:
    """The empirical distribution function from zero, at steps that include its first and last."""
    ranks = np.append(0, np.unique(np.linspace(1, values.size, 500).astype(int)))
    return np.sort(values, axis=None)[np.maximum(ranks - 1, 0)], ranks / values.size
