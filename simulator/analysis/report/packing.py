"""Arrays and charts as the page's scripts read them."""

import base64
from typing import Any

import numpy as np

from simulator.analysis.plots.charts import BandMaps, Curves
from simulator.arrays import Real

_STEPS = 65533  # the codes 0 and 1 stand for NaN and zero
#: Packed values that a page may hold. In base64 they take 4 MB, beside plotly's 4.8 MB.
BUDGET = 1_500_000


def pack(values: Real) -> dict[str, Any]:
    """Non-negative values in 16 bits each, evenly in the logarithm from the least to the most.

    The relative error is at most ln(most / least) / 131066: 0.02% over twelve decades.
    """
    positive = values > 0
    codes = np.where(np.isnan(values), 0, 1).astype("<u2")
    least = most = 1.0
    if positive.any():
        found = values[positive]
        least, most = float(found.min()), float(found.max())
        step = (np.log(most) - np.log(least)) / _STEPS or 1.0
        codes[positive] = 2 + np.rint((np.log(found) - np.log(least)) / step)
    return {"least": least, "most": most, "codes": base64.b64encode(codes.tobytes()).decode()}


def listed(values: Any) -> list[float | None]:
    """Eight digits each, and None for what is not finite."""
    return [float(f"{v:.8g}") if np.isfinite(v) else None for v in np.asarray(values, float)]


def pack_bands(chart: BandMaps) -> dict[str, Any]:
    """For each scheme, rows of (sub-band, beam) and a column for each slot."""
    rows = (grid.reshape(len(grid), -1).T for grid in chart.served.values())
    return {
        "slot_label": chart.slot_label,
        "first_slot": chart.first_slot,
        "users": chart.users.tolist(),
        "beams": [grid.shape[2] for grid in chart.served.values()],
        "places": [np.nan_to_num(each, nan=-1).astype(int).tolist() for each in rows],
    }


def pack_curves(chart: Curves) -> dict[str, Any]:
    """For curves.js, in plotly's words. Text on the x axis becomes its place."""
    names, curves = chart.x_names, []
    for curve in chart.curves:
        columns = dict(curve.columns)
        if names:
            columns["x"] = [names.index(x) for x in columns["x"]]
        if len(columns["x"]):
            numbers = {key: listed(values) for key, values in columns.items()}
            named: dict[str, Any] = {
                "name": curve.label,
                "notes": curve.notes,
                "plain": curve.plain,
                "y_label": curve.y_label,
            }
            curves.append(named | curve.look._asdict() | numbers)
    marked = chart.kind == "points" or any(len(curve["x"]) == 1 for curve in curves)
    return {
        "x_label": chart.x_label,
        "y_label": chart.y_label,
        "curves": curves,
        "mode": "markers" if names or chart.kind == "scatter" else "lines" + "+markers" * marked,
        "step": {"step": "hv", "tail": "vh"}.get(chart.kind),
        "x_log": chart.is_logarithmic("x"),
        "y_log": chart.is_logarithmic("y"),
        "x_names": names or None,
        "y_range": chart.y_range,
    }
