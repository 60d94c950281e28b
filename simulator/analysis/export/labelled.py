"""A log as xarray data."""

from typing import Any

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from simulator.analysis.attributes import LOGGED
from simulator.analysis.export.arrays import (
    LazyDataset,
    PrecoderByCell,
    check_user_dataset,
    lazy_attributes,
    lazy_datasets,
)
from simulator.analysis.statistics.selection import Groups, Scope
from simulator.analysis.statistics.windows import REDUCTIONS, window_counts, window_values
from simulator.errors import InputError
from simulator.log.reader import LogReader

_OF_CELLS = ("site_x", "site_y", "bearing")


class _Lazy(BackendArray):
    """One dataset, or the same dataset of each scheme along a first axis: NaN for None."""

    def __init__(self, source: LazyDataset | list[LazyDataset | None]) -> None:
        self._source = source
        one = next(filter(None, source)) if isinstance(source, list) else source
        self.shape = (len(source), *one.shape) if isinstance(source, list) else one.shape
        gaps = isinstance(source, list) and None in source
        self.dtype = np.result_type(one.dtype, float) if gaps else one.dtype

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        if not isinstance(self._source, list):
            return self._source.read(key)
        places = [np.arange(size)[k] for size, k in zip(self.shape, key, strict=True)]
        shape = [p.size for p in places if p.ndim]
        if not places[0].ndim:
            data = self._source[places[0]]
            return data.read(key[1:]) if data else np.full(shape, np.nan)
        values = np.empty(shape, self.dtype)
        for row, scheme in enumerate(places[0]):
            data = self._source[scheme]
            values[row] = data.read(key[1:]) if data else np.nan
        return values


def dataset(log: LogReader) -> xarray.Dataset:
    def variable(dims: tuple[str, ...], source: Any, attrs: dict[str, str]) -> xarray.Variable:
        return xarray.Variable(dims, indexing.LazilyIndexedArray(_Lazy(source)), attrs)

    each = [
        lazy_datasets(log, scheme)
        | {LOGGED + name: data for name, data in lazy_attributes(log, scheme).items()}
        for scheme in log.schemes
    ]
    for scheme, own in zip(log.schemes, each, strict=True):
        if (
            log.is_network
            and log.sent_jointly
            and scheme not in log.sent_jointly
            and "precoder" in own
        ):
            own["precoder"] = PrecoderByCell(log, scheme)
    of_any = {name: data for own in each for name, data in own.items()}
    variables = {
        name: variable(("scheme", *data.dims), [own.get(name) for own in each], data.attrs)
        for name, data in of_any.items()
    } | {name: variable(d.dims, d, d.attrs) for name, d in lazy_datasets(log).items()}
    sizes = {dim: size for v in variables.values() for dim, size in v.sizes.items()}
    coords: dict[Any, Any] = {dim: range(size) for dim, size in sizes.items()}
    coords |= {"scheme": log.schemes, "time": variables.pop("time")}
    coords |= {name: variables.pop(name) for name in _OF_CELLS if name in variables}
    warmup_slots = log.warmup_intervals * log.slots_per_interval
    attrs = {"status": log.status, "warmup_slots": warmup_slots, "scenario": log.scenario_text}
    return xarray.Dataset(variables, coords, attrs)


def windowed(
    log: LogReader, name: str, width: int, statistic: str, selection: Scope
) -> xarray.DataArray:
    check_user_dataset(log, name)
    if statistic not in REDUCTIONS:
        raise InputError(f"{statistic} is no statistic of a window. Choose from {[*REDUCTIONS]}.")
    groups = Groups.of(selection, log)
    users, schemes = selection.users_of(log), selection.schemes_of(log)
    count, origin = window_counts(log, groups, width).max(), groups.first * log.slots_per_interval
    found = np.full((len(schemes), groups.drops.size, count, users.size), np.nan)
    with log.open() as file:
        for row, scheme in enumerate(schemes):
            if name not in file["schemes"][scheme]:
                continue
            data = file[f"schemes/{scheme}/{name}"]
            for place, first, values in window_values(log, data, groups, users, width, statistic):
                found[row, place, first : first + len(values)] = values
        time = file["time"][origin : origin + count * width : width]
        units = next(own[name].attrs["units"] for own in file["schemes"].values() if name in own)
    attrs = {"units": units, "long_name": f"{statistic} {name} of {width} slots"}
    coords = {"scheme": schemes, "drop": groups.drops, "window": range(count), "user": users}
    array = xarray.DataArray(found, coords, list(coords), name, attrs)
    return array.assign_coords(time=("window", time, {"units": "s"}))
