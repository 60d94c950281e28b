"""The throughput that users perceive when they download files (docs/statistics.md)."""

import h5py
import numpy as np

from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.delays import counted_packets
from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader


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
    slot_s = log.scenario["frame"]["slot_ms"] / 1000
    # A file arrived between the starts of two slots, and is taken to have arrived halfway.
    arrivals_s = (starts_s + np.append(0, starts_s[:-1])) / 2
    for place, column in np.argwhere(flows.has_files & (queued_bits > 0)):
        stop = int(groups.stops[place]) * log.slots_per_interval
        own = groups.drops[place], slice(stop), users[column]
        size = flows.file_bits[column]
        queued = queued_bits[place, column]
        unfinished = int(np.ceil(queued / size))
        if "queue_packets" in folder:
            unfinished = int(folder["queue_packets"][own[0], stop - 1, own[2]])
        admitted = folder["offered_bits"][own] // int(size)
        if flows.may_refuse[column]:
            admitted = _without_refused(admitted, folder["dropped_packets"][own], unfinished)
        # The queue holds the latest files, and sends the oldest of them first.
        waits_s = starts_s[stop - 1] + slot_s - arrivals_s[:stop].repeat(admitted)[-unfinished:]
        bits = np.clip(unfinished * size - queued - size * np.arange(unfinished), 0, size)
        sums[place, column] += np.sum(bits / waits_s)
        counts[place, column] += unfinished
    return sums * flows.has_files, counts * flows.has_files


def _without_refused(arrived: Indices, dropped: Indices, unfinished: int) -> Indices:
    """A file lost in the slot of an arrival found the queue full, if that leaves enough files."""
    admitted: Indices = np.maximum(arrived - dropped, 0)
    return admitted if admitted.sum() >= unfinished else arrived
