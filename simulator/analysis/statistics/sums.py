"""One piecewise pass over a scheme's slots: each user's sums in each group."""

from dataclasses import dataclass

import h5py
import numpy as np

from simulator.analysis.statistics.selection import RATES, Groups, slot_weights
from simulator.analysis.statistics.series import columns
from simulator.arrays import Indices, PerUser, Real
from simulator.frame import FrameTable
from simulator.log.reader import LogReader

_PIECE_VALUES = 1 << 17
_SUMMED = (
    *("selected", "rate", "leakage", "secrecy_rate", "first_attempt", "block_error"),
    *("offered_bits", "delivered_bits", "dropped_bits", "dropped_packets", "abandoned_bits"),
    *("band_share", "power", "streams"),
)


@dataclass(frozen=True)
class Sums:
    #: (group, user) by dataset. Rates have their `slot_weights`, `block_error` counts first
    #: attempts only, `streams` count by their share of the band, and `leakage_over_gain` is
    #: there too.
    of: dict[str, Real]
    longest_wait_s: PerUser
    #: The gaps between two services in a drop: how many, and their whole length.
    gaps: PerUser
    gaps_s: PerUser
    #: Over all groups, for all of the log's users: the rate, and the share of the band and
    #: the streams with the same weights.
    every: Real
    #: By group: the cells × sub-bands × slots in which something is sent to these users.
    #: None for some of the users of joint transmission, whose masts the log does not name.
    occupied: Real | None


def scheme_sums(
    log: LogReader, file: h5py.File, scheme: str, groups: Groups, users: Indices, with_waits: bool
) -> Sums:
    """The waits take a quarter of the time. Without them, they are not to be read."""
    folder, time, gains = file[f"schemes/{scheme}"], file["time"], file["gain"]
    datasets = {name: folder[name] for name in set(folder).intersection(_SUMMED)}
    shape = (groups.drops.size, groups.count // groups.drops.size, log.users)
    sums = {name: np.zeros(shape) for name in datasets}
    over_gain = np.zeros(shape)
    occupied = np.zeros(shape[:2])
    timed_share = np.zeros(log.users)
    timed_streams = np.zeros(log.users)
    jointly = scheme in log.sent_jointly
    slots = log.slots_per_interval
    step = max(_PIECE_VALUES // log.users, 1)
    longest, gaps = np.zeros(log.users), np.zeros((2, log.users))
    for run in groups.runs(max(step // (int(groups.stops.max() - groups.first) * slots), 1)):
        drop, count = int(groups.drops[run.start]), run.stop - run.start
        stop = int(groups.stops[run.start])
        waits = _Waits(count, log.users, groups.first * log.interval_s, log.frame)
        for start in range(groups.first * slots, stop * slots, step):
            span = slice(start, min(start + step, stop * slots))
            piece = {name: data[drop : drop + count, span] for name, data in datasets.items()}
            if "block_error" in piece:
                piece["block_error"] &= piece["first_attempt"]
            if "streams" in piece:
                piece["streams"] *= piece.get("band_share", 1)
            interval = np.arange(span.start, span.stop) // slots
            batch = groups.batch(interval)
            member = (batch == np.arange(batch[0], batch[-1] + 1)[:, None]).astype(np.float32)
            batches, added = slice(batch[0], batch[-1] + 1), {}
            weights = slot_weights(log, start, interval.size)
            share = weights @ piece.get("band_share", piece["selected"]).astype(float, copy=False)
            streams = weights @ piece["streams"] if "streams" in piece else share
            timed_share += share.sum(axis=0)
            timed_streams += streams.sum(axis=0)
            for name, values in piece.items():
                # Single precision counts a piece's flags exactly.
                kind = np.float32 if values.dtype == bool else np.float64
                counted = member * weights if name in RATES else member
                added[name] = counted @ np.asarray(values, kind)
                sums[name][run, batches] += added[name]
            drops = slice(drop, drop + count)
            if jointly:  # with joint transmission, other masts than a user's own serve it
                in_use = folder["busy"][drops, span]
            else:
                served = piece["selected"][:, :, None]
                if log.subbands > 1:
                    served = folder["subband_served"][drops, span]
                in_use = _in_use(log, file, served, users, drops, interval)
            occupied[run, batches] += in_use @ member.T.astype(float)
            gain = gains[drops, interval[0] : interval[-1] + 1]
            if (gain[:, 1:] == gain[:, :-1]).all():
                over_gain[run, batches] += added["leakage"] * _inverse(gain[:, :1])
            else:
                scale = _inverse(gain)[:, interval - interval[0]]
                over_gain[run, batches] += member @ (piece["leakage"] * scale)
            if with_waits:
                waits.add(piece["selected"], time[span], start)
        longest = np.maximum(longest, waits.longest(stop * log.interval_s))
        gaps += waits.gaps()
    sums["leakage_over_gain"] = over_gain
    sums.setdefault("streams", sums.get("band_share", sums["selected"]))
    by_group = {name: values.reshape(-1, log.users)[:, users] for name, values in sums.items()}
    every = np.array([sums["rate"].sum(axis=(0, 1)), timed_share, timed_streams])
    unknown = jointly and users.size < log.users
    by_masts = None if unknown else occupied.ravel()
    return Sums(by_group, longest[users], gaps[0, users], gaps[1, users], every, by_masts)


def _in_use(
    log: LogReader,
    file: h5py.File,
    served: np.ndarray,
    users: Indices,
    drops: slice,
    interval: Indices,
) -> Indices:
    """From (drop, slot, sub-band, user): how many cells × sub-bands send, by drop and slot."""
    if not log.is_network:
        return np.count_nonzero(columns(served, users).any(axis=-1), axis=-1)
    serving = file["serving_cell"][drops, interval[0] : interval[-1] + 1][..., users]
    drop, slot, band, user = np.nonzero(served[..., users])
    sends = np.zeros((*served.shape[:-1], log.cells), bool)
    sends[drop, slot, band, serving[drop, interval[slot] - interval[0], user]] = True
    return np.count_nonzero(sends, axis=(2, 3))


def _inverse(gain: Real) -> Real:
    """Nothing leaks to a user without a channel."""
    return np.divide(1, gain, out=np.zeros(gain.shape), where=gain > 0)


class _Waits:
    """The times without service in some drops, from their start or a served slot's end."""

    def __init__(self, drops: int, users: int, start_s: float, frame: FrameTable) -> None:
        self._users = users
        self._frame = frame
        self._free_since = np.full(drops * users, start_s)
        self._longest, self._services, self._first, self._served_s = np.zeros((4, drops * users))

    def add(self, selected: np.ndarray, time: Real, first_slot: int) -> None:
        """The next slots: (drop, slot, user), their starts, and the number of the first."""
        services = np.flatnonzero(selected.transpose(0, 2, 1))
        edges = np.searchsorted(services, np.arange(self._longest.size + 1) * time.size)
        counts = np.diff(edges)
        served = np.flatnonzero(counts)
        if not served.size:
            return
        services -= np.repeat(served * time.size, counts[served])
        starts, firsts = time.take(services), edges[served]
        self._first[served] = np.where(self._services[served], self._first[served], starts[firsts])
        self._services += counts
        shares = self._frame.shares[(first_slot + np.arange(time.size)) % self._frame.shares.size]
        lengths = (shares * self._frame.slot_s).take(services)
        self._served_s[served] += np.add.reduceat(lengths, firsts)
        ends = starts + lengths
        gaps = np.empty_like(starts)
        np.subtract(starts[1:], ends[:-1], out=gaps[1:])
        gaps[firsts] = starts[firsts] - self._free_since[served]
        waits = np.maximum.reduceat(gaps, firsts)
        self._longest[served] = np.maximum(self._longest[served], waits)
        self._free_since[served] = ends[edges[served + 1] - 1]

    def gaps(self) -> Real:
        """Each user's number of gaps, and the time unserved from its first service to its last."""
        count = np.maximum(self._services - 1, 0)
        idle = self._free_since - self._first - self._served_s
        step_s = self._frame.slot_s / self._frame.steps
        idle[(count == 0) | (idle < step_s / 2)] = 0  # a gap is whole steps
        return np.array([count, idle]).reshape(2, -1, self._users).sum(axis=1)

    def longest(self, end_s: float) -> PerUser:
        waits = np.maximum(self._longest, end_s - self._free_since)
        return waits.reshape(-1, self._users).max(axis=0)
