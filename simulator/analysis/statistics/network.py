"""What only a network has: its cells' loads, and who disturbs whom. All after the warm-up."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from simulator.arrays import Real
from simulator.log.reader import LogReader

_BINS_PER_DB = 10
_FARTHEST_BIN = 200 * _BINS_PER_DB


class Loads(NamedTuple):
    """Means over one drop's slots, by cell."""

    attached: Real
    served: Real  # users, each by its share of the band
    sum_rate: Real


def _counted(
    log: LogReader, scheme: str, names: Sequence[str], drops: Sequence[int] | None
) -> Iterator[tuple[int, list[np.ndarray]]]:
    """Pieces of (slot, user) with their first slot. Without sub-bands, a share is 0 or 1."""
    skipped = log.warmup_intervals * log.slots_per_interval
    names = ["selected" if name == "band_share" and log.subbands == 1 else name for name in names]
    for _, start, arrays in log.pieces([f"schemes/{scheme}/{name}" for name in names], drops):
        if start + len(arrays[0]) > skipped:
            yield max(start, skipped), [each[max(skipped - start, 0) :] for each in arrays]


def loads(log: LogReader, scheme: str, drop: int) -> Loads:
    """A user counts for the cell that serves it in that slot."""
    sums, slots = np.zeros((3, log.cells)), 0
    with log.open() as file:
        for start, (share, rate) in _counted(log, scheme, ["band_share", "rate"], [drop]):
            interval = (start + np.arange(len(rate))) // log.slots_per_interval
            serving = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
            cell = serving[interval - interval[0]].ravel()
            sums += [np.bincount(cell, w, log.cells) for w in (None, share.ravel(), rate.ravel())]
            slots += len(rate)
    return Loads(*sums / slots)


def disturbances(log: LogReader, scheme: str, drop: int) -> Real:
    """Mean powers while served, or else NaN: noise, own cell and other cells, by user."""
    sums = np.zeros((3, log.users))
    names = ["band_share", "own_interference", "interference"]
    for _, (share, own, others) in _counted(log, scheme, names, [drop]):
        sums += share.sum(axis=0), own.sum(axis=0), np.sum(others * share, axis=0)
    powers = sums / np.where(sums[0] > 0, sums[0], np.nan)
    with log.open() as file:
        powers[0] *= file["noise_variance"][:]
    return powers


def sinr_distribution(log: LogReader, scheme: str) -> tuple[Real, Real]:
    """Levels in dB, and the share of all drops' served users and slots at or below each."""
    counts = np.zeros(2 * _FARTHEST_BIN + 1)
    for _, (served, sinr) in _counted(log, scheme, ["selected", "sinr"], None):
        bins = np.ceil(10 * _BINS_PER_DB * np.log10(sinr[served] + 1e-300)).astype(int)
        places = bins.clip(-_FARTHEST_BIN, _FARTHEST_BIN) + _FARTHEST_BIN
        counts += np.bincount(places, minlength=counts.size)
    shares = counts.cumsum() / max(counts.sum(), 1)
    # The outermost thousandths would take most of the axis.
    shown = np.flatnonzero(
        (counts > 0) & (shares >= 0.001) & (shares - counts / max(counts.sum(), 1) < 0.999)
    )
    shown = np.append(shown[:1] - 1, shown).clip(min=0)
    return (shown - _FARTHEST_BIN) / _BINS_PER_DB, shares[shown]
