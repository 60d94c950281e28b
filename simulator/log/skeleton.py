"""An empty log: the whole HDF5 structure, with room for all the data."""

import platform
import tomllib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import h5py
import numpy as np
import tomli_w

import simulator
from simulator.engine.assembly import make_layout
from simulator.engine.budget import link_budget
from simulator.engine.clock import Clock
from simulator.log import layout, processor_time
from simulator.log.files import write_hdf5
from simulator.scenario.settings import Scenario
from simulator.schemes.registry import make_scheme

#: The longest status. The writer overwrites it in place with any other.
LONGEST_STATUS = "interrupted"
#: The key in `origin` that names a scheme whose decisions a Python program made.
DRIVEN = "scheme driven from Python"
_PIECE = 1 << 18


def create_skeleton(path: Path, scenario: Scenario, packets: dict[str, int], origin: str) -> None:
    """`packets` is the number of rows to allow for each scheme's packets."""
    sizes = layout.dimensions(scenario)
    clock, budget = Clock(scenario.frame_table), link_budget(scenario)
    with write_hdf5(path, "w") as file:
        file.attrs["status"] = LONGEST_STATUS  # first, so that its text lies near the file's start
        file.attrs["format_version"] = layout.format_version(scenario)
        file.attrs["scenario"] = scenario.to_toml()
        file.attrs["origin"] = origin
        file.attrs["versions"] = versions()
        file.attrs["interval_s"] = clock.interval * clock.tick_s
        scales = {name: _dimension(file, name, size) for name, size in sizes.items()}
        for name, spec in layout.datasets(scenario).items():
            if name.endswith("/packets/drop"):
                group = file.require_group(name.rpartition("/")[0])
                sizes["packet"] = packets[name.split("/")[1]]
                scales["packet"] = _bare_dimension(group, "packet", sizes["packet"])
            dataset = _allocate(file, name, tuple(sizes[dim] for dim in spec.dims), spec.dtype)
            dataset.attrs["units"], dataset.attrs["long_name"] = spec.units, spec.meaning
            for axis, dim in enumerate(spec.dims):
                h5py.h5ds.attach_scale(dataset.id, scales[dim].id, axis)
                h5py.h5ds.set_label(dataset.id, axis, dim.encode())
        file["intervals_done"][:] = 0
        file["noise_variance"][:] = budget.noise
        if "eavesdropper_noise_variance" in file:
            file["eavesdropper_noise_variance"][:] = budget.eavesdropper_noise
        if scenario.network is not None:
            sites = make_layout(scenario)
            places = sites.sites[sites.site_of]
            file["site_x"][:], file["site_y"][:] = places.real, places.imag
            file["bearing"][:] = sites.bearing_deg
        for name, table in scenario.schemes.items():
            has_memory = make_scheme(table).memory is not False
            remembers = name == tomllib.loads(origin).get(DRIVEN) or has_memory
            file["schemes"][name].attrs["memory"] = np.int8(bool(remembers))
            processor_time.make_room(file["schemes"][name])
        for start in range(0, scenario.slots, _PIECE):
            slots = np.arange(start, min(start + _PIECE, scenario.slots))
            file["time"][start : start + _PIECE] = clock.slot_start(slots) * clock.tick_s


def _allocate(file: h5py.Group, name: str, shape: tuple[int, ...], dtype: str) -> h5py.Dataset:
    """A contiguous dataset whose place in the file is fixed now. Nothing is written to it."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    return file.create_dataset(name, shape, dtype, dcpl=properties, track_times=False)


def _dimension(file: h5py.File, name: str, size: int) -> h5py.Dataset:
    scale = _allocate(file, name, (size,), "<i8")
    for start in range(0, size, _PIECE):
        scale[start : start + _PIECE] = np.arange(start, min(start + _PIECE, size))
    scale.make_scale(name)
    scale.attrs["units"] = "1"
    return scale


def _bare_dimension(group: h5py.Group, name: str, size: int) -> h5py.Dataset:
    """One without values, in the words that netCDF prescribes for it."""
    scale = group.create_dataset(name, (size,), "<i1", track_times=False)
    scale.make_scale(f"This is a netCDF dimension but not a netCDF variable.{size:10}")
    scale.attrs["units"] = "1"
    return scale


@cache
def versions() -> str:
    own = {"lasso-mimo": simulator.__version__, "python": platform.python_version()}
    return tomli_w.dumps(
        own | {name: version(name) for name in ("numpy", "scipy", "numba", "simpy")}
    )
