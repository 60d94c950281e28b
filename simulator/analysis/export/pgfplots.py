"""The charts' data as tables for pgfplots."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from simulator.analysis.plots.charts import BandMaps, Chart, Curves, MastMaps, UserMaps
from simulator.analysis.plots.pictures import charts_of, named_like_charts
from simulator.analysis.results import Log, Sweep, inputs_of
from simulator.log.kinds import FIGURE_TABLE
from simulator.log.outputs import Named, Outputs, folder_named


def write_figure_tables(
    result: Log | Sweep, named: Named, force: bool = False, **options: Any
) -> list[Path]:
    """One table for each curve or panel, `<figure>_<number>.dat`. A comment says which it is."""
    folder = folder_named(named, "the figures' tables")
    tables = {
        folder / f"{name}_{number}.dat": table
        for name, chart in charts_of(result, **options).items()
        for number, table in enumerate(_tables(chart), 1)
    }
    with Outputs(inputs_of(result), force).together(folder) as outputs:
        for path in named_like_charts(folder, r"_\d+\.dat"):
            if path not in tables:
                outputs.retire(path, FIGURE_TABLE)
        for path, (comment, columns) in tables.items():
            rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
            lines = [
                "# " + " ".join(comment.splitlines()),
                " ".join(columns),
                *(" ".join(map(_cell, r)) for r in rows),
            ]
            outputs.draft(path, FIGURE_TABLE).write_bytes("\n".join([*lines, ""]).encode())
    return list(tables)


def _tables(chart: Chart) -> Iterator[tuple[str, dict[str, Any]]]:
    if isinstance(chart, Curves):
        for curve in chart.curves:
            yield f"{curve.label}; x: {chart.x_label}; y: {chart.y_label}", curve.columns
        if behind := chart.backdrop:
            yield f"right axis; x: {chart.x_label}; y: {behind.label}", behind.columns
    elif isinstance(chart, UserMaps):
        edges, ranks = chart.edges_s, np.arange(chart.users.size)
        across = ranks + 1 if edges is None else (edges[1:] + edges[:-1]) / 2
        x, rank = np.tile(across, ranks.size), ranks.repeat(across.size)
        x_label = "column, in the rows' order" if edges is None else chart.x_label
        for scheme, values in chart.values.items():
            comment = f"{scheme}; x: {x_label}; y: row; z: {chart.label}"
            columns = {"x": x, "y": rank + 1, "z": values.T.ravel(), "user": chart.users[rank]}
            yield f"{comment}; mesh/cols={across.size}", columns
    elif isinstance(chart, BandMaps):
        for scheme, grid in chart.served.items():
            slot, band, place = np.nonzero(np.isfinite(grid))
            user = chart.users[grid[slot, band, place].astype(int)]
            columns = {"x": chart.first_slot + slot, "y": band, "user": user}
            yield f"{scheme}; x: {chart.slot_label}; y: sub-band; a row per served user", columns
    elif isinstance(chart, MastMaps):
        cells = chart.ground.cells
        for scheme, share in chart.shares.items():
            columns = {"x": cells.real, "y": cells.imag, "z": share, "cell": np.arange(cells.size)}
            yield f"{scheme}; x, y: the mast (m); z: {chart.label}", columns
    else:
        for scheme, rate in chart.rates.items():
            columns = {"x": chart.x[-1], "y": chart.y[-1], "z": rate, "user": chart.users}
            yield f"{scheme}; x, y: last position (m); z: mean rate (bit/s/Hz)", columns


def _cell(value: Any) -> str:
    """Text is one word that TeX does not interpret."""
    return re.sub(r"[^\w.,+-]|_", "-", value) or "-" if isinstance(value, str) else repr(value)
