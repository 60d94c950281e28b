"""The schemes' leading metrics as a LaTeX table, which needs no package."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from simulator.analysis.labels import COST, LABELS, LEADING, arranged
from simulator.analysis.plots.keys import key_title
from simulator.analysis.plots.sweep_charts import every_row, value_text
from simulator.analysis.statistics.best import Best, Points
from simulator.analysis.tex import as_tex
from simulator.analysis.wording import (
    plus_minus,
    short_keys,
    starving_notes,
    unranked_in,
    withheld_notes,
)
from simulator.log.kinds import TEX_MARK


def latex_table(summary: dict[str, Any], best: Best | None = None) -> str:
    """A `tabular` to `\\input`, below comments with what its caption should say."""
    points = summary.get("points", [summary])
    wanted = LEADING - {COST}
    notes = []
    if best:
        chosen = best.among(points)
        notes = [f"{best.heading}.", best.caveat(points, chosen)]
        points = chosen
    wanted -= unranked_in(points).keys()
    wanted |= {best.metric} if best else set()
    packet_traffic = any(point["packet_traffic"] for point in points)
    metrics = list(chain(*arranged(every_row(points), wanted, packet_traffic)))
    metrics += [best.metric] if best and best.metric not in metrics else []
    keys = list(points[0].get("swept", ()))
    labels = [LABELS[key] for key in metrics]
    units = points[0]["power_units"]
    headings = [*_key_headings(keys), "scheme", *(label.heading(units) for label in labels)]
    names, brackets, rest = zip(*(text.partition(" (") for text in headings), strict=True)
    notes += _notes(points, metrics, summary["status"])
    lines = [
        TEX_MARK,
        *(f"% {_one_line(note)}" for note in notes),
        rf"\begin{{tabular}}{{{'l' * (len(keys) + 1)}{'r' * len(metrics)}}}",
        r"\hline",
        _row([_text(name).replace(r"R\_avg", r"$R_\mathrm{avg}$") for name in names]),
        _row([_text(bracket + unit) for bracket, unit in zip(brackets, rest, strict=True)]),
        r"\hline",
        *map(_row, _body(points, keys, metrics)),
        r"\hline",
        r"\end{tabular}",
    ]
    return "\n".join([*lines, ""])


def _key_headings(keys: list[str]) -> list[str]:
    """In words, unless two keys would then read the same."""
    titles = [key_title(key) for key in keys]
    if len({*titles, "scheme"}) > len(titles):
        return titles
    return list(short_keys(keys).values())


def _body(points: Points, keys: list[str], metrics: list[str]) -> Iterator[list[str]]:
    for point in points:
        swept = [value_text(point["swept"][key]) for key in keys]
        swept = [
            _number(text) if type(point["swept"][key]) in (int, float) else _text(text)
            for key, text in zip(keys, swept, strict=True)
        ]
        for name, row in point["schemes"].items():
            cells = [plus_minus(row, key, point["power_units"]) for key in metrics]
            yield [*swept, _text(point["labels"][name]), *map(_number, cells)]


def _notes(points: Points, metrics: list[str], status: str) -> list[str]:
    first = points[0]
    confidences = [point["confidence"] for point in points]
    notes = list(dict.fromkeys(each["note"] for each in confidences))
    notes.append("After each value stands the longer side of its interval, where there is one.")
    if len(first["users"]) < first["users_logged"]:
        notes.append(f"Only {len(first['users'])} users count, so sums are their part.")
    if status != "complete":
        notes.append("The run is unfinished: only its written slots count.")
    return notes + withheld_notes(confidences, metrics) + starving_notes(points)


def _one_line(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text).strip()


def _text(text: str) -> str:
    """At a row's start, a bracket or a star would be read as an option of the last row's end."""
    escaped = as_tex(_one_line(text))
    return "{}" * escaped.startswith(("[", "*")) + escaped


def _number(text: str) -> str:
    if text in ("-", "none"):
        return text.replace("-", "--")
    parts = text.split(" ±")
    return "$" + r" \pm ".join(map(_power_of_ten, parts)) + "$"


def _power_of_ten(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
