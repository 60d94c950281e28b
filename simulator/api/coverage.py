"""`coverage`: a scenario's maps, with no scheme and no run."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import xarray

from simulator.api.plans import NO_SCHEME, one_point
from simulator.engine.assembly import make_layout
from simulator.engine.coverage import large_scale_at
from simulator.errors import InputError
from simulator.scenario.settings import Scenario
from simulator.study.plan import Source

_POINTS_ACROSS = 200
_MOST_POINTS_ACROSS = 4000
#: Rounding would leave a place exactly on the border of two sites' areas in neither.
_NUDGE_M = 1e-7 + 3e-7j
_PIECE = 4096  # places


def coverage(
    scenario: Source,
    drop: int = 0,
    *,
    step_m: float | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> xarray.Dataset:
    """The `gain`, `sinr` and `serving_cell` of a user outdoors, on a grid (y, x) in metres.

    They follow from path loss, the antenna's pattern and this drop's shadowing. `gain` is the
    strongest cell's, and linear. So is `sinr`, with every mast at full power and no beamforming.
    Where no user can be, both are NaN and the cell is −1. By default the grid is 200 points across.
    """
    plan = one_point(scenario, {**(overrides or {}), **NO_SCHEME}, None, drop)
    return _maps(plan.points[0].scenario, drop, step_m)


def _maps(scenario: Scenario, drop: int, step_m: float | None) -> xarray.Dataset:
    if scenario.cell is None:
        raise InputError("a coverage map needs places. Add a [cell] to the scenario.")
    layout = make_layout(scenario)
    sites = layout.sites
    across_m = max(np.ptp(sites.real), np.ptp(sites.imag)) + 2 * layout.radius_m
    finest_m = across_m / _MOST_POINTS_ACROSS
    if step_m is None:
        step_m = across_m / _POINTS_ACROSS
    if not (isinstance(step_m, Real) and finest_m <= step_m < math.inf):
        raise InputError(f"step_m = {step_m!r} makes no grid. Give metres, from {finest_m:.2g}.")
    x = _steps(sites.real, layout.radius_m, step_m)
    y = _steps(sites.imag, layout.radius_m, step_m)
    places = (x + 1j * y[:, None]).ravel()
    gain, sinr = np.full((2, places.size), np.nan)
    serving = np.full(places.size, -1)
    for first in range(0, places.size, _PIECE):
        inside = first + np.flatnonzero(layout.contains(places[first : first + _PIECE] + _NUDGE_M))
        if inside.size:
            found = large_scale_at(scenario, drop, places[inside])
            gain[inside], sinr[inside], serving[inside] = found
    maps = {"gain": gain, "sinr": sinr, "serving_cell": serving}
    masts = sites[layout.site_of]
    coords = {
        "x": ("x", x, {"units": "m"}),
        "y": ("y", y, {"units": "m"}),
        "site_x": ("cell", masts.real),
        "site_y": ("cell", masts.imag),
        "bearing": ("cell", layout.bearing_deg),
    }
    grids = {name: (("y", "x"), values.reshape(y.size, x.size)) for name, values in maps.items()}
    return xarray.Dataset(grids, coords, {"drop": drop})


def _steps(sites: np.ndarray, radius_m: float, step_m: float) -> np.ndarray:
    first = math.floor((sites.min() - radius_m) / step_m)
    last = math.ceil((sites.max() + radius_m) / step_m)
    return step_m * np.arange(first, last + 1.0)
