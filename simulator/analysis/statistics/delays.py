"""Delays of delivered packets. A histogram finds the percentiles' bins, and a second pass keeps
only the packets in those, so the percentiles are exact without loading every packet."""

from collections.abc import Iterator
from dataclasses import dataclass

import h5py
import numpy as np

from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

PERCENTILES = (50, 95, 99)
_SECTIONS = 32  # of drops; a jackknife of percentiles needs large groups
_SHIFT = 45  # a float's leading bits number its bin: 128 to the octave
#: The most by which a bin's edges differ, relatively.
RESOLUTION = 2.0 ** (_SHIFT - 52)


@dataclass(frozen=True)
class Delays:
    count: Real  # (group,)
    total_s: Real  # (group,)
    by_drop: Real  # (drop, user): the count again
    percentiles: Real  # (percentile, 1 + user): all users, then each; NaN without packets
    left_out: Real  # (percentile, section): without each section of groups, from the histogram


def counted_packets(
    log: LogReader, scheme: str, groups: Groups, users: Indices, file: h5py.File | None = None
) -> Iterator[tuple[Real, Indices, Indices]]:
    """Of the packets delivered in the groups' slots: delay, place in `users`, and group."""
    place, stops = np.zeros((2, log.drops), np.int64)
    place[groups.drops], stops[groups.drops] = np.arange(groups.drops.size), groups.stops
    column = np.full(log.users, -1)
    column[users] = np.arange(users.size)
    half_slot = log.frame.shortest_s / 2
    for piece in log.packets(scheme, groups.drops.tolist(), file):
        delay, drop, user = piece["delay"], piece["drop"], column[piece["user"]]
        interval = ((piece["arrival"] + delay - half_slot) / log.interval_s).astype(np.int64)
        kept = (interval >= groups.first) & (interval < stops[drop]) & (user >= 0)
        yield delay[kept], user[kept], (place[drop] + groups.batch(interval))[kept]


def delay_tail(log: LogReader, scheme: str, groups: Groups, users: Indices) -> tuple[Real, Real]:
    """Rising delays, and the exact share of the counted packets that take that long."""
    lowest, bins = _bin_range(log, groups)
    counts = np.zeros(bins, np.int64)
    for delay, _, _ in counted_packets(log, scheme, groups, users):
        counts += np.bincount(_bin(delay) - lowest, minlength=bins)
    used = np.flatnonzero(counts)
    later = counts[used][::-1].cumsum()[::-1]
    return ((used + lowest) << _SHIFT).view(np.float64), later / max(counts.sum(), 1)


def _bin_range(log: LogReader, groups: Groups) -> tuple[int, int]:
    """The first bin that a delay can fall into, and their number."""
    shortest = log.frame.shortest_s / 2
    lowest, highest = _bin(np.array([shortest, 2 * groups.stops.max() * log.interval_s]))
    return int(lowest), int(highest - lowest) + 1


def scheme_delays(
    log: LogReader, file: h5py.File, scheme: str, groups: Groups, users: Indices
) -> Delays:
    lowest, bins = _bin_range(log, groups)
    sections = min(groups.count, _SECTIONS) if groups.across_drops else groups.count
    by_user = np.zeros((1 + users.size, bins), np.int64)
    by_section = np.zeros((sections, bins), np.int64)
    count, total = np.zeros((2, groups.count))
    by_drop = np.zeros((groups.drops.size, users.size))
    for delay, user, group in counted_packets(log, scheme, groups, users, file):
        cell = group * groups.across_drops * users.size + user
        by_drop += np.bincount(cell, minlength=by_drop.size).reshape(by_drop.shape)
        place = _bin(delay) - lowest
        np.add.at(by_user.reshape(-1), (1 + user) * bins + place, 1)
        np.add.at(by_section.reshape(-1), group * sections // groups.count * bins + place, 1)
        count += np.bincount(group, minlength=groups.count)
        total += np.bincount(group, delay, groups.count)
    by_user[0] = by_section.sum(axis=0)

    shares = np.array(PERCENTILES)[:, None] / 100
    rows = np.flatnonzero(by_user.any(axis=1))
    percentiles = np.full((shares.size, len(by_user)), np.nan)
    if rows.size:
        # Ranks count through the histogram's rows, one after the other.
        sizes, through = by_user.sum(axis=1), by_user.cumsum()
        rank = shares * (sizes[rows] - 1)
        ranks = np.array([np.floor(rank), np.ceil(rank)], np.int64) + (sizes.cumsum() - sizes)[rows]
        cells = np.searchsorted(through, ranks, side="right")
        wanted = np.zeros(by_user.size, bool)
        wanted[cells] = True
        kept = []
        for delay, user, _ in counted_packets(log, scheme, groups, users, file):
            place = _bin(delay) - lowest
            for cell in (place, (1 + user) * bins + place):
                hit = wanted[cell]
                kept.append(np.unique(cell[hit] + 1j * delay[hit], return_counts=True))
        keys, repeats = map(np.concatenate, zip(*kept, strict=True))
        order = np.argsort(keys)
        skipped = (by_user.reshape(-1) * ~wanted).cumsum()[cells]
        found = np.searchsorted(repeats[order].cumsum(), ranks - skipped, side="right")
        below, above = keys[order[found]].imag
        percentiles[:, rows] = below + rank % 1 * (above - below)
    used = np.flatnonzero(by_user[0])
    others = by_user[0, used] - by_section[:, used]
    left_out = _from_histograms(others, used + lowest, shares)
    return Delays(count, total, by_drop, percentiles, left_out)


def _bin(delay: Real) -> Indices:
    return delay.view(np.int64) >> _SHIFT


def _from_histograms(counts: Indices, bins: Indices, shares: Real) -> Real:
    """Percentiles of each row of counts, as if delays were even in a bin: (share, row)."""
    if not counts.any(axis=1).all():
        return np.full((shares.size, len(counts)), np.nan)
    through, row = counts.cumsum(axis=1), np.arange(len(counts))
    rank = shares * through[:, -1]
    place = (through < rank[..., None]).sum(axis=-1)
    low, high = (((bins[place] + side) << _SHIFT).view(np.float64) for side in (0, 1))
    return high - (through[row, place] - rank) / counts[row, place] * (high - low)
