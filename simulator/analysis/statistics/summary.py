"""The dict of `summary`: each scheme's metrics, their intervals, and paired differences."""

import math
from typing import Any

from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.confidence import Estimate
from simulator.analysis.statistics.dependence import describe
from simulator.analysis.statistics.metrics import (
    DEFAULT_TARGETS,
    OUTAGE_RATE,
    Metrics,
    Targets,
    scheme_metrics,
)
from simulator.analysis.statistics.selection import EVERYTHING, Groups, Scope
from simulator.analysis.statistics.starving import never_served
from simulator.analysis.statistics.users import Places, user_profiles
from simulator.analysis.statistics.windows import Window, in_slots, user_distributions, window_of
from simulator.errors import InputError
from simulator.log.reader import LogReader

SHANNON = (
    "With packets, Shannon rates rank nothing: the scheme with the longer queues fills more slots."
)
LOAD_BOUND = (
    "With packets, the spectral efficiency measures the load: no scheme delivers more than is "
    "offered. The ITU's figures are for full buffers."
)
UNEQUAL_SELECT = (
    "The schemes differ in `select`, by which R_avg and the secrecy throughput are divided, so "
    "these rank nothing. Compare the sum rate."
)
JOINT_LEAKAGE = (
    "With joint transmission, leakage counts only the beams of the users of the same cell, "
    "whichever masts send them, so it ranks nothing."
)
_LEAKAGES = ("relative_leakage", "relative_leakage_db", "leakage_per_user")
OVER_SELECT = ("average_throughput", "secrecy_throughput")
EFFICIENCIES = ("spectral_efficiency", "p5_spectral_efficiency")
_SHANNON_RATES = (
    *OVER_SELECT,
    *("sum_rate", "sum_rate_per_cell", "net_throughput_bps", "mean_rate", "median_rate"),
    *("geometric_mean_rate", "least_user_rate", "p5_rate", "jain", "outage"),
)


def summary_parts(
    outage_rate: float = OUTAGE_RATE,
    delay_target_ms: float | None = None,
    window_slots: Window | None = None,
    window_ms: float | None = None,
    **part: Any,
) -> tuple[Scope, Targets, Window | None]:
    """`summary`'s keywords, as the statistics take them."""
    window = window_of(window_slots, window_ms)
    return Scope(**part), Targets(outage_rate, delay_target_ms), window


def summarise(
    log: LogReader,
    selection: Scope = EVERYTHING,
    targets: Targets = DEFAULT_TARGETS,
    window: Window | None = None,
) -> dict[str, Any]:
    window_slots = None if window is None else in_slots(log, window)
    groups = Groups.of(selection, log)
    metrics, users = measure(log, selection, groups, targets, waits=True), selection.users_of(log)
    if window_slots is not None:
        places = Places.of(log, groups)
        for name, own in metrics.items():
            own.details.update(user_profiles(log, name, groups, users, own, places))
            own.details.update(
                user_distributions(log, name, groups, users, window_slots, targets.outage_rate)
            )
    first, *others = metrics
    flows = Flows.of(log, users)
    packet_traffic = bool(flows.has_packets.any())
    return {
        "status": log.status,
        "slots": int(log.slots_done.sum()),
        "slots_counted": int(groups.intervals.sum()) * log.slots_per_interval,
        "skipped_intervals": groups.first,
        "users": users.tolist(),
        "users_logged": log.users,
        "drop": None if selection.drop is None else int(selection.drop),
        "labels": log.labels,
        "cells": log.cells,
        "subbands": log.subbands,
        "power_units": log.power_units,
        "outage_rate": float(targets.outage_rate),
        "delay_target_ms": None if targets.delay_ms is None else float(targets.delay_ms),
        "packet_traffic": packet_traffic,
        "xr_traffic": bool(flows.has_xr.any()),
        "unranked": unranked([(log, name) for name in metrics], packet_traffic),
        "never_served": {} if packet_traffic else starving(log, groups, metrics),
        "window_slots": None if window_slots is None else int(window_slots),
        "confidence": describe(log, groups) | {"withheld": withheld(metrics)},
        "schemes": {name: with_intervals(f.estimates) | f.details for name, f in metrics.items()},
        "differences": {
            name: {"against": first} | differences(metrics[name], metrics[first]) for name in others
        },
    }


def measure(
    log: LogReader,
    selection: Scope,
    groups: Groups,
    targets: Targets = DEFAULT_TARGETS,
    *,
    waits: bool = False,
) -> dict[str, Metrics]:
    """Each selected scheme's metrics. Those of logs measured in the same groups can be paired."""
    outage_rate, delay_ms = targets
    if delay_ms is not None and not 0 < delay_ms < math.inf:
        raise InputError(f"a delay target of {delay_ms} is impossible. Give milliseconds, above 0.")
    if not 0 <= outage_rate < math.inf:
        raise InputError(f"an outage rate of {outage_rate} is impossible. Give bit/s/Hz, from 0.")
    users, schemes = selection.users_of(log), selection.schemes_of(log)
    with log.open() as file:
        return {
            name: scheme_metrics(log, file, name, groups, users, targets, waits=waits)
            for name in schemes
        }


def unranked(schemes: list[tuple[LogReader, str]], packet_traffic: bool) -> dict[str, str]:
    """The metrics by which the worse of these schemes may seem the better, each with the reason."""
    found = {}
    if any(name in log.sent_jointly for log, name in schemes):
        found = dict.fromkeys(_LEAKAGES, JOINT_LEAKAGE)
    if packet_traffic:
        found |= dict.fromkeys(_SHANNON_RATES, SHANNON)
        return found | dict.fromkeys(EFFICIENCIES, LOAD_BOUND)
    selects = {log.scenario["schemes"][name]["select"] for log, name in schemes}
    return found | dict.fromkeys(OVER_SELECT if len(selects) > 1 else (), UNEQUAL_SELECT)


def starving(log: LogReader, groups: Groups, metrics: dict[str, Metrics]) -> dict[str, str]:
    """A warning for each scheme that leaves a user with a full buffer unserved in a drop."""
    found = {n: never_served(log, n, groups, own.drop_rates == 0) for n, own in metrics.items()}
    return {name: words for name, words in found.items() if words}


def withheld(metrics: dict[str, Metrics]) -> dict[str, dict[str, str]]:
    """By scheme and metric, why an interval is not given although it could be computed."""
    return {
        name: {key: each.withheld for key, each in own.estimates.items() if each.withheld}
        for name, own in metrics.items()
    }


def differences(metrics: Metrics, against: Metrics) -> dict[str, Any]:
    """The first minus the second, paired group by group, for the metrics that both have."""
    ours, theirs = metrics.estimates, against.estimates
    return with_intervals({key: ours[key] - theirs[key] for key in ours if key in theirs})


def with_intervals(estimates: dict[str, Estimate]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, estimate in estimates.items():
        found[key], found[f"{key}_ci95"] = estimate.value, estimate.interval()
    return found
