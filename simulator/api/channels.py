"""`channels`: a drop's channels and estimates, with no scheme and no file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray
from numpy.typing import ArrayLike
from rich.filesize import decimal

from simulator.api.plans import NO_SCHEME, one_point
from simulator.engine.clock import Clock
from simulator.engine.drop import Drop
from simulator.errors import InputError
from simulator.log import layout
from simulator.study.capacity import memory_limit
from simulator.study.execution.chunks import chunks, one_blas_thread
from simulator.study.plan import Source


def channels(
    scenario: Source,
    drop: int = 0,
    *,
    overrides: Mapping[str, Any] | None = None,
    channel: ArrayLike | None = None,
) -> xarray.Dataset:
    """One drop's `channel`, `estimate` and `gain`, and what else a log holds for all schemes.

    The values and the axes are those of a run with `log.arrays`, without the axis of drops. The
    scenario needs no scheme. The keywords are those of `run`.
    """
    point = one_point(
        scenario, {**(overrides or {}), **NO_SCHEME, "log.arrays": True}, channel, drop
    ).points[0]
    settings = point.scenario.model_copy(update={"schemes": {}})
    sizes, specs = layout.dimensions(settings), layout.datasets(settings)
    if (size := layout.size_in_bytes(settings) // settings.run.drops) > memory_limit():
        raise InputError(
            f"the channels of run.intervals = {settings.run.intervals} take {decimal(size)}, more "
            "than this machine's memory. Lower it, or run with log.arrays and read the log."
        )
    data: dict[str, np.ndarray] = {}
    with one_blas_thread():
        for chunk in chunks(Drop(settings, drop, point.inputs), settings.run.intervals):
            for name, values in chunk.data.items():
                shape = [sizes[dim] for dim in specs[name].dims[1:]]
                if name not in data:
                    data[name] = np.empty(shape, specs[name].dtype)
                first = chunk.intervals.start * shape[0] // settings.run.intervals
                data[name][first : first + len(values)] = values.reshape(-1, *shape[1:])
    variables = {
        name: (spec.dims[1:], values, {"units": spec.units, "long_name": spec.meaning})
        for name, values in data.items()
        for spec in [specs[name]]
    }
    clock = Clock(settings.frame_table)
    coords: dict[str, Any] = {dim: range(sizes[dim]) for v in variables.values() for dim in v[0]}
    coords["time"] = "slot", clock.slot_start(np.arange(settings.slots)) * clock.tick_s
    return xarray.Dataset(variables, coords, {"drop": drop})
