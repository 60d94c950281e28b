"""The charts of one log. Each is built when it is asked for."""

from collections.abc import Iterator
from contextlib import suppress

from simulator.analysis.plots.attribute_charts import attribute_charts
from simulator.analysis.plots.charts import Chart
from simulator.analysis.plots.log_charts.causes import CauseCharts
from simulator.analysis.plots.log_charts.comparisons import ComparisonCharts
from simulator.analysis.plots.log_charts.in_space import SpaceCharts
from simulator.analysis.plots.log_charts.over_time import TimeCharts
from simulator.analysis.plots.view import View
from simulator.analysis.statistics.selection import NoSlotsError
from simulator.errors import InputError
from simulator.scenario.fields import nearest

#: The methods of `LogCharts` that `plot` draws, and what each needs.
PICTURES = {
    "rate_over_time": "a slot",
    "user_rate": "a slot",
    "fade": "a user who moves, and whose gain falls by 3 dB and recovers",
    "selection": "a user who is left out",
    "together": "users who are served at once, and one who is left out",
    "beam": "log.arrays = true, and a slot in which one mast serves the user",
    "leakage": "a scheme that leaks",
    "queues": "queues",
    "map": "a [cell]",
    "masts": "joint transmission in a [network]",
    "rate_and_leakage": "a scheme that leaks",
    "user_rates": "a slot",
    "sinr": "a user who is served",
    "streams": "users with several antennas",
    "fairness": "full buffers",
    "delay": "delivered packets",
    "error_by_age": "a channel that ages",
    "cell_load": "a network",
    "cell_rates": "a network",
    "subbands": "sub-bands",
}


def log_charts(view: View) -> Iterator[tuple[str, Chart]]:
    charts = LogCharts(view)
    for name in PICTURES:
        if chart := charts.named(name):
            yield name, chart
    yield from attribute_charts(view).items()


def log_chart(view: View, name: str) -> Chart:
    if name not in PICTURES:
        logged = attribute_charts(view)
        if name in logged:
            return logged[name]
        raise InputError(f'"{name}" is no figure of a log. {nearest(name, [*PICTURES, *logged])}')
    chart: Chart | None = getattr(LogCharts(view), name)()
    if not chart:
        raise InputError(f'{view.log.path} has no figure "{name}": it needs {PICTURES[name]}.')
    return chart


class LogCharts(TimeCharts, SpaceCharts, ComparisonCharts, CauseCharts):
    """A method for each chart. It gives None where the log has nothing to show."""

    def named(self, name: str) -> Chart | None:
        with suppress(NoSlotsError):  # statistics wait for the warm-up's end
            chart: Chart | None = getattr(self, name)()
            return chart
        return None
