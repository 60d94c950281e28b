"""What the page of a sweep shows."""

from collections import Counter
from typing import Any

from simulator.analysis.labels import FIGURES, figure_label
from simulator.analysis.palette import Look, looks
from simulator.analysis.report.curves import Chart, chart, curve, spans_decades
from simulator.analysis.report.wording import cell, count, finding
from simulator.analysis.results import Sweep
from simulator.analysis.selection import NoSlotsError
from simulator.analysis.sweep_lines import Line, Points, sweep_lines, swept_keys, value_text
from simulator.log.folder import read_index
from simulator.log.reader import LogReader

_RATE, _LEAKAGE = "average_throughput", "leakage_per_user"
_FINDINGS = ("higher", "lower", "not told apart", "cannot tell")


def sweep_page(sweep: Sweep) -> dict[str, Any]:
    points, planned = sweep.summary()["points"], len(read_index(sweep.path))
    if not points:
        raise NoSlotsError(f"{sweep.path}: the sweep is unfinished, and holds no slot yet.")
    log = LogReader(sweep.path / points[0]["log"])
    look = looks(list(dict.fromkeys(name for point in points for name in point["schemes"])))
    every = [figures for point in points for figures in point["schemes"].values()]
    keys = [key for key in FIGURES if any(figures.get(key) is not None for figures in every)]
    labels = {key: figure_label(key, log.power_units) for key in keys}
    return {
        "log": log,
        "facts": [count(len(points), "point"), count(len(look), "scheme")],
        "planned_points": planned,
        "complete_points": sum(point["status"] == "complete" for point in points),
        "looks": look,
        "labels": labels,
        "notes": list(dict.fromkeys(point["confidence"]["note"] for point in points)),
        "tallies": _tallies(points),
        "points": [
            {
                "log": point["log"],
                "status": point["status"],
                "swept": ", ".join(f"{key} = {value_text(v)}" for key, v in point["swept"].items()),
                "rows": {
                    name: [cell(figures, key) for key in keys]
                    for name, figures in point["schemes"].items()
                },
            }
            for point in points
        ],
        "data": {"axes": [_axis(points, key, labels, look) for key in swept_keys(points)]},
    }


def _tallies(points: Points) -> list[dict[str, Any]]:
    """For each pair of schemes: at how many points each finding holds, for rate and leakage."""
    pairs: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for point in points:
        for name, paired in point["differences"].items():
            pairs.setdefault((name, paired["against"]), []).append(paired)
    tallies = []
    for (name, against), found in pairs.items():
        words = {}
        for key in (_RATE, _LEAKAGE):
            tally = Counter(finding(paired[f"{key}_ci95"]) for paired in found)
            parts = (
                f"{word} at {count(tally[word], 'point')}" for word in _FINDINGS if tally[word]
            )
            words[FIGURES[key].name] = ", ".join(parts)
        tallies.append({"scheme": name, "against": against, "words": words})
    return tallies


def _axis(
    points: Points, x_key: str, labels: dict[str, str], look: dict[str, Look]
) -> dict[str, Any]:
    """The charts against one key, for each combination of the other keys' values."""
    lines: dict[str, dict[str, list[Line]]] = {}
    for figure in labels:
        for line in sweep_lines(points, x_key, figure):
            lines.setdefault(line.rest, {key: [] for key in labels})[figure].append(line)
    views = []
    for rest, by_figure in lines.items():
        charts = {key: _against(x_key, labels[key], by_figure[key], look) for key in labels}
        charts["tradeoff"] = _tradeoff(x_key, labels, by_figure, look)
        views.append({"rest": rest, "charts": charts})
    return {"key": x_key, "views": views}


def _notes(x_key: str, line: Line) -> list[str]:
    return [f"{x_key} = {x}" for x in line.x]


def _against(x_key: str, label: str, lines: list[Line], look: dict[str, Look]) -> Chart:
    names = list(dict.fromkeys(x for line in lines for x in line.x if isinstance(x, str)))
    curves = [
        curve(
            line.scheme,
            look[line.scheme],
            _notes(x_key, line),
            x=[names.index(x) for x in line.x] if names else line.x,
            y=line.y,
            y_low=line.low,
            y_high=line.high,
        )
        for line in lines
    ]
    logs = {f"{axis}_log": spans_decades(curves, axis) for axis in "xy"}
    return chart(
        x_key, label, curves, "markers" if names else "lines+markers", x_names=names, **logs
    )


def _tradeoff(
    x_key: str, labels: dict[str, str], lines: dict[str, list[Line]], look: dict[str, Look]
) -> Chart:
    curves = [
        curve(
            rate.scheme,
            look[rate.scheme],
            _notes(x_key, rate),
            x=leakage.y,
            x_low=leakage.low,
            x_high=leakage.high,
            y=rate.y,
            y_low=rate.low,
            y_high=rate.high,
        )
        for rate, leakage in zip(lines[_RATE], lines[_LEAKAGE], strict=True)
    ]
    x_log = spans_decades(curves, "x")
    return chart(labels[_LEAKAGE], labels[_RATE], curves, "lines+markers", x_log=x_log)
