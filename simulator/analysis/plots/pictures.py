"""Writing a log's or a sweep's charts as pictures."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simulator.analysis.attributes import LOGGED
from simulator.analysis.labels import LABELS
from simulator.analysis.plots.charts import Chart
from simulator.analysis.plots.log_charts import PICTURES, log_charts
from simulator.analysis.plots.sweep_charts import sweep_charts
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.errors import InputError
from simulator.log.kinds import FIGURE, figure_mark
from simulator.log.outputs import Named, Outputs, folder_named, is_ours

FORMATS = ("png", "pdf", "svg")
#: A pattern that fits the name of every chart.
CHART_NAME = rf"({'|'.join(PICTURES)}|{LOGGED}\w+|({'|'.join(LABELS)})_by_\w+)"


def charts_of(result: Log | Sweep, **options: Any) -> dict[str, Chart]:
    """`options` are those of `summary`."""
    if isinstance(result, Sweep):
        return dict(sweep_charts(result._point_summaries(**options)))
    return dict(log_charts(result._view(**options)))


def named_like_charts(folder: Path, ending: str) -> list[Path]:
    """The files that have a chart's name, with an ending that fits this pattern."""
    return sorted(p for p in folder.glob("*") if re.fullmatch(CHART_NAME + ending, p.name))


def plot(
    result: Log | Sweep,
    named: Named | None = None,
    formats: Sequence[str] = FORMATS,
    **options: Any,
) -> list[Path]:
    import matplotlib

    from simulator.analysis.plots.drawing import draw
    from simulator.analysis.plots.style import style

    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(
            f"{unknown[0]} is no format of a figure. Choose from {', '.join(FORMATS)}."
        )
    default, status = result._beside("_plots"), result.status
    folder = default if named is None else folder_named(named, "the figures")
    charts, paths = charts_of(result, **options), []
    with (
        Outputs(inputs_of(result), replace=True).together(folder) as outputs,
        matplotlib.rc_context(style()),
        warnings.catch_warnings(record=True) as caught,
    ):
        older = [path for path in named_like_charts(folder, r"\.\w+") if path.stem not in charts]
        for path in older if named is None else ():  # a chosen folder may serve several logs
            outputs.retire(path, FIGURE)
        for name, chart in charts.items():
            figure: Any = draw(chart).figure
            if status != "complete":
                figure.text(0.01, 0.005, "unfinished run", color="#D55E00", size=6, va="bottom")
            for suffix in formats:
                paths.append(path := folder / f"{name}.{suffix}")
                mark = {"Software" if suffix == "png" else "Creator": figure_mark(path)}
                figure.savefig(outputs.draft(path, FIGURE), format=suffix, metadata=mark)
                figure.set_layout_engine("none")  # once is enough
    if left := dict.fromkeys(path.stem for path in older if is_ours(path, FIGURE)):
        warnings.warn(f"{folder} also holds older figures: {', '.join(left)}.", stacklevel=2)
    no_glyph = "no installed font has all letters of a scheme's name. Install Noto Sans CJK."
    for message in {no_glyph if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        warnings.warn(message, stacklevel=2)
    return paths
