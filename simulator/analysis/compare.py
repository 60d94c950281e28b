"""What differs between logs, in their scenarios and in their results."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from simulator.analysis.advice import more_drops
from simulator.analysis.pairing import channel_differences, scenario_differences
from simulator.analysis.results import Log, Sweep, logs_of
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.confidence import Estimate, welch_difference
from simulator.analysis.statistics.metrics import OUTAGE_RATE, Metrics, Targets
from simulator.analysis.statistics.selection import Groups, Scope
from simulator.analysis.statistics.summary import measure, starving, unranked
from simulator.errors import InputError
from simulator.log.reader import LogReader

_POWERS = ("leakage_", "radiated_power")


def compare(
    results: Sequence[Log | Sweep],
    outage_rate: float = OUTAGE_RATE,
    delay_target_ms: float | None = None,
    **part: Any,
) -> dict[str, Any]:
    """Each later result minus the first. `part` holds the fields of a Scope."""
    first, *others = results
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
            {"swept": values}
            | _compare_logs(a, b, Scope(**part), Targets(outage_rate, delay_target_ms))
            for a, b, values in pairs
        ]
    return {"comparisons": comparisons, "unmatched_points": list(dict.fromkeys(unmatched))}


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


def _compare_logs(
    first: LogReader, second: LogReader, selection: Scope, targets: Targets
) -> dict[str, Any]:
    logs, apart = (first, second), channel_differences(first, second)
    own = [Groups.of(selection, log) for log in logs]
    groups = own if apart else [Groups.of(selection, *logs)] * 2
    names = _scheme_pairs(logs, selection)
    chosen = [list(dict.fromkeys(side)) for side in zip(*names, strict=True)]
    ours, theirs = (
        measure(log, replace(selection, schemes=schemes), part, targets)
        for log, schemes, part in zip(logs, chosen, groups, strict=True)
    )
    same_units = first.power_units == second.power_units
    notes = list(_notes(logs, apart, groups))
    packet_traffic = any(Flows.of(log, selection.users_of(log)).has_packets.any() for log in logs)
    for log, whole, part, schemes in zip(logs, own, groups, (ours, theirs), strict=True):
        if not packet_traffic:
            notes += [f"In {log.path}, {words}" for words in starving(log, part, schemes).values()]
        if log.status != "complete":
            notes.append(f"{log.path} is unfinished ({log.status}): only its written slots count.")
        if (used := part.intervals.sum()) < (held := whole.intervals.sum()):
            notes.append(f"Only the {used} shared intervals of the {held} in {log.path} count.")
        if selection.schemes is None and (rest := [n for n in log.schemes if n not in schemes]):
            notes.append(
                f"Not compared, in {log.path}: {', '.join(rest)}. Pick a pair by --scheme."
            )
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
        "method": "welch" if apart else "paired",
        "notes": notes,
        "packet_traffic": packet_traffic,
        "schemes": [
            {
                "first": a,
                "second": b,
                "figures": _metrics(ours[a], theirs[b], not apart, same_units),
                "unranked": unranked([(first, a), (second, b)], packet_traffic),
            }
            for a, b in names
        ],
    }


def _notes(logs: Sequence[LogReader], apart: list[str], groups: list[Groups]) -> Iterator[str]:
    if apart:
        more = ", ..." * (len(apart) > 3)
        yield f"Not paired (Welch): the channels may differ by {', '.join(apart[:3])}{more}."
        if "seed" not in apart:
            yield "Welch assumes independent runs, but these share a seed and so some draws."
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
