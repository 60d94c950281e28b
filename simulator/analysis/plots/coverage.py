"""The maps of `simulator.coverage` as figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray
from matplotlib import colormaps, rcParams
from matplotlib.figure import Figure

_LEVELS = {"gain": "gain of the strongest cell (dB)", "sinr": "SINR without beamforming (dB)"}
_MOST_NUMBERED_CELLS = 57
_GOLDEN_TURN = 0.381966  # steps of it keep hues apart


def coverage_figures(maps: xarray.Dataset) -> Iterator[tuple[str, Figure]]:
    for name, label in _LEVELS.items():
        figure, axis = _ground(maps)
        image = axis.pcolormesh(maps.x, maps.y, 10 * np.log10(maps[name]), rasterized=True)
        figure.colorbar(image, label=label, location="bottom", aspect=35, pad=0.02)
        yield name, figure
    if maps.site_x.size > 1:
        yield "serving_cell", _cells(maps)


def _cells(maps: xarray.Dataset) -> Figure:
    """Each cell has its number in front of its mast."""
    figure, axis = _ground(maps)
    cell = maps.serving_cell.values
    colours = colormaps["hsv"](
        cell * _GOLDEN_TURN % 1, alpha=(0.3 + 0.15 * (cell % 3)) * (cell >= 0)
    )
    axis.pcolormesh(maps.x, maps.y, colours, rasterized=True)
    masts = maps.site_x.values + 1j * maps.site_y.values
    reach_m = 0.2 * np.ptp(maps.x.values) / np.unique(masts).size ** 0.5
    places = masts + reach_m * np.exp(1j * np.radians(maps.bearing.values))
    for number, place in enumerate(places if masts.size <= _MOST_NUMBERED_CELLS else ()):
        axis.text(place.real, place.imag, number, ha="center", va="center", size="small")
    axis.set_title("the strongest cell", loc="left")
    return figure


def _ground(maps: xarray.Dataset) -> tuple[Figure, Any]:
    width = rcParams["figure.figsize"][0]
    figure = Figure(figsize=(width, 1.05 * width), layout="constrained")
    axis = figure.subplots()
    axis.plot(maps.site_x, maps.site_y, "k^", ms=3, mec="w", mew=0.3, zorder=3)
    axis.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axis.grid(False)
    return figure, axis
