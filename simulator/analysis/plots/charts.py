"""The kinds of chart, as plain data. Pictures, pgfplots tables and the report all show these."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from simulator.analysis.labels import Rows
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.palette import Look
from simulator.analysis.wording import in_units
from simulator.arrays import Real


@dataclass(frozen=True)
class Curve:
    label: str
    look: Look
    #: `x` and `y`, and with confidence intervals `y_low` and `y_high` and perhaps those of x.
    #: Only x may be text. A stack also has each column's `user`.
    columns: dict[str, Any]
    #: What each point stands for.
    notes: list[str] | None = None
    #: A line without markers, whatever the chart's kind.
    plain: bool = False
    #: What y is, where the chart's label does not fit this curve.
    y_label: str = ""


@dataclass(frozen=True)
class Curves:
    x_label: str
    y_label: str
    curves: list[Curve]
    #: `points` are joined and `scatter` is not. A `step` holds each value until the next x, and a
    #: `tail` since the previous x. Only the report can `stack` curves.
    kind: Literal["line", "step", "tail", "points", "scatter", "stack"] = "line"
    #: The axes, of "xy", that are logarithmic unless that hides a point.
    log: str = ""
    y_range: tuple[float, float] | None = None
    #: Whether joined points show their confidence intervals as a band, in place of bars.
    bands: bool = False
    #: An area behind the curves, with an axis of its own on the right.
    backdrop: Curve | None = None

    @property
    def x_names(self) -> list[str]:
        """The values of an x axis that is text."""
        every = (x for curve in self.curves for x in curve.columns["x"])
        return list(dict.fromkeys(x for x in every if isinstance(x, str)))

    def is_logarithmic(self, side: str) -> bool:
        if side not in self.log or (side == "x" and self.x_names):
            return False
        values = np.array([value for curve in self.curves for value in curve.columns[side]], float)
        values = values[np.isfinite(values)]
        return bool(values.size and values.min() > 0)


@dataclass(frozen=True)
class UserMaps:
    """For each scheme, a value by user and time or, without `edges_s`, by pair of users."""

    label: str
    x_label: str
    edges_s: Real | None
    users: np.ndarray  # from the top row down
    values: dict[str, Real]  # (span or place in `users`, place in `users`)


@dataclass(frozen=True)
class CellMaps:
    label: str
    ground: Ground
    users: np.ndarray
    x: Real  # (moment, user)
    y: Real
    rates: dict[str, Real]


@dataclass(frozen=True)
class MastMaps:
    """For each scheme, how often each mast serves one user."""

    label: str
    ground: Ground
    x: Real  # (moment, 1)
    y: Real
    shares: dict[str, Real]


@dataclass(frozen=True)
class BandMaps:
    """For each scheme, whom one cell serves in each sub-band of some consecutive slots."""

    slot_label: str
    first_slot: int
    users: np.ndarray  # strongest first
    served: dict[str, Real]  # (slot, sub-band, beam): a place in `users`, or NaN


Chart = Curves | UserMaps | CellMaps | MastMaps | BandMaps


def with_bands(chart: Chart, bands: bool) -> Chart:
    return replace(chart, bands=bands) if isinstance(chart, Curves) else chart


def metric_columns(side: str, key: str, rows: Rows, power_units: str) -> dict[str, Real]:
    """One metric of some schemes' summaries, in its label's unit; NaN where there is none."""
    values = np.array([in_units(row, key, power_units) for row in rows]).T
    return dict(zip((side, f"{side}_low", f"{side}_high"), values, strict=True))
