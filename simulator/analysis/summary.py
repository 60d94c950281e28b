"""The dict of `summary`: each scheme's figures, their intervals, and paired differences."""

import math
from typing import Any

import numpy as np

from simulator.analysis.confidence import Estimate
from simulator.analysis.dependence import describe
from simulator.analysis.figures import OUTAGE_RATE, Figures, scheme_figures
from simulator.analysis.selection import EVERYTHING, Groups, Selection
from simulator.analysis.sums import scheme_sums
from simulator.analysis.windows import user_distributions
from simulator.arrays import Real
from simulator.errors import InputError
from simulator.log.reader import LogReader


def summarise(
    log: LogReader,
    selection: Selection = EVERYTHING,
    outage_rate: float = OUTAGE_RATE,
    window_slots: int | None = None,
) -> dict[str, Any]:
    groups = Groups.of(selection, log)
    figures, users = measure(log, selection, groups, outage_rate), selection.users_of(log)
    if window_slots is not None:
        for name, own in figures.items():
            own.details.update(
                user_distributions(log, name, groups, users, window_slots, outage_rate)
            )
    first, *others = figures
    return {
        "status": log.status,
        "slots": int(log.slots_done.sum()),
        "slots_counted": int(groups.intervals.sum()) * log.slots_per_interval,
        "skipped_intervals": groups.first,
        "users": users.tolist(),
        "users_logged": log.users,
        "outage_rate": float(outage_rate),
        "window_slots": None if window_slots is None else int(window_slots),
        "confidence": describe(log, groups),
        "schemes": {name: with_intervals(f.estimates) | f.details for name, f in figures.items()},
        "differences": {
            name: {"against": first} | differences(figures[name], figures[first]) for name in others
        },
    }


def measure(
    log: LogReader, selection: Selection, groups: Groups, outage_rate: float = OUTAGE_RATE
) -> dict[str, Figures]:
    """Each selected scheme's figures. Those of logs measured in the same groups can be paired."""
    if not 0 <= outage_rate < math.inf:
        raise InputError(f"an outage rate of {outage_rate} is impossible. Give bit/s/Hz, from 0.")
    users, schemes = selection.users_of(log), selection.schemes_of(log)
    with log.open() as file:
        return {
            name: scheme_figures(log, file, name, groups, users, outage_rate) for name in schemes
        }


def differences(figures: Figures, against: Figures) -> dict[str, Any]:
    """The first minus the second, paired group by group, for the figures that both have."""
    ours, theirs = figures.estimates, against.estimates
    return with_intervals({key: ours[key] - theirs[key] for key in ours if key in theirs})


def with_intervals(estimates: dict[str, Estimate]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, estimate in estimates.items():
        found[key], found[f"{key}_ci95"] = estimate.value, estimate.interval()
    return found


def drop_user_rates(log: LogReader, name: str) -> Real:
    """Each user's mean rate in each drop that has passed its warm-up: (drop, user)."""
    groups = Groups.of(EVERYTHING, log)
    with log.open() as file:
        sums = scheme_sums(log, file, name, groups, np.arange(log.users)).of["rate"]
    slots = (groups.stops - groups.first) * log.slots_per_interval
    return sums.reshape(slots.size, -1, log.users).sum(axis=1) / slots[:, None]
