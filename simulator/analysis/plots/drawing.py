"""Charts as matplotlib figures, one journal column wide."""

import textwrap
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from rich.cells import cell_len

from simulator.analysis.plots.charts import BandMaps, CellMaps, Chart, Curves, UserMaps
from simulator.analysis.plots.palette import MARKERS

COLUMN_INCHES = 3.5
_WIDE_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "Hiragino Sans",
)


@cache
def style() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)],
        "font.size": 7.5,
        "axes.titlesize": 7.5,
        "axes.titlepad": 3,
        "axes.linewidth": 0.6,
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.1,
        "lines.markersize": 4,
        "legend.fontsize": 7,
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "savefig.dpi": 300,
        "pdf.fonttype": 42,  # journals refuse type 3
        "svg.fonttype": "none",
    }


def draw(chart: Chart) -> Figure:
    if isinstance(chart, Curves):
        return _curves(chart)
    if isinstance(chart, BandMaps):
        return _band_maps(chart)
    return _user_maps(chart) if isinstance(chart, UserMaps) else _cell_maps(chart)


def _plain(text: str, width: int) -> str:
    """A user's text in lines of about this many letters, and never read as mathematics."""
    lines = textwrap.wrap(text, max(width * len(text) // max(cell_len(text), 1), 1))
    return "\n".join(lines).replace("$", r"\$")


def _lines(texts: Iterable[str]) -> int:
    return sum(text.count("\n") + 1 for text in texts)


def _curves(chart: Curves) -> Figure:
    labels = [_plain(curve.label, 46) for curve in chart.curves]
    longest = max(cell_len(label) for label in labels)
    columns = min(max(54 // (longest + 8), 1), 3, len(labels))
    figure = Figure(figsize=(COLUMN_INCHES, 2.3 + 0.15 * -(-_lines(labels) // columns)))
    axis, handles = figure.subplots(), []
    for place, (_, look, data) in enumerate((c.label, c.look, c.columns) for c in chart.curves):
        marks: Any = (0.15 * (place + 1) / (len(labels) + 1), 0.15)
        alone = chart.kind == "scatter" or len(data["x"]) == 1
        handles += axis.plot(
            data["x"],
            data["y"],
            color=look.colour,
            linestyle="none" if alone else (0, look.dashes) if look.dashes else "-",
            marker=MARKERS[look.marker],
            markerfacecolor="none",
            markevery=None if alone or chart.kind == "points" or len(data["x"]) < 20 else marks,
            drawstyle={"step": "steps-post", "tail": "steps-pre"}.get(chart.kind, "default"),
        )
        bars: dict[str, Any] = {
            f"{side}err": np.abs([data[f"{side}_{end}"] - data[side] for end in ("low", "high")])
            for side in "xy"
            if f"{side}_low" in data
        }
        if bars:
            axis.errorbar(data["x"], data["y"], fmt="none", color=look.colour, lw=0.7, **bars)
    for side in filter(chart.is_logarithmic, "xy"):
        axis.set(**{f"{side}scale": "log"})
        getattr(axis, f"{side}axis").set_minor_formatter(ticker.NullFormatter())
    if not (chart.x_names or chart.is_logarithmic("x")):
        whole = all(np.asarray(curve.columns["x"]).dtype.kind == "i" for curve in chart.curves)
        axis.locator_params("x", nbins=6, integer=whole)
    if chart.x_names:
        names = [tick.get_text() for tick in axis.get_xticklabels()]
        axis.set_xticks(
            axis.get_xticks(), [_plain(name, max(40 // len(names), 4)) for name in names]
        )
    axis.set(xlabel=_plain(chart.x_label, 44), ylabel=chart.y_label, ylim=chart.y_range)
    axis.grid(alpha=0.25, linewidth=0.5)
    figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=columns,
        handlelength=2.8,
        columnspacing=1.2,
    )
    return figure


def _user_maps(chart: UserMaps) -> Figure:
    titles = [_plain(scheme, 40) for scheme in chart.values]
    panel = min(max(1.4 if len(titles) == 1 else 0.62, chart.users.size / 280), 2)  # a pixel a user
    height = 0.55 + panel * len(titles) + 0.17 * _lines(titles)
    figure = Figure(figsize=(COLUMN_INCHES, height))
    axes = figure.subplots(len(titles), sharex=True, squeeze=False)[:, 0]
    norm = Normalize(0, max(values.max() for values in chart.values.values()) or 1)
    ranks = np.arange(chart.users.size + 1) + 0.5
    for axis, title, values in zip(axes, titles, chart.values.values(), strict=True):
        image = axis.pcolormesh(chart.edges_s, ranks, values.T, norm=norm, rasterized=True)
        axis.set_title(title, loc="left")
        axis.set_yticks(sorted({1, (chart.users.size + 1) // 2, chart.users.size}))
        axis.invert_yaxis()
    axes[-1].set_xlabel(chart.time_label)
    figure.supylabel("users by gain, strongest first", fontsize="medium")
    figure.colorbar(image, ax=axes, label=chart.label, aspect=10 * height, pad=0.02)
    return figure


def _band_maps(chart: BandMaps) -> Figure:
    """A sub-band is a row, with a stripe for each of its beams."""
    titles = [_plain(scheme, 40) for scheme in chart.served]
    height = 0.55 + (1.8 if len(titles) == 1 else 1.1) * len(titles) + 0.17 * _lines(titles)
    figure = Figure(figsize=(COLUMN_INCHES, height))
    axes = figure.subplots(len(titles), sharex=True, squeeze=False)[:, 0]
    norm = Normalize(0.5, chart.users.size + 0.5)
    for axis, title, grid in zip(axes, titles, chart.served.values(), strict=True):
        slots, bands, beams = grid.shape
        x, y = chart.first_slot + np.arange(slots + 1), np.arange(bands * beams + 1) / beams
        ranks = grid.reshape(slots, -1).T + 1
        image = axis.pcolormesh(x - 0.5, y - 0.5, ranks, norm=norm, cmap="turbo", rasterized=True)
        axis.hlines(np.arange(1, bands) - 0.5, x[0] - 0.5, x[-1] - 0.5, "w", lw=min(8 / bands, 1))
        axis.set_title(title, loc="left")
        axis.set_yticks(sorted({0, bands // 2, bands - 1}))
    axes[-1].set_xlabel(chart.slot_label)
    axes[-1].xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    figure.supylabel("sub-band", fontsize="medium")
    label, ticks = "served user by gain, strongest first", ticker.MaxNLocator(6, integer=True)
    figure.colorbar(image, ax=axes, label=label, ticks=ticks, aspect=10 * height, pad=0.02)
    return figure


def _cell_maps(chart: CellMaps) -> Figure:
    """Each user's path, ending in a dot coloured by its mean rate."""
    columns = min(len(chart.rates), 2)
    rows = -(-len(chart.rates) // columns)
    titles = [_plain(scheme, 40 // columns) for scheme in chart.rates]
    tallest = max(_lines([title]) for title in titles)
    figure = Figure(
        figsize=(COLUMN_INCHES, 0.9 + rows * (2.75 / columns + 0.2 + 0.13 * tallest)),
        layout="compressed",
    )
    axes = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    norm = Normalize(0, max(rate.max() for rate in chart.rates.values()) or 1)
    ground, paths = chart.ground, chart.ground.paths(chart.x, chart.y)
    size = np.clip(600 / columns / chart.x.shape[1], 3, 22)
    for axis, title, rate in zip(axes, titles, chart.rates.values(), strict=False):
        axis.plot(ground.borders.real, ground.borders.imag, color="0.8", lw=0.4, zorder=0)
        axis.plot(paths.real, paths.imag, color="0.6", lw=0.5, zorder=1)
        axis.plot(ground.boresights.real, ground.boresights.imag, "k", lw=0.5)
        axis.plot(ground.sites.real, ground.sites.imag, "k^", ms=3 - 1.5 * (ground.sites.size > 9))
        dots = axis.scatter(chart.x[-1], chart.y[-1], size, rate, norm=norm, ec="0.3", lw=0.2)
        axis.set_title(title, loc="left")
        axis.set_aspect("equal")
    for axis in axes[::columns]:
        axis.set_ylabel("y (m)")
    for axis in axes[len(titles) - columns : len(titles)]:
        axis.set_xlabel("x (m)")
        axis.tick_params(labelbottom=True)
    for axis in axes[len(titles) :]:
        axis.set_visible(False)
    figure.colorbar(
        dots, ax=axes, label="mean rate (bit/s/Hz)", location="bottom", aspect=35, pad=0.02
    )
    return figure
