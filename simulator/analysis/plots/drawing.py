"""Charts as matplotlib figures, one journal column wide unless the user's style says otherwise."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib import rcParams, ticker
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from rich.cells import cell_len

from simulator.analysis.plots.charts import (
    BandMaps,
    CellMaps,
    Chart,
    Curve,
    Curves,
    MastMaps,
    UserMaps,
)
from simulator.analysis.plots.legend import place_legend
from simulator.analysis.plots.palette import MARKERS
from simulator.analysis.plots.style import colour
from simulator.analysis.tex import as_tex
from simulator.errors import InputError


def draw(chart: Chart, ax: Axes | None = None, new_figure: Callable[..., Any] = Figure) -> Axes:
    """Into `ax`, or else a new figure. Of a chart with a panel for each scheme, the first panel."""
    canvas = _Canvas(ax, new_figure)
    if isinstance(chart, Curves):
        _curves(chart, canvas)
    elif isinstance(chart, BandMaps):
        _band_maps(chart, canvas)
    elif isinstance(chart, CellMaps):
        _cell_maps(chart, canvas)
    elif isinstance(chart, MastMaps):
        _mast_maps(chart, canvas)
    elif chart.edges_s is None:
        _pair_maps(chart, canvas)
    else:
        _user_maps(chart, canvas)
    return canvas.axes[0]


class _Canvas:
    """The caller's axes, or panels in a new figure."""

    def __init__(self, given: Axes | None, new_figure: Callable[..., Any]) -> None:
        self.given, self._new_figure = given, new_figure
        self.axes: list[Axes] = []

    def panels(self, count: int, inches: float | None = None, columns: int = 1) -> list[Axes]:
        """`inches` is the figure's height at a width of 3.5."""
        if self.given is not None:
            if count > 1:
                raise InputError(
                    f"this figure has a panel for each of {count} schemes, and `ax` holds one. "
                    'Pick one with schemes=["NAME"], or leave out `ax`.'
                )
            self.axes = [self.given]
            return self.axes
        width, height = rcParams["figure.figsize"]
        size = width, height if inches is None else inches * width / 3.5
        figure = self._new_figure(
            figsize=size, layout="compressed" if columns > 1 else "constrained"
        )
        grid = figure.subplots(
            -(-count // columns), columns, sharex=True, sharey=True, squeeze=False
        )
        self.axes = list(grid.flat[:count])
        for spare in grid.flat[count:]:
            spare.set_visible(False)
        return self.axes

    def titled(self, names: Iterable[str], row_inches: float, columns: int = 1) -> list[Axes]:
        """A panel for each scheme."""
        titles = [_plain(name, 40 // columns) for name in names]
        row_inches += 0.05 + 0.13 * max(title.count("\n") + 1 for title in titles)
        axes = self.panels(len(titles), 0.85 + row_inches * -(-len(titles) // columns), columns)
        for axis, title in zip(axes, titles, strict=True):
            axis.set_title(title, loc="left")
            axis.grid(False)
        for axis in axes[-columns:]:
            axis.tick_params(labelbottom=True)
        return axes

    def label(self, x: str, y: str, image: Any, colours: str, **bar: Any) -> None:
        """The panels' shared labels, and their colour bar."""
        figure: Any = self.axes[0].figure
        for axis in self.axes:
            place: Any = axis.get_subplotspec()
            if len(self.axes) == 1:
                axis.set(xlabel=_plain(x), ylabel=_plain(y))
            elif axis in self.axes[-place.get_gridspec().ncols :]:
                axis.set_xlabel(_plain(x, 44 // place.get_gridspec().ncols))
        if len(self.axes) > 1:
            figure.supylabel(_plain(y), fontsize="medium")
        bar |= {"location": "bottom", "aspect": 35, "label": _plain(colours, 52)}
        figure.colorbar(image, ax=self.axes, **bar, **({} if self.given else {"pad": 0.02}))


def _plain(text: str, width: int = 52) -> str:
    """A user's text in lines of about this many letters, and never read as mathematics or TeX."""
    lines = "\n".join(textwrap.wrap(text, max(width * len(text) // max(cell_len(text), 1), 1)))
    if rcParams["text.usetex"]:
        return as_tex(lines)
    return lines.replace("$", r"\$") if rcParams["text.parse_math"] else lines


def _curves(chart: Curves, canvas: _Canvas) -> None:
    (axis,), handles = canvas.panels(1), []
    for place, curve in enumerate(chart.curves):
        look, data, shade = curve.look, curve.columns, colour(curve.look.colour)
        marks: Any = (0.15 * (place + 1) / (len(chart.curves) + 1), 0.15)
        alone = (chart.kind == "scatter" or len(data["x"]) == 1) and not curve.plain
        handles += axis.plot(
            data["x"],
            data["y"],
            label=_plain(curve.label, 46),
            color=shade,
            linestyle="none" if alone else (0, look.dashes) if look.dashes else "-",
            marker="none" if curve.plain else MARKERS[look.marker],
            markerfacecolor="none",
            markevery=None if alone or chart.kind == "points" or len(data["x"]) < 20 else marks,
            drawstyle={"step": "steps-post", "tail": "steps-pre"}.get(chart.kind, "default"),
        )
        bars: dict[str, Any] = {
            f"{side}err": np.abs([data[f"{side}_{end}"] - data[side] for end in ("low", "high")])
            for side in "xy"
            if f"{side}_low" in data
        }
        if chart.bands and "yerr" in bars and "xerr" not in bars and not alone:
            low, high = data["y_low"], data["y_high"]
            axis.fill_between(data["x"], low, high, color=shade, alpha=0.2, lw=0)
            # A band needs two neighbours with an interval. Any other point keeps its bar.
            known = np.pad(np.isfinite(low), 1)
            bars["yerr"][:, known[:-2] | known[2:]] = np.nan
        if bars and np.isfinite(list(bars.values())).any():
            # The caps show where a bar ends that another scheme's covers.
            bars |= {"lw": 0.7, "capsize": 1.5, "capthick": 0.7}
            axis.errorbar(data["x"], data["y"], fmt="none", color=shade, **bars)
    axis.set(xlabel=_plain(chart.x_label), ylabel=_plain(chart.y_label, 38))
    _scales(chart, axis)
    if chart.backdrop:
        _backdrop(chart.backdrop, axis)
    labels = [str(handle.get_label()) for handle in handles]
    above = place_legend(axis, handles, labels, chart.y_range is None)
    if above and canvas.given is None:
        figure: Any = axis.figure
        figure.set_figheight(figure.get_figheight() + above)


def _backdrop(curve: Curve, axis: Axes) -> None:
    behind: Any = axis.twinx()
    x, y = curve.columns["x"], curve.columns["y"]
    spread = np.nanmax(y) - np.nanmin(y)
    floor = np.nanmin(y) - 0.3 * spread
    behind.fill_between(x, floor, y, color="0.88", lw=0)
    behind.set_ylim(floor, np.nanmax(y) + 0.5 * spread)  # with room for the legend
    behind.set_ylabel(_plain(curve.label, 44))
    behind.grid(False)
    behind.set_zorder(axis.get_zorder() - 1)
    axis.patch.set_visible(False)


def _scales(chart: Curves, axis: Axes) -> None:
    for side in filter(chart.is_logarithmic, "xy"):
        axis.set(**{f"{side}scale": "log"})
        scale = getattr(axis, f"{side}axis")
        low, high = scale.get_view_interval()
        scale.set_minor_formatter(ticker.NullFormatter())
        if high < 1000 * low:
            steps = (1, 2, 5) if high > 4 * low else range(1, 10)
            scale.set_major_locator(
                ticker.LogLocator(subs=steps) if high > 2 * low else ticker.MaxNLocator(5)
            )
            scale.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    if chart.x_names:
        width = max(40 // len(chart.x_names), 4)
        axis.set_xticks(chart.x_names, [_plain(name, width) for name in chart.x_names])
    elif not chart.is_logarithmic("x"):
        whole = all(np.asarray(curve.columns["x"]).dtype.kind == "i" for curve in chart.curves)
        axis.locator_params("x", nbins=8, integer=whole, steps=[1, 2, 5, 10])
        if sum(len(f"{x:g}") + 1 for x in axis.get_xticks()) > 48:  # the numbers would touch
            axis.locator_params("x", nbins=5)
    elif chart.kind == "points":
        swept = np.unique(np.concatenate([curve.columns["x"] for curve in chart.curves]))
        if swept.size <= 9 and all(len(f"{x:g}") <= 5 for x in swept):
            axis.set_xticks(swept, [f"{x:g}" for x in swept])
            axis.set_xticks([], minor=True)
    if chart.y_range:
        axis.set_ylim(chart.y_range)


def _number_users(scale: Any, users: np.ndarray, most: int) -> None:
    """Rows or columns carry the users' own numbers: all if they fit, or else evenly many."""
    places = np.unique(np.linspace(0, users.size - 1, min(max(most, 2), users.size)).round())
    scale.set_ticks(places, users[places.astype(int)].tolist(), fontsize="x-small")


def _shared_norm(values: Iterable[np.ndarray]) -> Normalize:
    return Normalize(0, max(np.nan_to_num(each).max() for each in values) or 1)


def _user_maps(chart: UserMaps, canvas: _Canvas) -> None:
    users, norm = chart.users, _shared_norm(chart.values.values())
    inches = min(
        max(0.075 * users.size, 0.6, 1.3 / len(chart.values)),
        2.4,
        max(5.6 / len(chart.values), 0.6),
    )
    rows, edges = np.arange(users.size + 1) - 0.5, np.asarray(chart.edges_s)
    for axis, values in zip(
        canvas.titled(chart.values, inches), chart.values.values(), strict=True
    ):
        image = axis.pcolormesh(edges, rows, values.T, norm=norm, rasterized=True)
        _number_users(axis.yaxis, users, int(inches / 0.074))
        axis.set_ylim(rows[-1], rows[0])
    order = "user, by falling rate" + " in the top panel" * (len(chart.values) > 1)
    canvas.label(chart.x_label, order, image, chart.label)


def _pair_maps(chart: UserMaps, canvas: _Canvas) -> None:
    columns, norm = min(len(chart.values), 2), _shared_norm(chart.values.values())
    axes = canvas.titled(chart.values, 2.85 / columns + 0.1, columns)
    for axis, values in zip(axes, chart.values.values(), strict=True):
        image = axis.imshow(values.T, norm=norm, interpolation="nearest")
        _number_users(axis.xaxis, chart.users, 24 // columns)
        _number_users(axis.yaxis, chart.users, 36 // columns)
    canvas.label("user" if columns > 1 else chart.x_label, chart.x_label, image, chart.label)


def _band_maps(chart: BandMaps, canvas: _Canvas) -> None:
    """A sub-band is a row, with a stripe for each of its beams."""
    axes = canvas.titled(chart.served, 1.8 if len(chart.served) == 1 else 1.1)
    norm = Normalize(-0.5, chart.users.size - 0.5)
    for axis, grid in zip(axes, chart.served.values(), strict=True):
        slots, bands, beams = grid.shape
        x, y = chart.first_slot + np.arange(slots + 1), np.arange(bands * beams + 1) / beams
        ranks = grid.reshape(slots, -1).T
        image = axis.pcolormesh(x - 0.5, y - 0.5, ranks, norm=norm, cmap="turbo", rasterized=True)
        axis.hlines(np.arange(1, bands) - 0.5, x[0] - 0.5, x[-1] - 0.5, "w", lw=min(8 / bands, 1))
        axis.set_yticks(sorted({0, bands // 2, bands - 1}))
        axis.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    canvas.label(chart.slot_label, "sub-band", image, "served user, by falling gain")
    if image.colorbar:
        _number_users(image.colorbar.ax.xaxis, chart.users, 20)


def _cell_maps(chart: CellMaps, canvas: _Canvas) -> None:
    """Each user's path, ending in a dot coloured by its mean rate."""
    columns, norm = min(len(chart.rates), 2), _shared_norm(chart.rates.values())
    axes = canvas.titled(chart.rates, 2.75 / columns + 0.15, columns)
    ground, paths = chart.ground, chart.ground.paths(chart.x, chart.y)
    size = np.clip(600 / columns / chart.x.shape[1], 3, 22)
    for axis, rate in zip(axes, chart.rates.values(), strict=True):
        axis.plot(ground.borders.real, ground.borders.imag, color="0.8", lw=0.4, zorder=0)
        axis.plot(paths.real, paths.imag, color="0.6", lw=0.5, zorder=1)
        axis.plot(ground.boresights.real, ground.boresights.imag, "k", lw=0.5)
        axis.plot(ground.sites.real, ground.sites.imag, "k^", ms=3 - 1.5 * (ground.sites.size > 9))
        dots = axis.scatter(chart.x[-1], chart.y[-1], size, rate, norm=norm, ec="0.3", lw=0.2)
        axis.set_aspect("equal")
    canvas.label("x (m)", "y (m)", dots, chart.label)


def _mast_maps(chart: MastMaps, canvas: _Canvas) -> None:
    """A mast that never serves the user is a small grey dot."""
    columns = min(len(chart.shares), 2)
    axes = canvas.titled(chart.shares, 2.75 / columns + 0.15, columns)
    ground = chart.ground
    path = ground.paths(chart.x, chart.y)
    size = np.clip(1800 / columns / ground.cells.size, 12, 70)
    for axis, share in zip(axes, chart.shares.values(), strict=True):
        axis.plot(ground.borders.real, ground.borders.imag, color="0.8", lw=0.4, zorder=0)
        axis.plot(ground.cells.real, ground.cells.imag, ".", color="0.6", ms=2, zorder=0)
        axis.plot(path.real, path.imag, color="0.6", lw=0.5)
        used = ground.cells[share > 0]
        masts = axis.scatter(
            used.real, used.imag, size, share[share > 0], marker="^", norm=Normalize(0, 1)
        )
        axis.plot(chart.x[-1], chart.y[-1], "*", color="#D55E00", ms=7, mec="w", mew=0.3)
        axis.set_aspect("equal")
    canvas.label("x (m)", "y (m)", masts, chart.label)
