"""What the page of a sweep shows."""

from typing import Any

from simulator.analysis.advice import MORE_LOADS
from simulator.analysis.labels import COST, LABELS, NETWORK_NOTE, comparable, plane
from simulator.analysis.plots.keys import key_title, setting
from simulator.analysis.plots.sweep_charts import (
    Points,
    SweepCharts,
    charted_metrics,
    every_row,
    headline_metrics,
    scheme_labels,
    scheme_looks,
    swept_keys,
    value_text,
)
from simulator.analysis.report.packing import pack_curves
from simulator.analysis.report.sweep_scenario import sweep_scenario
from simulator.analysis.results import Sweep
from simulator.analysis.statistics.load import highest_loads
from simulator.analysis.statistics.summary import EFFICIENCIES
from simulator.analysis.wording import (
    count,
    finding,
    load_heading,
    load_row,
    starving_notes,
    table,
    unranked_in,
    unranked_notes,
    withheld_notes,
)
from simulator.log.folder import read_index
from simulator.log.reader import LogReader

_FINDINGS = ("higher", "lower", "not told apart", "cannot tell")


def sweep_page(sweep: Sweep, options: dict[str, Any]) -> dict[str, Any]:
    points = sweep._point_summaries(**options)
    planned = list(read_index(sweep.path).values())
    logs = [LogReader(sweep.path / point["log"]) for point in points]
    log = logs[0]
    names, groups = scheme_labels(points), headline_metrics(points)
    look = {label: scheme_looks(points)[name] for name, label in names.items()}
    keys = charted_metrics(points)
    labels = {key: LABELS[key].title(log.power_units) for key in keys}
    loads = highest_loads(points)
    leaks = "relative_leakage_db" in comparable(keys, unranked_in(points))
    return {
        "log": log,
        "facts": [count(len(points), "point"), count(len(look), "scheme")],
        "scenario": sweep_scenario([each.scenario_text for each in logs], planned),
        "planned_points": len(planned),
        "complete_points": sum(point["status"] == "complete" for point in points),
        "looks": look,
        "labels": labels,
        "notes": list(dict.fromkeys(point["confidence"]["note"] for point in points))
        + [NETWORK_NOTE] * any(point["cells"] > 1 for point in points),
        "caveat_notes": unranked_notes(unranked_in(points), LABELS.keys() - {COST})
        + withheld_notes((point["confidence"] for point in points), keys),
        "table_notes": unranked_notes({}, [key for group in groups for key in group]),
        "starving": starving_notes(points),
        "packet_traffic": any(point["packet_traffic"] for point in points),
        "tallies": _tallies(points, keys, names),
        "leaks": leaks,
        "more_loads": MORE_LOADS,
        "load_heading": load_heading(loads, points) if loads else "",
        "loads": [
            {
                "scheme": names[each["scheme"]],
                "title": key_title(each["key"]),
                "rest": ", ".join(setting(k, value_text(v)) for k, v in each["swept"].items()),
                "cells": load_row(each),
            }
            for each in loads
        ],
        "points": [
            {
                "log": point["log"],
                "status": point["status"],
                "swept": ", ".join(f"{key} = {value_text(v)}" for key, v in point["swept"].items()),
                "tables": [
                    table(
                        {names[n]: m for n, m in point["schemes"].items()},
                        group,
                        point["power_units"],
                    )
                    for group in groups
                ],
            }
            for point in points
        ],
        "data": {"axes": [_axis(points, key, keys) for key in swept_keys(points)]},
    }


def _tallies(points: Points, keys: list[str], names: dict[str, str]) -> list[dict[str, Any]]:
    """For each pair of schemes: at which points each finding holds, for rate and leakage."""
    pairs: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for point in points:
        for name, paired in point["differences"].items():
            pairs.setdefault((name, paired["against"]), []).append(point)
    tallies, axes = [], plane(every_row(points), unranked_in(points))
    fairness = ["geometric_mean_rate", "p5_rate"] * any(point["cells"] > 1 for point in points)
    rate = "sum_rate_per_cell" if fairness and axes["y"] == "sum_rate" else axes["y"]
    ranking = comparable(keys, unranked_in(points))
    # Where the ITU's metrics rank, Shannon's rates would only compete with them.
    rates = [key for key in EFFICIENCIES if key in ranking] or [rate, *fairness]
    contests = [key for key in (*rates, "satisfied_share", axes["x"]) if key in ranking]
    for (name, against), compared in pairs.items():
        findings = {LABELS[key].name: _findings(compared, name, key, points) for key in contests}
        tallies.append({"scheme": names[name], "against": names[against], "findings": findings})
    return tallies


def _findings(compared: Points, scheme: str, metric: str, every: Points) -> dict[str, list[str]]:
    """Each finding in words, and where it holds unless that is everywhere."""
    words = [finding(point["differences"][scheme].get(f"{metric}_ci95")) for point in compared]
    found: dict[str, list[str]] = {}
    for word in _FINDINGS:
        holds = [point for point, its in zip(compared, words, strict=True) if its == word]
        if len(holds) == len(every):
            found[f"{word} at every point shown"] = []
        elif holds:
            ways = [_places(holds, key, every) for key in swept_keys(every)]
            found[f"{word} at {len(holds)} of {count(len(every), 'point')}"] = min(ways, key=len)
    return found


def _places(points: Points, key: str, every: Points) -> list[str]:
    """A line for each setting of the other keys, with this key's values at these points."""
    others = [other for other in swept_keys(every) if other != key]
    values: dict[tuple[str, ...], list[str]] = {}
    for point in points:
        rest = tuple(setting(other, value_text(point["swept"][other])) for other in others)
        values.setdefault(rest, []).append(value_text(point["swept"][key]))
    return ["; ".join([*rest, setting(key, ", ".join(own))]) for rest, own in values.items()]


def _axis(points: Points, x_key: str, keys: list[str]) -> dict[str, Any]:
    """The charts against one swept key, for each combination of the other keys' values."""
    charts, views = SweepCharts(points, x_key), []
    for view in charts.views:
        found = {key: charts.against(view, key) for key in keys}
        if "relative_leakage_db" in keys:
            found["tradeoff"] = charts.rate_and_leakage(view)
        views.append({"rest": view, "charts": {name: pack_curves(c) for name, c in found.items()}})
    return {"key": key_title(x_key), "views": views}
