"""What only a network has: its cells' loads, the masts that serve a user, and handovers."""

from typing import NamedTuple

import numpy as np

from simulator.analysis.statistics.selection import RATES, Groups, slot_weights
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader


class Loads(NamedTuple):
    """Means over one drop's slots, by cell."""

    attached: Real
    served: Real  # users, each by its share of the band
    carried: Real  # the sum of a dataset over its users


def loads(log: LogReader, scheme: str, groups: Groups, dataset: str) -> Loads:
    """A user counts for the cell that serves it in that slot."""
    names = "selected" if log.subbands == 1 else "band_share", dataset
    paths = [f"schemes/{scheme}/{name}" for name in names]
    sums, slots = np.zeros((3, log.cells)), 0
    with log.open() as file:
        for drop, start, (share, rate) in groups.pieces(log, paths):
            interval = (start + np.arange(len(rate))) // log.slots_per_interval
            serving = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
            if dataset in RATES:
                rate *= slot_weights(log, start, len(rate))[:, None]
            cell = serving[interval - interval[0]].ravel()
            sums += [np.bincount(cell, w, log.cells) for w in (None, share.ravel(), rate.ravel())]
            slots += len(rate)
    return Loads(*sums / slots)


def mast_shares(log: LogReader, scheme: str, groups: Groups) -> Real:
    """With joint transmission: the share of the slots in which a mast serves: (cell, user)."""
    pieces = groups.pieces(log, [f"schemes/{scheme}/mast_served"])
    served = sum(np.count_nonzero(flags, axis=0) for _, _, (flags,) in pieces)
    return served / (groups.intervals.sum() * log.slots_per_interval)


def has_handovers(log: LogReader) -> bool:
    """Whether users move among several cells."""
    users = log.scenario["users"]
    moving = np.any(users.get("speed_kmh", 0)) or users.get("outdoor_speed_kmh")
    return log.cells > 1 and bool(moving)


def handovers(log: LogReader, groups: Groups, users: Indices) -> Real:
    """In each group, how often one of these users begins an interval in another cell."""
    counts = np.zeros(groups.count)
    with log.open() as file:
        for drop, start, (serving,) in groups.pieces(log, ["serving_cell"], per_interval=1):
            before = file["serving_cell"][drop, max(start - 1, 0)]
            changes = np.diff(serving, axis=0, prepend=before[None])[:, users] != 0
            batch = groups.batch(start + np.arange(len(serving)))
            np.add.at(counts, np.searchsorted(groups.drops, drop) + batch, changes.sum(axis=1))
    return counts
