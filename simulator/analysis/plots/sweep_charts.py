"""The charts of a sweep: its points' metrics against a swept key."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from simulator.analysis.labels import COST, HEADLINE, LABELS, Rows, arranged, plane
from simulator.analysis.plots.charts import Curve, Curves, metric_columns
from simulator.analysis.plots.keys import key_title, setting
from simulator.analysis.plots.palette import Look, look_at, looks
from simulator.analysis.statistics.best import Best
from simulator.analysis.statistics.load import follows
from simulator.analysis.statistics.summary import OVER_SELECT
from simulator.analysis.wording import in_units, unfinished_bits, unranked_in

#: Of a sweep's summary.
Points = Sequence[dict[str, Any]]
_MOST_LINES = 24


def value_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _is_geometric(values: Sequence[Any]) -> bool:
    """Whether the steps are clearly more even as ratios than as differences."""
    x = np.unique(values)
    if x.size < 3 or x[0] <= 0:
        return False
    ratios, steps = np.diff(np.log(x)), np.diff(x)
    return bool(1.2 * ratios.max() / ratios.min() < steps.max() / steps.min())


def swept_keys(points: Points) -> list[str]:
    """The keys that can be an x axis. Of those that move as one, the first stands for all."""
    every = list(points[0]["swept"]) if points else []
    keys: list[str] = []
    for key in every:
        varies = len({value_text(point["swept"][key]) for point in points}) > 1
        if varies and not any(follows(points, key, k) and follows(points, k, key) for k in keys):
            keys.append(key)
    return keys or every[:1]


def scheme_looks(points: Points) -> dict[str, Look]:
    """Of all the logs' schemes, whichever are shown."""
    return looks(list(dict.fromkeys(name for point in points for name in point["labels"])))


def scheme_labels(points: Points) -> dict[str, str]:
    return {name: point["labels"][name] for point in points for name in point["schemes"]}


def every_row(points: Points) -> Rows:
    return [metrics for point in points for metrics in point["schemes"].values()]


def headline_metrics(points: Points) -> list[list[str]]:
    """Where R_avg ranks nothing, the sum rate stands for it."""
    wanted = HEADLINE - ({"average_throughput"} & unranked_in(points).keys())
    return arranged(every_row(points), wanted, any(point["packet_traffic"] for point in points))


def charted_metrics(points: Points) -> list[str]:
    return [key for key in chain(*headline_metrics(points)) if key != COST]


class SweepCharts:
    """Charts along one swept key. A view is one combination of the other keys' values, as text."""

    def __init__(self, points: Points, key: str) -> None:
        self._key, self._looks = key, scheme_looks(points)
        self._labels = scheme_labels(points)
        self._power_units = points[0]["power_units"]
        self._cells = max(point["cells"] for point in points)
        # Along a curve over `select`, dividing by it would make fewer users look better.
        by_select = any(each.endswith(".select") for each in points[0]["swept"])
        self._plane = plane(every_row(points), [*unranked_in(points), *OVER_SELECT * by_select])
        others = [other for other in swept_keys(points) if not follows(points, other, key)]
        numeric = all(type(point["swept"][key]) in (int, float) for point in points)
        self._geometric = numeric and _is_geometric([point["swept"][key] for point in points])
        #: By view and scheme: each point's x and metrics.
        self._lines: dict[str, dict[str, list[tuple[Any, dict[str, Any]]]]] = {}
        for point in sorted(points, key=lambda p: p["swept"][key]) if numeric else points:
            x = point["swept"][key] if numeric else value_text(point["swept"][key])
            view = ", ".join(setting(other, value_text(point["swept"][other])) for other in others)
            for scheme, metrics in point["schemes"].items():
                self._lines.setdefault(view, {}).setdefault(scheme, []).append((x, metrics))
        self.views = list(self._lines)

    def against(self, view: str, metric: str) -> Curves:
        if metric == "rate_and_leakage":
            return self.rate_and_leakage(view)
        labels = key_title(self._key), self._title(metric) + self._without_leakage(metric)
        log = "x" * self._geometric + "y" * LABELS[metric].logarithmic
        return Curves(*labels, self._curves(view, {"y": metric}), "points", log)

    def rate_and_leakage(self, view: str) -> Curves:
        x_label, y_label = map(self._title, self._plane.values())
        return Curves(x_label, y_label, self._curves(view, self._plane), "points")

    def overlaid(self, views: list[str], metric: str) -> Curves:
        """Several views in one chart, in which no two curves look alike."""
        curves = []
        for view in views:
            chart = self.against(view, metric)
            for curve in chart.curves:
                label = ", ".join(filter(None, (curve.label, view)))
                curves.append(replace(curve, label=label, look=self._look(curve.look, view)))
        return replace(chart, curves=curves)

    def _look(self, own: Look, view: str) -> Look:
        """A scheme keeps its colour, where that tells it from others. Markers tell the views."""
        if len(self.views) == 1:
            return own
        schemes = [self._looks[name] for name in self._labels]
        if 1 < len(schemes) == len({look.colour for look in schemes}):
            return look_at(self.views.index(view))._replace(colour=own.colour)
        return look_at(self.views.index(view) * len(schemes) + schemes.index(own))

    def _title(self, metric: str) -> str:
        return LABELS[metric].title(self._power_units, self._cells)

    def _without_leakage(self, metric: str) -> str:
        """A scheme that leaks to nobody has no value in dB, and so no curve."""
        if "leakage" not in metric:
            return ""
        lines = [each for view in self._lines.values() for each in view.items()]
        drawn = {name for name, line in lines for _, row in line if self._has(row, {"y": metric})}
        absent = [label for name, label in self._labels.items() if name not in drawn]
        return f"; no value for {', '.join(absent)}" * bool(absent)

    def _has(self, row: dict[str, Any], axes: dict[str, str]) -> bool:
        return not any(np.isnan(in_units(row, key, self._power_units)[0]) for key in axes.values())

    def _curves(self, view: str, axes: dict[str, str]) -> list[Curve]:
        """`axes` gives the metric of each side. Without one, x is the swept key."""
        curves = []
        for scheme, line in self._lines[view].items():
            if any(self._has(row, axes) for _, row in line):
                swept, rows = map(list, zip(*line, strict=True))
                columns: dict[str, Any] = {"x": swept}
                for side, metric in axes.items():
                    columns |= metric_columns(side, metric, rows, self._power_units)
                notes = [setting(self._key, str(x)) for x in swept]
                delay = axes["y"].startswith("delay_")
                label = self._labels[scheme] + (f" ({unfinished_bits(rows)})" if delay else "")
                curves.append(Curve(label, self._looks[scheme], columns, notes))
        return curves


def sweep_charts(points: Points, also: Sequence[str] = ()) -> Iterator[tuple[str, Curves]]:
    """Each headline metric, and `also` these, against each swept key.

    Too many lines are spread over several charts.
    """
    per_chart = max(_MOST_LINES // len(scheme_labels(points)), 1)
    for key in swept_keys(points):
        charts, words = (
            SweepCharts(points, key),
            re.sub(r"\W+", "_", key, flags=re.ASCII).strip("_"),
        )
        for metric in dict.fromkeys([*charted_metrics(points), *also]):
            for part, first in enumerate(range(0, len(charts.views), per_chart), 1):
                chart = charts.overlaid(charts.views[first : first + per_chart], metric)
                if chart.curves:
                    yield (
                        f"{metric}_by_{words}" + f"_{part}" * (len(charts.views) > per_chart),
                        chart,
                    )


def best_charts(
    points: Points, best: Best, also: Sequence[str] = ()
) -> Iterator[tuple[str, Curves]]:
    """The best points against the other keys. Without any, each is a marker where it lies."""
    over = best.keys(points)
    chosen = best.among(points)
    others = [key for key in swept_keys(points) if key not in over]
    for point in chosen if others else ():
        point["swept"] = {key: value for key, value in point["swept"].items() if key not in over}
    choice = " and ".join(best.over)
    for name, chart in sweep_charts(chosen, [best.metric, *also]):
        x_label = f"{chart.x_label}, each scheme at its best" + f" {choice}" * bool(others)
        yield f"{name}_at_best", replace(chart, x_label=x_label)
