"""Charts of curves and points, as the plain data that `charts.js` draws."""

from typing import Any

import numpy as np

from simulator.analysis import series
from simulator.analysis.palette import Look
from simulator.analysis.report.packing import listed

Curve = dict[str, Any]
Chart = dict[str, Any]


def curve(name: str, look: Look, notes: list[str] | None = None, **columns: Any) -> Curve:
    """Columns are `x` and `y`, and perhaps `x_low`, `x_high`, `y_low` and `y_high`."""
    numbers = {key: listed(values) for key, values in columns.items()}
    return {"name": name, "notes": notes, **look._asdict(), **numbers}


def chart(x_label: str, y_label: str, curves: list[Curve], mode: str, **options: Any) -> Chart:
    """`mode` is plotly's. Options: `x_log`, `y_log`, `step`, `y_range` and `x_names`."""
    return {"x_label": x_label, "y_label": y_label, "curves": curves, "mode": mode, **options}


def spans_decades(curves: list[Curve], column: str) -> bool:
    return series.spans_decades(np.array([v for each in curves for v in each[column]], float))
