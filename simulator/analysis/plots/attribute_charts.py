"""A chart over time for each attribute that users' schemes have logged."""

from simulator.analysis.attributes import LOGGED, attribute_paths
from simulator.analysis.plots.charts import Curve, Curves
from simulator.analysis.plots.view import View
from simulator.analysis.statistics.series import attribute_means
from simulator.analysis.wording import count
from simulator.log.reader import LogReader


def attribute_charts(view: View) -> dict[str, Curves]:
    """By the figure's name. Schemes that log the same attribute share its chart."""
    log = view.log
    spans = view.fine_spans
    curves: dict[str, list[Curve]] = {}
    for scheme, label in view.labels.items():
        for name, path in attribute_paths(log, scheme).items():
            means, _ = attribute_means(log, path, spans)
            columns = {"x": spans.centres_s, "y": means}
            curves.setdefault(name, []).append(Curve(label, view.looks[scheme], columns))
    in_drop = f" in drop {view.drop}" * (log.drops > 1)
    x_label = f"time{in_drop} (s), in means of {count(spans.width, 'slot')}"
    return {
        LOGGED + name: Curves(x_label, attribute_title(log, name), each)
        for name, each in curves.items()
    }


def attribute_title(log: LogReader, name: str) -> str:
    places = " and ".join(["cells"] * (log.cells > 1) + ["sub-bands"] * (log.subbands > 1))
    return f"{name}, mean over {places}" if places else name
