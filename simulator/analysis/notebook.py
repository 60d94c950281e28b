"""How a log or a sweep shows in a notebook."""

from html import escape
from typing import Any

from simulator.analysis.labels import LABELS, LEADING, NETWORK_NOTE, arranged
from simulator.analysis.wording import (
    cell,
    starving_notes,
    unranked_in,
    unranked_notes,
    withheld_notes,
)

_MOST_ROWS = 40


def _text(metrics: dict[str, Any], key: str, power_units: str) -> str:
    value, interval, _ = cell(metrics, key, power_units)
    return f"{value} ({interval})" if interval else value


def _row(tag: str, cells: list[Any]) -> str:
    # A span of its own keeps MathJax from pairing a dollar sign with another.
    texts = (escape(str(text)).replace("$", "<span>$</span>") for text in cells)
    return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"


def as_html(title: str, summary: dict[str, Any]) -> str:
    points = summary.get("points", [summary])
    keys = list(dict.fromkeys(key for point in points for key in point.get("swept", {})))
    every = [metrics for point in points for metrics in point["schemes"].values()]
    groups = arranged(every, LEADING, any(point["packet_traffic"] for point in points))
    shown = [key for group in groups for key in group]
    rows = [
        [point["swept"].get(key, "") for key in keys]
        + [point["labels"][name], *(_text(metrics, key, point["power_units"]) for key in shown)]
        for point in points
        for name, metrics in point["schemes"].items()
    ]
    notes = list(dict.fromkeys(point["confidence"]["note"] for point in points))
    notes += [NETWORK_NOTE] * any(point["cells"] > 1 for point in points)
    notes += withheld_notes((point["confidence"] for point in points), shown)
    notes += unranked_notes(unranked_in(points), shown) + starving_notes(points)
    if len(rows) > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    if summary["status"] != "complete":
        notes.insert(0, "This run is unfinished: only its written slots count.")
    titles = [LABELS[key].title(points[0]["power_units"]) for key in shown]
    head = _row("th", [*keys, "scheme", *titles])
    body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><code>{escape(title)}</code>'
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        f"<p>{escape(' '.join(notes))}</p></div>"
    )
