"""What only a network has: its cells' loads, and who disturbs whom."""

from typing import NamedTuple

import numpy as np

from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Real
from simulator.log.reader import LogReader


class Loads(NamedTuple):
    """Means over one drop's slots, by cell."""

    attached: Real
    served: Real  # users, each by its share of the band
    sum_rate: Real


def _paths(log: LogReader, scheme: str, *names: str) -> list[str]:
    """The share of the band, and these. Without sub-bands, a share is 0 or 1."""
    share = "selected" if log.subbands == 1 else "band_share"
    return [f"schemes/{scheme}/{name}" for name in (share, *names)]


def loads(log: LogReader, scheme: str, groups: Groups) -> Loads:
    """A user counts for the cell that serves it in that slot."""
    sums, slots = np.zeros((3, log.cells)), 0
    with log.open() as file:
        for drop, start, (share, rate) in groups.pieces(log, _paths(log, scheme, "rate")):
            interval = (start + np.arange(len(rate))) // log.slots_per_interval
            serving = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
            cell = serving[interval - interval[0]].ravel()
            sums += [np.bincount(cell, w, log.cells) for w in (None, share.ravel(), rate.ravel())]
            slots += len(rate)
    return Loads(*sums / slots)


def disturbances(log: LogReader, scheme: str, groups: Groups) -> Real:
    """Mean powers while served, or else NaN: noise, own cell and other cells, by user."""
    sums = np.zeros((3, log.users))
    paths = _paths(log, scheme, "own_interference", "interference")
    for _, _, (share, own, others) in groups.pieces(log, paths):
        sums += share.sum(axis=0), own.sum(axis=0), np.sum(others * share, axis=0)
    powers = sums / np.where(sums[0] > 0, sums[0], np.nan)
    with log.open() as file:
        powers[0] *= file["noise_variance"][:]
    return powers
