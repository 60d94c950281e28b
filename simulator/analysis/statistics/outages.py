"""When each user's rate stays below a level, and for how long (docs/statistics.md)."""

import math
from collections.abc import Iterator
from numbers import Real as Number
from typing import NamedTuple

import numpy as np

from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.selection import Groups, Scope, slot_weights
from simulator.analysis.statistics.summary import measure
from simulator.analysis.statistics.users import main_causes
from simulator.analysis.statistics.windows import in_ms, window_counts
from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.log.reader import LogReader

#: In slots alone, every turn of another user would be an outage.
WINDOW_MS = 100.0


class Outage(NamedTuple):
    scheme: str
    drop: int
    user: int
    start_s: float
    duration_s: float


def outages(log: LogReader, selection: Scope, rate_bps: float, width: int) -> list[Outage]:
    """Each run of windows of `width` slots below the rate, by scheme, drop, user and time."""
    if not (isinstance(rate_bps, Number) and 0 < rate_bps < math.inf):
        raise InputError(f"an outage below {rate_bps!r} bit/s is impossible. Give a rate above 0.")
    groups = Groups.of(selection, log)
    users = np.sort(selection.users_of(log))
    counts = window_counts(log, groups, width)
    found = []
    for scheme in selection.schemes_of(log):
        for place in np.flatnonzero(counts):
            one = slice(place, place + 1)
            part = Groups(groups.drops[one], groups.first, groups.stops[one])
            drop = int(part.drops[0])
            below = np.concatenate(list(_below(log, scheme, part, rate_bps, width)))
            changes = np.diff(below[:, users].T, prepend=False, append=False)
            who, window = np.nonzero(changes)
            times = _start_s(log, groups.first * log.slots_per_interval + window * width)
            runs = zip(users[who[::2]].tolist(), times.reshape(-1, 2).tolist(), strict=True)
            found += [
                Outage(scheme, drop, user, start, round(stop - start, 12))
                for user, (start, stop) in runs
            ]
    return found


def causes_during(log: LogReader, outage: Outage) -> list[str | None]:
    """For each user, what keeps it below the median user in the intervals of this outage."""
    first_s = outage.start_s // log.interval_s * log.interval_s
    last_s = outage.start_s + outage.duration_s - log.frame.starts[0] * log.frame.slot_s
    selection = Scope(first_s, last_s, schemes=[outage.scheme], drop=outage.drop)
    groups = Groups.of(selection, log)
    metrics = measure(log, selection, groups)[outage.scheme]
    return main_causes(log, outage.scheme, groups, metrics, dict.fromkeys(range(log.users), True))


def bps_per_rate(log: LogReader) -> float:
    """From a mean rate in bit/s/Hz over the downlink slots to bit/s over all time."""
    return log.frame.bandwidth_mhz * 1e6 * log.frame.downlink_s / log.interval_s


def _start_s(log: LogReader, slots: Indices) -> Real:
    interval, within = np.divmod(slots, log.slots_per_interval)
    return interval * log.interval_s + log.frame.starts[within] * log.frame.slot_s


def _below(
    log: LogReader, scheme: str, part: Groups, rate_bps: float, width: int
) -> Iterator[np.ndarray]:
    """Whether a user gets fewer bits than the rate would bring while it waits: (window, user).

    A user whose queue empties, and who loses nothing, got all that it needed.
    """
    origin = part.first * log.slots_per_interval
    begun = np.zeros((4, log.users))  # of the window that the last piece ended in
    for start, values in _service(log, scheme, part):
        values[0] += begun
        windows = (start - origin + np.arange(len(values))) // width
        sums = np.add.reduceat(values, np.flatnonzero(np.diff(windows, prepend=-1)))
        whole = (start - origin + len(values)) // width - windows[0]
        begun = sums[whole:].sum(axis=0)
        bits, waiting_s, idle_slots, dropped_bits = sums[:whole].swapaxes(0, 1)
        wanting = (idle_slots == 0) | (dropped_bits > 0)
        yield wanting & (bits < rate_bps * waiting_s * (1 - 1e-12))


def _service(log: LogReader, scheme: str, part: Groups) -> Iterator[tuple[int, Real]]:
    """A piece's first slot, and (slot, 4, user): bits, seconds of waiting, idleness, bits dropped.

    A slot stands for a share of its interval's time, by its downlink symbols.
    """
    with log.open() as file:
        queued = "queue_bits" in file["schemes"][scheme]
    names = ("delivered_bits", "queue_bits", "dropped_bits") if queued else ("rate",)
    flows = Flows.of(log, np.arange(log.users))
    for _, start, arrays in part.pieces(log, [f"schemes/{scheme}/{name}" for name in names]):
        count = len(arrays[0])
        seconds = slot_weights(log, start, count)[:, None] * in_ms(log, 1) / 1000
        if queued:
            bits, left, dropped = arrays
            time = _start_s(log, start + np.arange(count))[:, None]
            present = (flows.join_s <= time) & (time < flows.leave_s)
            waits = present & ((left > 0) | (dropped > 0) | ~flows.has_packets)
        else:
            bits = arrays[0] * bps_per_rate(log) * seconds
            dropped = np.zeros(bits.shape)
            waits = np.ones(bits.shape, bool)
        yield start, np.stack([bits, waits * seconds, ~waits, dropped], axis=1)
