"""A sweep's summaries as lines: one figure against one swept key."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from simulator.analysis.labels import FIGURES
from simulator.arrays import Real

Points = Sequence[dict[str, Any]]


class Line(NamedTuple):
    scheme: str
    rest: str  # the other swept keys' values, as text
    x: list[Any]  # rising numbers, or text
    y: Real  # in the unit of the figure's label; NaN where there is none, like the next two
    low: Real
    high: Real


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _follows(points: Points, key: str, leader: str) -> bool:
    """Whether the leader's value tells the key's."""
    pairs = {(value_text(p["swept"][leader]), value_text(p["swept"][key])) for p in points}
    return len(pairs) == len(dict(pairs))


def swept_keys(points: Points) -> list[str]:
    """The keys that can be an x axis. Of those that move as one, the first stands for all."""
    every = list(points[0]["swept"]) if points else []
    keys: list[str] = []
    for key in every:
        varies = len({value_text(point["swept"][key]) for point in points}) > 1
        if varies and not any(_follows(points, key, k) and _follows(points, k, key) for k in keys):
            keys.append(key)
    return keys or every[:1]


def sweep_lines(points: Points, x_key: str, figure: str) -> list[Line]:
    """A line for each scheme and each combination of the keys that x does not decide."""
    others = [key for key in swept_keys(points) if not _follows(points, key, x_key)]
    numeric = all(type(point["swept"][x_key]) in (int, float) for point in points)
    rows: dict[tuple[str, str], list[tuple[Any, ...]]] = {}
    for point in sorted(points, key=lambda p: p["swept"][x_key]) if numeric else points:
        x = point["swept"][x_key] if numeric else value_text(point["swept"][x_key])
        rest = ", ".join(f"{key} = {value_text(point['swept'][key])}" for key in others)
        for scheme, figures in point["schemes"].items():
            if figure in figures:
                low, high = figures.get(f"{figure}_ci95") or (None, None)
                rows.setdefault((scheme, rest), []).append((x, figures[figure], low, high))
    lines = []
    for (scheme, rest), found in rows.items():
        values = np.array([row[1:] for row in found], float).T * FIGURES[figure].factor
        lines.append(Line(scheme, rest, [row[0] for row in found], *values))
    return lines
