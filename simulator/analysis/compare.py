"""What differs between logs, in their scenarios and in their results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.analysis.advice import more_drops
from simulator.analysis.pairing import channel_differences, scenario_differences
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.best import Points
from simulator.analysis.statistics.confidence import Estimate, welch_difference
from simulator.analysis.statistics.metrics import OUTAGE_RATE, Metrics, Targets
from simulator.analysis.statistics.selection import Groups, Scope
from simulator.analysis.statistics.summary import measure, starving, summary_parts, unranked
from simulator.errors import InputError
from simulator.log.reader import LogReader

_POWERS = ("leakage_", "radiated_power")


def compare(
    results: Sequence[Log | Sweep],
    outage_rate: float = OUTAGE_RATE,
    delay_target_ms: float | None = None,
    *,
    pair: Sequence[str] | None = None,
    by_drop: bool = False,
    **part: Any,
) -> dict[str, Any]:
    """Each later result minus the first. `part` holds the fields of a Scope.

    `pair` names a scheme of the first result, and one of the others. `by_drop` pairs the drops of
    logs whose channels differ.
    """
    first, *others = results
    selection = Scope(**part)
    targets = Targets(outage_rate, delay_target_ms)
    if pair and selection.schemes:
        raise InputError("--pair and --scheme both choose the schemes. Drop one.")
    comparisons, unmatched = [], []
    for other in others:
        ours, theirs = logs_of(first), logs_of(other)
        swept = isinstance(first, Sweep) and isinstance(other, Sweep)
        pairs = [(a, b, x | y) for x, a in ours for y, b in theirs if not swept or x == y]
        if not pairs:
            raise InputError(
                f"{first.path} and {other.path} have no point with the same swept values. "
                "Name single logs in them."
            )
        used = {log.path for a, b, _ in pairs for log in (a, b)}
        unmatched += [str(log.path) for _, log in ours + theirs if log.path not in used]
        comparisons += [
            {"swept": values} | _compare_logs((a, b), selection, targets, pair, by_drop)
            for a, b, values in pairs
        ]
    return {"comparisons": comparisons, "unmatched_points": list(dict.fromkeys(unmatched))}


def pair_best_points(sweep: Sweep, chosen: Points, **options: Any) -> None:
    """Gives each best point its `differences` from that of the first scheme among its rivals."""
    selection, targets, _ = summary_parts(**options)
    firsts: dict[str, dict[str, Any]] = {}
    for point in chosen:
        first = firsts.setdefault(point["rivals"], point)
        if first is point:
            continue
        logs = [LogReader(sweep.path / each["log"]) for each in (first, point)]
        (against,) = first["schemes"]
        (name,) = point["schemes"]
        (found,) = _compare_logs(logs, selection, targets, (against, name), by_drop=True)["schemes"]
        changes = {"against": against}
        for key, metric in found["figures"].items():
            changes[key] = metric["difference"]
            changes[f"{key}_ci95"] = metric["difference_ci95"]
        point["differences"] = {name: changes}


def _scheme_pairs(logs: Sequence[LogReader], selection: Scope) -> list[tuple[str, str]]:
    """Schemes of the same name; without any, each of the second log against the first's first."""
    known = [*logs[0].schemes, *logs[1].schemes]
    wanted = known if selection.schemes is None else selection.schemes
    ours, theirs = ([name for name in log.schemes if name in wanted] for log in logs)
    if not (ours and theirs and set(wanted) <= set(known)):
        raise InputError(
            f"cannot compare the schemes {list(wanted)}: {logs[0].path} has {logs[0].schemes}, "
            f"and {logs[1].path} has {logs[1].schemes}. Name at least one of each."
        )
    return [(name, name) for name in ours if name in theirs] or [(ours[0], n) for n in theirs]


def _common_drops(groups: list[Groups]) -> list[Groups] | None:
    """Each log's own intervals in the drops that both have, if those are several.

    Drops are independent of each other whatever two logs share, so pairing them is always valid.
    """
    drops = np.intersect1d(groups[0].drops, groups[1].drops)
    if drops.size < 2:
        return None
    return [Groups(drops, each.first, each.stops[np.isin(each.drops, drops)]) for each in groups]


def _compare_logs(
    logs: Sequence[LogReader],
    selection: Scope,
    targets: Targets,
    pair: Sequence[str] | None,
    by_drop: bool,
) -> dict[str, Any]:
    first, second = logs
    apart = channel_differences(first, second)
    own = [Groups.of(selection, log) for log in logs]
    shared = [Groups.of(selection, *logs)] * 2 if not apart else None
    if apart and by_drop:
        shared = _common_drops(own)
    groups = shared or own
    names = [(pair[0], pair[1])] if pair else _scheme_pairs(logs, selection)
    chosen = [list(dict.fromkeys(side)) for side in zip(*names, strict=True)]
    ours, theirs = (
        measure(log, replace(selection, schemes=schemes), part, targets)
        for log, schemes, part in zip(logs, chosen, groups, strict=True)
    )
    same_units = first.power_units == second.power_units
    notes = list(_notes(logs, apart, groups, bool(shared)))
    packet_traffic = any(Flows.of(log, selection.users_of(log)).has_packets.any() for log in logs)
    for log, whole, part, schemes in zip(logs, own, groups, (ours, theirs), strict=True):
        if not packet_traffic:
            notes += [f"In {log.path}, {words}" for words in starving(log, part, schemes).values()]
        if log.status != "complete":
            notes.append(f"{log.path} is unfinished ({log.status}): only its written slots count.")
        if (used := part.intervals.sum()) < (held := whole.intervals.sum()):
            notes.append(f"Only the {used} shared intervals of the {held} in {log.path} count.")
        rest = [name for name in log.schemes if name not in schemes]
        if rest and selection.schemes is None and not pair:
            notes.append(f"Not compared, in {log.path}: {', '.join(rest)}. Pick two by --pair.")
    if first.is_network or second.is_network:
        cells = " and ".join(dict.fromkeys(str(log.cells) for log in logs))
        notes.append(
            f"R_avg is per cell. Sum rate and sums in Mbit/s are of all cells together ({cells})."
        )
    if not same_units:
        notes.append(
            "Absolute leakage and radiated power are left out: only one log has them in watts."
        )
    return {
        "first": str(first.path),
        "second": str(second.path),
        "scenario": scenario_differences(first, second),
        "method": "paired" if shared else "welch",
        "power_units": first.power_units,
        "notes": notes,
        "packet_traffic": packet_traffic,
        "schemes": [
            {
                "first": a,
                "second": b,
                "figures": _metrics(ours[a], theirs[b], bool(shared), same_units),
                "unranked": unranked([(first, a), (second, b)], packet_traffic),
            }
            for a, b in names
        ],
    }


def _notes(
    logs: Sequence[LogReader], apart: list[str], groups: list[Groups], paired: bool
) -> Iterator[str]:
    causes = f"the channels may differ by {', '.join(apart[:3])}{', ...' * (len(apart) > 3)}."
    if apart and paired:
        yield f"Paired drop by drop, although {causes}"
    elif apart:
        yield f"Not paired (Welch): {causes}"
        if "seed" not in apart:
            yield "Welch assumes independent runs, but these share a seed and so some draws."
            if _common_drops(groups):
                yield "--by-drop pairs their drops, which often gives narrower intervals."
    else:
        yield "Paired: both logs hold the same channels."
    lone = [str(log.path) for log, g in zip(logs, groups, strict=True) if not g.across_drops]
    if lone and apart:
        yield (
            f"One drop only in {' and '.join(lone)}: the intervals leave out the chance of the "
            f"placement, which may be the whole difference. Add drops: {more_drops(20)}."
        )
    elif lone:
        yield "The intervals are from batch means in one drop, and hold for its placement only."


def _metrics(first: Metrics, second: Metrics, paired: bool, same_units: bool) -> dict[str, Any]:
    def entry(a: Estimate, b: Estimate) -> dict[str, Any]:
        change = b - a if paired else welch_difference(b, a)
        values = {"first": a.value, "second": b.value, "difference": change.value}
        return values | {"difference_ci95": change.interval(), "withheld": change.withheld}

    return {
        key: entry(estimate, second.estimates[key])
        for key, estimate in first.estimates.items()
        if key in second.estimates and (same_units or not key.startswith(_POWERS))
    }
