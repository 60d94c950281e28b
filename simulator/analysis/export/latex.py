"""The schemes' leading metrics as a LaTeX table, which needs no package."""

from collections.abc import Collection, Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from simulator.analysis.labels import COST, LEADING, arranged, as_asked, headings
from simulator.analysis.plots.keys import key_title
from simulator.analysis.plots.sweep_charts import every_row, value_text
from simulator.analysis.statistics.best import Best, Points, own_settings
from simulator.analysis.tex import as_tex
from simulator.analysis.wording import (
    EFFICIENCY,
    plus_minus,
    short_keys,
    starving_notes,
    unranked_in,
    unranked_notes,
    withheld_notes,
)
from simulator.log.kinds import TEX_MARK

#: 16 cm. In a 10 pt font, about what a letter or digit takes, and the gap between two columns.
_PAGE_PT = 455
_LETTER_PT = 5.1
_GAP_PT = 12


class _Cell(NamedTuple):
    plain: str
    tex: str


_Column = list[_Cell]


def latex_table(
    summary: dict[str, Any], best: Best | None = None, metrics: Sequence[str] = ()
) -> str:
    """A `tabular` to `\\input`, below comments with what its caption should say."""
    points = summary.get("points", [summary])
    notes = []
    if best:
        found = best.found_in(summary)
        notes = [f"{found.heading}.", found.caveat]
        points = found.points
    groups = as_asked(every_row(points), metrics) if metrics else _leading(points, best)
    titles = headings(list(chain(*groups)), points[0]["power_units"])
    notes += _notes(points, titles, summary["status"])
    names = _name_columns(points)
    columns = [[_metric_column(points, key, titles[key]) for key in keys] for keys in groups]
    blocks = _blocks(names, columns)
    most = max(map(len, blocks))
    lines = [
        TEX_MARK,
        *(f"% {_one_line(note)}" for note in notes),
        rf"\begin{{tabular}}{{{'l' * len(names)}{'r' * (most - len(names))}}}",
        r"\hline",
    ]
    for block in blocks:
        rows = [_row([cell.tex for cell in row]) for row in zip(*block, strict=True)]
        lines += [*rows[:2], r"\hline", *rows[2:], r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


def _leading(points: Points, best: Best | None) -> list[list[str]]:
    wanted = LEADING - {COST} - unranked_in(points).keys()
    wanted |= {best.metric} if best else set()
    packet_traffic = any(point["packet_traffic"] for point in points)
    groups = arranged(every_row(points), wanted, packet_traffic)
    if best and best.metric not in chain(*groups):
        groups.append([best.metric])
    return groups


def _blocks(names: list[_Column], groups: list[list[_Column]]) -> list[list[_Column]]:
    """Tables below each other, each after the `names`, that together fit the page's width.

    A group is only divided if no block can hold it, so delays stay beside the bits lost.
    """
    for most in range(max(sum(map(len, groups)), 1), 0, -1):
        blocks: list[list[_Column]] = [[]]
        for group in groups:
            for start in range(0, len(group), most):
                part = group[start : start + most]
                if len(blocks[-1]) + len(part) > most:
                    blocks.append([])
                blocks[-1] += part
        blocks = [names + block for block in blocks]
        if _width_pt(blocks) <= _PAGE_PT:
            return blocks
    return [list(chain(names, *groups))]  # the names alone are too wide


def _width_pt(blocks: list[list[_Column]]) -> float:
    stacked = zip_longest(*blocks, fillvalue=())
    letters = [max(len(cell.plain) for cell in chain(*columns)) for columns in stacked]
    return _LETTER_PT * sum(letters) + _GAP_PT * len(letters)


def _heading(title: str) -> _Column:
    """The unit stands in a second row."""
    name, bracket, unit = title.partition(" (")
    return [_Cell(name, _text(name)), _Cell(unit, _text(bracket + unit))]


def _name_columns(points: Points) -> list[_Column]:
    """The swept keys' values, and the schemes."""
    keys = list(points[0].get("swept", ()))
    columns = [_heading(title) for title in [*_key_headings(keys), "scheme"]]
    for point in points:
        for name in point["schemes"]:
            settings = own_settings(point)
            values = [*(settings.get(key, "") for key in keys), point["labels"][name]]
            for column, value in zip(columns, values, strict=True):
                text = value_text(value)
                in_tex = _number if type(value) in (int, float) else _text
                column.append(_Cell(text, in_tex(text)))
    return columns


def _metric_column(points: Points, key: str, title: str) -> _Column:
    name, unit = _heading(title)
    name = name._replace(tex=name.tex.replace(r"R\_avg", r"$R_\mathrm{avg}$"))
    texts = (
        plus_minus(row, key, point["power_units"], rounded=True)
        for point in points
        for row in point["schemes"].values()
    )
    return [name, unit, *(_Cell(text, _number(text)) for text in texts)]


def _key_headings(keys: list[str]) -> list[str]:
    """In words, unless two keys would then read the same."""
    titles = [key_title(key) for key in keys]
    if len({*titles, "scheme"}) > len(titles):
        return titles
    return list(short_keys(keys).values())


def _notes(points: Points, metrics: Collection[str], status: str) -> list[str]:
    first = points[0]
    confidences = [point["confidence"] for point in points]
    notes = list(dict.fromkeys(each["note"] for each in confidences))
    notes.append("After each value stands the longer side of its interval, where there is one.")
    if len(first["users"]) < first["users_logged"]:
        notes.append(f"Only {len(first['users'])} users count, so sums are their part.")
    if status != "complete":
        notes.append("The run is unfinished: only its written slots count.")
    notes += [EFFICIENCY] * ("spectral_efficiency" in metrics)
    notes += unranked_notes(unranked_in(points), metrics)
    return notes + withheld_notes(confidences, metrics) + starving_notes(points)


def _one_line(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text).strip()


def _text(text: str) -> str:
    """At a row's start, a bracket or a star would be read as an option of the last row's end."""
    escaped = as_tex(_one_line(text))
    return "{}" * escaped.startswith(("[", "*")) + escaped


def _number(text: str) -> str:
    if not text[-1].isdigit():
        return text.replace("-", "--")
    parts = text.split(" ±")
    return "$" + r" \pm ".join(map(_power_of_ten, parts)) + "$"


def _power_of_ten(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return rf"{digits} \cdot 10^{{{int(exponent)}}}" if exponent else digits


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
