"""The memory estimate over the measured peak, for each channel model along each axis. Linux only.

One size at a time grows until a run needs some tens of megabytes. It takes a few minutes.
"""

import ctypes
import re
import tempfile
import warnings
from collections.abc import Iterator
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import simulator
from simulator.study.capacity import working_memory
from simulator.study.execution import jobs
from simulator.study.plan import make_plan

Keys = dict[str, Any]

_ENOUGH_BYTES = 60e6
_BASE = {
    "run": {"intervals": 2},
    "frame": {"downlink_slots": 2},
    "base_station": {"antennas": 16},
    "users": {"count": 16},
    "schemes": {"a": {"type": "mrt", "select": 2}},
}
_PLACED = {"cell.path_loss": "umi"}
_MOVING = _PLACED | {"users.speed_kmh": 120}
_MMSE = {"pilots.estimator": "mmse"}
_LASSO = {"type": "group_lasso", "select": 2, "fairness": "proportional"}
MODELS: dict[str, Keys] = {
    "rayleigh": _PLACED,
    "rayleigh, ls, fair group LASSO": _PLACED | {"pilots.estimator": "ls", "schemes.a": _LASSO},
    "rayleigh, moving": _MOVING,
    "rayleigh, delay spread": _PLACED | {"channel.delay_spread_ns": 100},
    "rayleigh, delay spread, moving": _MOVING | {"channel.delay_spread_ns": 10},
    "rayleigh, predicted": _MOVING | {"pilots.predictor": "autoregressive", "run.intervals": 10},
    "rician, moving": _MOVING | {"channel.rician_k_db": 5},
    "local_scattering": _PLACED | {"channel.model": "local_scattering"},
    "local_scattering, moving, mmse": _MOVING | _MMSE | {"channel.model": "local_scattering"},
    "tr38901": _PLACED | {"channel.model": "tr38901"},
    "tr38901, moving, mmse": _MOVING | _MMSE | {"channel.model": "tr38901"},
    "cdl": _PLACED | {"channel.model": "cdl"},
    "cdl, walking": _PLACED | {"channel.model": "cdl", "users.speed_kmh": 3},
    "cdl, moving": _MOVING | {"channel.model": "cdl"},
    "file": {"channel.model": "file"},
}
#: Each axis's first size and its largest.
AXES = {
    "antennas": (16, 2**14),
    "users": (16, 2**14),
    "cells": (4, 2**10),
    "cells of three links": (4, 2**10),
    "sub-bands": (4, 2**11),
    "slots": (4, 2**16),
    "logged slots": (4, 2**16),
    "eavesdroppers": (16, 2**14),
}


def _keys(model: str, axis: str, size: int, folder: str) -> Keys:
    along: dict[str, Keys] = {
        "antennas": {"base_station.antennas": size},
        "users": {"users.count": size},
        "cells": {"network": {"layout": "square", "sites": size}, "users.count": 4 * size},
        "cells of three links": {
            "network": {"layout": "square", "sites": size, "links_per_user": 3},
            "users.count": 16 * size,
            "carrier.subbands": 8,
        },
        "sub-bands": {"carrier": {"subbands": size, "bandwidth_mhz": 100}},
        "slots": {"frame.downlink_slots": size},
        "logged slots": {"frame.downlink_slots": size, "log.arrays": True},
        "eavesdroppers": {"eavesdroppers.count": size},
    }
    if "delay spread" in model and axis != "sub-bands":  # a flat band has no use for one
        return MODELS[model] | {"carrier.subbands": 2} | along[axis]
    if model != "file":
        return MODELS[model] | along[axis]
    sizes = {"interval": 2, "antenna": 16, "user": 16} | {
        "antennas": {"antenna": size},
        "users": {"user": size},
        "cells": {"cell": size, "user": 4 * size},
        "sub-bands": {"subband": size},
        "eavesdroppers": {},
    }.get(axis, {"slot": size + 2})  # two slots of pilots
    path = Path(folder, "channel.npy")
    np.save(path, np.random.default_rng(0).standard_normal([*sizes.values()]) * (1 + 1j))
    keys = {
        "channel": {"model": "file", "path": str(path), "axes": [*sizes]},
        "base_station.antennas": sizes["antenna"],
        "users.count": sizes["user"],
    }
    return keys if axis in ("cells", "sub-bands") else keys | along[axis]


def _status_bytes(name: str) -> int:
    return 1024 * int(re.findall(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def _measure(model: str, axis: str, size: int) -> tuple[int, int]:
    """The estimate, and what a run adds to the resident memory of a process that is warmed up."""
    warnings.simplefilter("ignore")
    jobs.SECONDS = 1e-4  # a checkpoint after each interval, as in any large run
    with tempfile.TemporaryDirectory() as folder:
        warm_up = _keys(model, axis, AXES[axis][0], folder)
        simulator.run(_BASE, Path(folder, "small.h5"), overrides=warm_up, workers=1)
        keys = _keys(model, axis, size, folder)
        ctypes.CDLL(None).malloc_trim(0)  # or the run would reuse freed memory unseen
        Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
        before = _status_bytes("VmRSS")
        simulator.run(_BASE, Path(folder, "log.h5"), overrides=keys, workers=1)
        peak = _status_bytes("VmHWM") - before
        return sum(working_memory(make_plan(_BASE, keys).points[0].scenario).values()), peak


def _estimate(model: str, axis: str, size: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        (point,) = make_plan(_BASE, _keys(model, axis, size, folder)).points
    return sum(working_memory(point.scenario).values())


def compare(model: str, axis: str) -> tuple[int, int, int]:
    """The size at which the estimate is large enough to judge, the estimate, and the peak."""
    size, largest = AXES[axis]
    while size < largest and _estimate(model, axis, size) < _ENOUGH_BYTES:
        size = round((2 * size) ** 0.5) ** 2 if "cells" in axis else 2 * size
    with get_context("fork").Pool(1) as pool:
        return size, *pool.apply(_measure, (model, axis, size))


def memory() -> Iterator[tuple[str, str]]:
    for model in MODELS:
        for axis in AXES:
            if model == "file" and "links" in axis:  # a file has them all
                continue
            size, estimate, peak = compare(model, axis)
            what = f"estimate over peak: {model}; {size:,} {axis}, {peak / 1e6:.0f} MB"
            yield what, f"{estimate / peak:.2f} times"
