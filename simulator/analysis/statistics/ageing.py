"""The error of what the schemes see, against the time since the pilots."""

from typing import Any

import numpy as np

from simulator.analysis.statistics.selection import Groups
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader


def predicts(scenario: dict[str, Any]) -> bool:
    return bool(scenario["pilots"].get("predictor", "none") != "none")


def ages_s(log: LogReader) -> Real:
    """From the pilots to each downlink slot. A file gives the pilots its first sample."""
    frame = log.frame
    pilots_at = 0 if log.scenario["channel"]["model"] == "file" else frame.instants[0]
    return (frame.starts - pilots_at) * frame.slot_s


def errors_by_age(log: LogReader, groups: Groups, users: Indices) -> Real:
    """The mean NMSE as (user of a drop, slot of the interval), for those who have an error."""
    slots = log.slots_per_interval
    with log.open() as file:
        if "slot_nmse" not in file:
            return np.empty((0, slots))
    sums = {drop: np.zeros((slots, users.size)) for drop in groups.drops.tolist()}
    for drop, start, (errors,) in groups.pieces(log, ["slot_nmse"]):
        np.add.at(sums[drop], (start + np.arange(len(errors))) % slots, errors[:, users])
    intervals = groups.stops - groups.first
    means = np.concatenate([each.T / n for each, n in zip(sums.values(), intervals, strict=True)])
    return means[(means > 0).all(axis=1)]
