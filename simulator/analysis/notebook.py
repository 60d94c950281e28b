"""How a log or a sweep shows in a notebook."""

from html import escape
from typing import Any

_MOST_ROWS = 40
_TITLES = {
    "average_throughput": "throughput (bit/s/Hz)",
    "leakage_per_user": "leakage per user",
    "jain": "Jain's index",
}


def _figure(figures: dict[str, Any], key: str) -> str:
    interval = figures[f"{key}_ci95"]
    bounds = "[{:.4g}, {:.4g}]".format(*interval) if interval else "(no interval)"
    return f"{figures[key]:.4g} {bounds}"


def _row(tag: str, cells: list[Any]) -> str:
    # A span of its own keeps MathJax from pairing a dollar sign with another.
    texts = (escape(str(cell)).replace("$", "<span>$</span>") for cell in cells)
    return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"


def as_html(title: str, summary: dict[str, Any]) -> str:
    points = summary.get("points", [summary])
    keys = list(dict.fromkeys(key for point in points for key in point.get("swept", {})))
    rows = [
        [*(point["swept"].get(key, "") for key in keys), name, *(_figure(f, k) for k in _TITLES)]
        for point in points
        for name, f in point["schemes"].items()
    ]
    notes = list(dict.fromkeys(point["confidence"]["note"] for point in points))
    if len(rows) > _MOST_ROWS:
        notes.append(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    if summary["status"] != "complete":
        notes.insert(0, "This run is unfinished: only its written slots count.")
    head = _row("th", [*keys, "scheme", *_TITLES.values()])
    body = "".join(_row("td", row) for row in rows[:_MOST_ROWS])
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><code>{escape(title)}</code>'
        f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        f"<p>{escape(' '.join(notes))}</p></div>"
    )
