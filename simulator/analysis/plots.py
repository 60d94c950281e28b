"""Writing a log's or a sweep's figures: as pictures, or as tables for pgfplots."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simulator.analysis.charts import CHART_NAME, Chart, Curves, UserMaps, log_charts, sweep_charts
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.errors import InputError
from simulator.log.kinds import FIGURE, FIGURE_TABLE, figure_mark
from simulator.log.outputs import Named, Outputs, folder_named, is_ours

FORMATS = ("png", "pdf", "svg")


def _charts(result: Log | Sweep) -> dict[str, Chart]:
    return dict(sweep_charts(result) if isinstance(result, Sweep) else log_charts(result._read()))


def _named_like(folder: Path, ending: str) -> list[Path]:
    """The files that have a figure's name, with an ending that fits this pattern."""
    return sorted(p for p in folder.glob("*") if re.fullmatch(CHART_NAME + ending, p.name))


def plot(
    result: Log | Sweep, named: Named | None = None, formats: Sequence[str] = FORMATS
) -> list[Path]:
    import matplotlib

    from simulator.analysis.drawing import draw, style

    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(
            f"{unknown[0]} is no format of a figure. Choose from {', '.join(FORMATS)}."
        )
    default, status = result._beside("_plots"), result.status
    folder = default if named is None else folder_named(named, "the figures")
    charts, written = _charts(result), []
    with (
        Outputs(inputs_of(result), replace=True).together(folder) as outputs,
        matplotlib.rc_context(style()),
        warnings.catch_warnings(record=True) as caught,
    ):
        older = [path for path in _named_like(folder, r"\.\w+") if path.stem not in charts]
        for path in older if named is None else ():  # a chosen folder may serve several logs
            outputs.retire(path, FIGURE)
        for name, chart in charts.items():
            figure = draw(chart)
            if status != "complete":
                figure.text(0.01, 0.005, "unfinished run", color="#D55E00", size=6, va="bottom")
            for suffix in formats:
                written.append(path := folder / f"{name}.{suffix}")
                mark = {"Software" if suffix == "png" else "Creator": figure_mark(path)}
                figure.savefig(outputs.draft(path, FIGURE), format=suffix, metadata=mark)
                figure.set_layout_engine("none")  # once is enough
    if left := dict.fromkeys(path.stem for path in older if is_ours(path, FIGURE)):
        warnings.warn(f"{folder} also holds older figures: {', '.join(left)}.", stacklevel=2)
    no_glyph = "no installed font has all letters of a scheme's name. Install Noto Sans CJK."
    for message in {no_glyph if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        warnings.warn(message, stacklevel=2)
    return written


def write_figure_tables(result: Log | Sweep, named: Named, force: bool = False) -> list[Path]:
    """One table for each curve or panel, `<figure>_<number>.dat`. A comment says which it is."""
    folder = folder_named(named, "the figures' tables")
    tables = {
        folder / f"{name}_{number}.dat": table
        for name, chart in _charts(result).items()
        for number, table in enumerate(_tables(chart), 1)
    }
    with Outputs(inputs_of(result), force).together(folder) as outputs:
        for path in _named_like(folder, r"_\d+\.dat"):
            if path not in tables:
                outputs.retire(path, FIGURE_TABLE)
        for path, (comment, columns) in tables.items():
            rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
            lines = [f"# {comment}", " ".join(columns), *(" ".join(map(_cell, r)) for r in rows)]
            outputs.draft(path, FIGURE_TABLE).write_bytes("\n".join([*lines, ""]).encode())
    return list(tables)


def _tables(chart: Chart) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(chart, Curves):
        for curve in chart.curves:
            yield f"{curve.label}; x: {chart.x_label}; y: {chart.y_label}", curve.columns
    elif isinstance(chart, UserMaps):
        centres, ranks = (chart.edges_s[1:] + chart.edges_s[:-1]) / 2, np.arange(chart.users.size)
        time, rank = np.tile(centres, ranks.size), ranks.repeat(centres.size)
        for scheme, values in chart.values.items():
            comment = f"{scheme}; x: {chart.time_label}; y: rank by gain; z: {chart.label}"
            columns = {"x": time, "y": rank + 1, "z": values.T.ravel(), "user": chart.users[rank]}
            yield f"{comment}; mesh/cols={centres.size}", columns
    else:
        for scheme, rate in chart.rates.items():
            columns = {"x": chart.x[-1], "y": chart.y[-1], "z": rate, "user": np.arange(rate.size)}
            yield f"{scheme}; x, y: last position (m); z: mean rate (bit/s/Hz)", columns


def _cell(value: Any) -> str:
    """Text is one word that TeX does not interpret."""
    return re.sub(r"[^\w.,+-]|_", "-", value) or "-" if isinstance(value, str) else repr(value)
