"""The throughput that users perceive when they download files (docs/statistics.md)."""

import h5py
import numpy as np

from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.delays import counted_packets
from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

_ACCOUNT = ("offered_bits", "dropped_packets", "queue_bits")


def perceived_sums(
    log: LogReader, file: h5py.File, scheme: str, groups: Groups, users: Indices, queued_bits: Real
) -> tuple[Real, Real]:
    """Σ bits / time over the delivered and the unfinished files, and their number: (drop, user)."""
    flows = Flows.of(log, users)
    folder = file["schemes"][scheme]
    sums = np.zeros(queued_bits.shape)
    counts = np.zeros(queued_bits.shape)
    for delay, user, group in counted_packets(log, scheme, groups, users, file):
        where = group * groups.across_drops, user
        np.add.at(sums, where, flows.file_bits[user] / delay)
        np.add.at(counts, where, 1)

    starts_s = file["time"][:]
    last_slot_s = log.frame.shares[-1] * log.frame.slot_s
    # A file arrived between the starts of two slots, and is taken to have arrived halfway.
    arrivals_s = (starts_s + np.append(0, starts_s[:-1])) / 2
    for place, column in np.argwhere(flows.has_files & (queued_bits > 0)):
        stop = int(groups.stops[place]) * log.slots_per_interval
        drop, user = groups.drops[place], users[column]
        own = {name: folder[name][drop, :stop, user] for name in _ACCOUNT}
        size = flows.file_bits[column]
        queued = queued_bits[place, column]
        unfinished = int(np.ceil(queued / size))
        if "queue_packets" in folder:  # which the first release did not log
            unfinished = int(folder["queue_packets"][drop, stop - 1, user])
        # The queue holds the latest files that it admitted, and sends the oldest of them first.
        admitted_s = arrivals_s[:stop].repeat(_admitted(own, flows, column))
        waits_s = starts_s[stop - 1] + last_slot_s - admitted_s[-unfinished:]
        bits = np.clip(unfinished * size - queued - size * np.arange(unfinished), 0, size)
        sums[place, column] += np.sum(bits / waits_s)
        counts[place, column] += unfinished
    return sums * flows.has_files, counts * flows.has_files


def _admitted(own: dict[str, Indices], flows: Flows, column: int) -> Indices:
    """For each slot, a user's new files less those that found its queue full."""
    size = flows.file_bits[column]
    before = np.append(0, own["queue_bits"][:-1])
    room = np.minimum(
        flows.limit_packets[column] - np.ceil(before / size),
        np.floor((flows.limit_bits[column] - before) / size),
    )
    arrived = own["offered_bits"] / size
    refused = np.clip(arrived - room, 0, own["dropped_packets"])
    return (arrived - refused).astype(np.int64)
