"""Writing a log's or a sweep's charts as pictures."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from simulator.analysis.attributes import LOGGED
from simulator.analysis.labels import LABELS
from simulator.analysis.plots.charts import Chart, with_bands
from simulator.analysis.plots.log_charts import PICTURES, log_chart, log_charts
from simulator.analysis.plots.sweep_charts import best_charts, sweep_charts
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.analysis.statistics.best import Best
from simulator.errors import InputError
from simulator.log.kinds import FIGURE, figure_mark
from simulator.log.outputs import Named, Outputs, folder_named, is_ours
from simulator.scenario.fields import nearest

FORMATS = ("png", "pdf", "svg")
#: What a sweep can draw along a swept key.
_SWEPT = (*LABELS, "rate_and_leakage")
#: A pattern that fits the name of every chart.
CHART_NAME = rf"({'|'.join(PICTURES)}|{LOGGED}\w+|({'|'.join(_SWEPT)})_by_\w+)"


def charts_of(
    result: Log | Sweep, figures: Sequence[str] = (), best: Best | None = None, **options: Any
) -> dict[str, Chart]:
    """All, or those that `figures` names. `options` are those of `summary`."""
    charts: dict[str, Chart]
    if isinstance(result, Log):
        if best:
            raise InputError(f"{result.path} is one log, and --best needs a sweep's folder.")
        view = result._view(**options)
        return {name: log_chart(view, name) for name in figures} or dict(log_charts(view))
    points = result._point_summaries(**options)
    also = [key for key in _SWEPT if any(name.startswith(f"{key}_by_") for name in figures)]
    also += [name for name in figures if name in _SWEPT]
    charts = dict(best_charts(points, best, also) if best else sweep_charts(points, also))
    chosen: dict[str, Chart] = {}
    for name in figures:  # a metric's name stands for its charts against every key
        found = {key: chart for key, chart in charts.items() if name in (key, key.split("_by_")[0])}
        if not found:
            raise InputError(f'"{name}" is no figure of this sweep. {nearest(name, charts)}')
        chosen |= found
    return chosen or charts


def named_like_charts(folder: Path, ending: str) -> list[Path]:
    """The files that have a chart's name, with an ending that fits this pattern."""
    return sorted(p for p in folder.glob("*") if re.fullmatch(CHART_NAME + ending, p.name))


def plot(
    result: Log | Sweep,
    named: Named | None = None,
    formats: Sequence[str] = FORMATS,
    *,
    figures: Sequence[str] = (),
    bands: bool = False,
    best: Best | None = None,
    **options: Any,
) -> list[Path]:
    from simulator.analysis.plots.drawing import draw

    check_formats(formats)
    default, status = result._beside("_plots"), result.status
    folder = default if named is None else folder_named(named, "the figures")
    charts, paths = charts_of(result, figures, best, **options), []
    with drawing_into(folder, inputs_of(result)) as outputs:
        others = [] if figures or best else named_like_charts(folder, r"\.\w+")
        older = [path for path in others if path.stem not in charts]
        for path in older if named is None else ():  # a chosen folder may serve several logs
            outputs.retire(path, FIGURE)
        for name, chart in charts.items():
            figure: Any = draw(with_bands(chart, bands)).figure
            if status != "complete":
                figure.text(0.01, 0.005, "unfinished run", color="#D55E00", size=6, va="bottom")
            paths += save(figure, outputs, [folder / f"{name}.{suffix}" for suffix in formats])
    if left := dict.fromkeys(path.stem for path in older if is_ours(path, FIGURE)):
        warnings.warn(f"{folder} also holds older figures: {', '.join(left)}.", stacklevel=2)
    return paths


def check_formats(formats: Sequence[str]) -> None:
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(
            f"{unknown[0]} is no format of a figure. Choose from {', '.join(FORMATS)}."
        )


@contextmanager
def drawing_into(folder: Path, inputs: Sequence[Path]) -> Iterator[Outputs]:
    """In the journal's style. Each of matplotlib's warnings is given once, at the end."""
    import matplotlib

    from simulator.analysis.plots.style import style

    with (
        Outputs(inputs, replace=True).together(folder) as outputs,
        matplotlib.rc_context(style()),
        warnings.catch_warnings(record=True) as caught,
    ):
        yield outputs
    no_glyph = "no installed font has all letters of a scheme's name. Install Noto Sans CJK."
    for message in {no_glyph if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        warnings.warn(message, stacklevel=2)


def save(figure: Any, outputs: Outputs, paths: list[Path]) -> list[Path]:
    """Once for each path, in the format of its ending."""
    for path in paths:
        mark = {"Software" if path.suffix == ".png" else "Creator": figure_mark(path)}
        figure.savefig(outputs.draft(path, FIGURE), format=path.suffix[1:], metadata=mark)
        figure.set_layout_engine("none")  # once is enough
    return paths
