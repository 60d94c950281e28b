"""What is still queued when a drop ends, and whose packets met their delay target."""

import math
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from simulator.analysis.statistics.delays import counted_packets
from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Indices, Real, UserMask
from simulator.log.reader import LogReader

#: For packets without a deadline, unless another target is chosen. Files have no such default.
DELAY_TARGET_MS = 10.0
#: A user is satisfied if this many of a hundred packets are on time; with XR, if more are.
SATISFYING_PERCENT = 99
_ROUNDING = 1e-7  # of a slot; times are whole millionths of one
_PIECE_VALUES = 1 << 17


@dataclass(frozen=True)
class Flows:
    """Each user's traffic, as the scenario gives it."""

    has_packets: UserMask  # not a full buffer
    join_s: Real
    leave_s: Real  # infinite for a user who stays
    deadline_s: Real  # infinite without one
    file_bits: Real  # 0 for a user who downloads no files
    limit_packets: Real  # of the queue; infinite without one
    limit_bits: Real
    has_xr: UserMask

    @property
    def leaves(self) -> UserMask:
        return np.isfinite(self.leave_s)

    @property
    def has_files(self) -> UserMask:
        return self.file_bits > 0

    @classmethod
    def of(cls, log: LogReader, users: Indices) -> "Flows":
        common: dict[str, Any] = log.scenario.get("traffic", {})
        own = {user: group for group in common.get("groups", ()) for user in group["users"]}
        flows = [own.get(user, common) for user in users.tolist()]
        return cls(
            np.array([flow.get("model", "full_buffer") != "full_buffer" for flow in flows]),
            np.array([flow.get("join_s", 0) for flow in flows], float),
            np.array([flow.get("leave_s", math.inf) for flow in flows], float),
            np.array([flow.get("deadline_ms", math.inf) / 1000 for flow in flows]),
            np.array([flow.get("file_bits", 0) for flow in flows], float),
            np.array([flow.get("queue_limit_packets", math.inf) for flow in flows], float),
            np.array([flow.get("queue_limit_bits", math.inf) for flow in flows], float),
            np.array([flow.get("model") == "xr" for flow in flows]),
        )

    def are_satisfied(self, on_time: Real, judged: Real | int) -> UserMask:
        """From numbers of packets, with the users along the last axis."""
        surplus = 100 * on_time - SATISFYING_PERCENT * judged
        return np.where(self.has_xr, surplus > 0, surplus >= 0)

    def have_targets(self, delay_target_ms: float | None) -> UserMask:
        """Whose packets are on time or late."""
        given = np.isfinite(self.deadline_s) | (delay_target_ms is not None)
        return self.has_packets & (given | ~self.has_files)

    def targets_s(self, delay_target_ms: float | None) -> Real:
        if delay_target_ms is not None:
            return np.full(self.deadline_s.size, delay_target_ms / 1000)
        return np.where(np.isfinite(self.deadline_s), self.deadline_s, DELAY_TARGET_MS / 1000)


class Backlog:
    """One scheme's queues in the groups' drops. Every result is (drop, user)."""

    def __init__(
        self, log: LogReader, file: h5py.File, scheme: str, groups: Groups, users: Indices
    ) -> None:
        self._log, self._file, self._scheme = log, file, scheme
        self._groups, self._users = groups, users
        self._folder, self._slot_s = (
            file["schemes"][scheme],
            log.frame.slot_s,
        )
        self._last = groups.stops * log.slots_per_interval - 1
        self.queued_bits = self._summed("queue_bits", self._last, self._last + 1)
        first = np.full_like(self._last, groups.first * log.slots_per_interval)
        #: What was queued already when the time that counts began.
        self.inherited_bits = self._summed("queue_bits", np.maximum(first - 1, 0), first)

    def on_time(self, targets_s: Real) -> Real:
        """The packets delivered within their user's target."""
        counts, limits = np.zeros(self.queued_bits.shape), targets_s + _ROUNDING * self._slot_s
        part = self._log, self._scheme, self._groups, self._users, self._file
        for delay, user, group in counted_packets(*part):
            cell = group * self._groups.across_drops * self._users.size + user
            counts += np.bincount(cell, delay <= limits[user], counts.size).reshape(counts.shape)
        return counts

    def late(self, targets_s: Real, deadline_s: Real) -> Real | None:
        """The packets that are still queued, and surely late. None if the log does not tell.

        They are those queued in the last slot that began more than the target before the end,
        less those of them that were delivered since, and less all that were dropped since.
        """
        late = np.zeros(self.queued_bits.shape)
        doubtful = self.queued_bits.any(axis=0) & (deadline_s > targets_s)
        if not doubtful.any():
            return late
        time = self._file["time"][: self._last.max() + 1]
        end_s = time[self._last] + self._slot_s * (self._log.frame.shares[-1] - _ROUNDING)
        then_s = np.full((self._log.drops, self._log.users), -np.inf)
        for target in np.unique(targets_s[doubtful]):
            users = doubtful & (targets_s == target)
            then = np.searchsorted(time, end_s - target) - 1
            waiting = users & (then >= 0)[:, None] & (self.queued_bits > 0)
            then = then.clip(min=0)
            if "queue_packets" not in self._folder:
                if self._summed("queue_bits", then, then + 1)[waiting].any():
                    return None
                continue
            queued = self._summed("queue_packets", then, then + 1)
            late += waiting * (queued - self._summed("dropped_packets", then + 1, self._last + 1))
            then_s[np.ix_(self._groups.drops, self._users[users])] = time[then, None]
        return (late - self._delivered_since(then_s)).clip(min=0)

    def _delivered_since(self, then_s: Real) -> Real:
        """Of the packets left in the queue by the slots that began then, by log's drop and user."""
        counts, stop_s = np.zeros(then_s.size), np.zeros(self._log.drops)
        margin_s = self._log.frame.shortest_s / 2
        stop_s[self._groups.drops] = self._groups.stops * self._log.interval_s + margin_s
        for piece in self._log.packets(self._scheme, self._groups.drops.tolist(), self._file):
            cell = piece["drop"].astype(np.int64) * self._log.users + piece["user"]
            then, done = then_s.ravel()[cell], piece["arrival"] + piece["delay"]
            since = (done > then + self._slot_s + margin_s) & (done < stop_s[piece["drop"]])
            queued = piece["arrival"] <= then + _ROUNDING * self._slot_s
            counts += np.bincount(cell[queued & since], minlength=counts.size)
        return counts.reshape(then_s.shape)[np.ix_(self._groups.drops, self._users)]

    def _summed(self, name: str, starts: Indices, stops: Indices) -> Real:
        """Over each drop's slots in [start, stop), which agree among equally long drops."""
        sums, data = np.zeros((self._groups.drops.size, self._log.users)), self._folder[name]
        step = max(_PIECE_VALUES // self._log.users, 1)
        for run in self._groups.runs(max(step // max(int((stops - starts).max()), 1), 1)):
            drop, stop = self._groups.drops[run.start], stops[run.start]
            drops = slice(drop, drop + run.stop - run.start)
            for start in range(starts[run.start], stop, step):
                sums[run] += data[drops, start : min(start + step, stop)].sum(axis=1)
        return sums[:, self._users]
