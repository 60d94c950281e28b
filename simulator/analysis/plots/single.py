"""One figure by its name, for `log.plot` and `sweep.plot`."""

from typing import Any

import matplotlib
from matplotlib.axes import Axes

from simulator.analysis.labels import metrics_in
from simulator.analysis.plots.charts import Chart, with_bands
from simulator.analysis.plots.drawing import draw
from simulator.analysis.plots.log_charts import log_chart
from simulator.analysis.plots.style import style
from simulator.analysis.plots.sweep_charts import Points, SweepCharts, every_row, swept_keys
from simulator.analysis.plots.view import View
from simulator.errors import InputError
from simulator.scenario.fields import nearest


def log_figure(view: View, name: str, ax: Axes | None) -> Axes:
    return _shown(log_chart(view, name), ax)


def sweep_figure(points: Points, name: str, key: str | None, ax: Axes | None, bands: bool) -> Axes:
    known = [*metrics_in(every_row(points)), "rate_and_leakage"]
    if name not in known:
        raise InputError(f'"{name}" is no figure of this sweep. {nearest(name, known)}')
    keys = swept_keys(points) if key is None else list(points[0]["swept"])
    if key not in keys and (key is not None or len(keys) > 1):
        raise InputError(f"`by` must name the swept key on the x axis. Choose from {keys}.")
    charts = SweepCharts(points, key or keys[0])
    if not (chart := charts.overlaid(charts.views, name)).curves:
        raise InputError(f'"{name}" has no value at any point of this sweep. Choose another.')
    return _shown(with_bands(chart, bands), ax)


def _shown(chart: Chart, ax: Axes | None) -> Axes:
    """The caller's axes keep their style. A new figure is pyplot's, so that it can be shown."""
    if ax is not None:
        return draw(chart, ax)
    from matplotlib import pyplot

    # The first figure loads the backend, whose settings must outlast the context below.
    pyplot.close(pyplot.figure())
    with matplotlib.rc_context(style()):
        axis = draw(chart, None, pyplot.figure)
        figure: Any = axis.figure
        figure.draw_without_rendering()  # ticks take their style when they are first drawn
    return axis
