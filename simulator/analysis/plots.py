"""Writing a log's or a sweep's figures: as pictures, or as tables for pgfplots."""

import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from simulator.analysis.charts import Chart, Curves, UserMaps, log_charts, sweep_charts
from simulator.analysis.results import Log, Sweep
from simulator.errors import InputError
from simulator.log.files import draft_of, write_atomically

FORMATS = ("png", "pdf", "svg")


def _charts(result: Log | Sweep, folder: Path) -> dict[str, Chart]:
    charts = dict(sweep_charts(result) if isinstance(result, Sweep) else log_charts(result._read()))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder} cannot be a folder: {error.strerror}. Choose another."
        ) from None
    return charts


def plot(
    result: Log | Sweep, folder: Path | None = None, formats: Sequence[str] = FORMATS
) -> list[Path]:
    import matplotlib

    from simulator.analysis.drawing import draw, style

    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(
            f"{unknown[0]} is no format of a figure. Choose from {', '.join(FORMATS)}."
        )
    folder, status = folder or result._beside("_plots"), result.status
    written = []
    with matplotlib.rc_context(style()), warnings.catch_warnings(record=True) as caught:
        for name, chart in _charts(result, folder).items():
            figure = draw(chart)
            if status != "complete":
                figure.text(0.01, 0.005, "unfinished run", color="#D55E00", size=6, va="bottom")
            for suffix in formats:
                written.append(folder / f"{name}.{suffix}")
                with draft_of(written[-1]) as draft:
                    figure.savefig(draft, format=suffix)
                figure.set_layout_engine("none")  # once is enough
    no_glyph = "no installed font has all letters of a scheme's name. Install Noto Sans CJK."
    for message in {no_glyph if "Glyph" in str(w.message) else str(w.message) for w in caught}:
        warnings.warn(message, stacklevel=2)
    return written


def write_figure_tables(result: Log | Sweep, folder: Path) -> list[Path]:
    """One table for each curve or panel, `<figure>_<number>.dat`. A comment says which it is."""
    written = []
    for name, chart in _charts(result, folder).items():
        for number, (comment, columns) in enumerate(_tables(chart), 1):
            rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
            lines = [
                f"# {comment}",
                " ".join(columns),
                *(" ".join(map(_cell, row)) for row in rows),
            ]
            written.append(folder / f"{name}_{number}.dat")
            write_atomically(written[-1], "\n".join([*lines, ""]).encode())
    return written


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
