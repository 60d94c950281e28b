"""A log's datasets as arrays that show only what has been written."""

from collections.abc import Sequence
from typing import Any

import h5py
import numpy as np

from simulator.analysis.attributes import attribute_paths
from simulator.errors import InputError
from simulator.log.reader import LogReader


class LazyDataset:
    """A dataset, cut at the furthest drop's end, and NaN where another drop ends sooner.

    It holds no open file, and keeps to what was written when the reader was made.
    """

    def __init__(self, log: LogReader, data: h5py.Dataset) -> None:
        self._log, self._name = log, data.name
        self.dims: tuple[str, ...] = tuple(dim.label for dim in data.dims)
        self.attrs = {key: data.attrs[key] for key in ("units", "long_name")}
        done = {"slot": log.slots_done, "interval": log.intervals_done}
        self.shape = tuple(
            int(done[dim].max()) if dim in done else size
            for dim, size in zip(self.dims, data.shape, strict=True)
        )
        self._done = None
        if len(self.dims) > 1:  # without a time axis, a drop is written with its first interval
            written = done.get(self.dims[1], (log.intervals_done > 0) * self.shape[1])
            self._done = written if written.min() < self.shape[1] else None
        ragged = self._done is not None
        self.dtype: np.dtype[Any] = np.result_type(data.dtype, float) if ragged else data.dtype

    def read(self, key: Sequence[Any] = ()) -> np.ndarray:
        """Each axis takes a number or a rising slice, and one may take a rising array."""
        spans, single = self._spans(key)
        with self._log.open() as file:
            self._log.check_unchanged(file)
            values = np.asarray(file[self._name][tuple(spans)], self.dtype)
        if self._done is not None:
            steps = np.arange(self.shape[1])[spans[1]]
            values[steps >= self._done[spans[0], None]] = np.nan
        return values.squeeze(single)

    def _spans(self, key: Sequence[Any]) -> tuple[list[Any], tuple[int, ...]]:
        """A slice or an array for each axis, and the axes that were given a number."""
        key = [*key, *[slice(None)] * (len(self.shape) - len(key))]
        single = tuple(axis for axis, k in enumerate(key) if isinstance(k, int | np.integer))
        spans = [slice(k, k + 1) if axis in single else k for axis, k in enumerate(key)]
        spans = [
            slice(*k.indices(size)) if isinstance(k, slice) else k
            for k, size in zip(spans, self.shape, strict=True)
        ]
        return spans, single


class PrecoderByCell(LazyDataset):
    """A precoder with the cell axis that joint transmission has: 0 but at the serving cell."""

    def __init__(self, log: LogReader, scheme: str) -> None:
        self._plain = lazy_datasets(log, scheme)["precoder"]
        self._serving = lazy_datasets(log)["serving_cell"]
        self._log = log
        self._axis = at = self._plain.dims.index("antenna")
        self.dims = (*self._plain.dims[:at], "cell", *self._plain.dims[at:])
        self.shape = (*self._plain.shape[:at], log.cells, *self._plain.shape[at:])
        self.attrs = self._plain.attrs
        self.dtype = self._plain.dtype

    def read(self, key: Sequence[Any] = ()) -> np.ndarray:
        spans, single = self._spans(key)
        at = self._axis
        V = np.expand_dims(self._plain.read(spans[:at] + spans[at + 1 :]), at)
        intervals = np.arange(self.shape[1])[spans[1]] // self._log.slots_per_interval
        serving = self._serving.read([spans[0], slice(None), spans[at + 2]])[:, intervals]
        sends = serving[:, :, None] == np.arange(self._log.cells)[spans[at], None]
        others = [axis for axis in range(2, V.ndim) if axis not in (at, at + 2)]
        return np.asarray(V * np.expand_dims(sends, others)).squeeze(single)


def lazy_datasets(log: LogReader, scheme: str | None = None) -> dict[str, LazyDataset]:
    """A scheme's datasets without its packets and attributes, or those that all schemes share."""
    with log.open() as file:
        group = file["schemes"][scheme] if scheme is not None else file
        return {
            name: LazyDataset(log, item)
            for name, item in group.items()
            if isinstance(item, h5py.Dataset) and "long_name" in item.attrs
        }


def lazy_attributes(log: LogReader, scheme: str) -> dict[str, LazyDataset]:
    """A scheme's `log_attributes`."""
    paths = attribute_paths(log, scheme)
    with log.open() as file:
        return {name: LazyDataset(log, file[path]) for name, path in paths.items()}


def user_datasets(log: LogReader) -> list[str]:
    """The names of any scheme's (drop, slot, user) datasets, the model's five first."""
    each = (lazy_datasets(log, scheme) for scheme in log.schemes)
    found = [name for own in each for name, data in own.items() if len(data.dims) == 3]
    return list(dict.fromkeys(["selected", "power", "sinr", "rate", "leakage", *found]))


def check_user_dataset(log: LogReader, name: str) -> None:
    if name not in (names := user_datasets(log)):
        raise InputError(f"{log.path}: {name} is no dataset by slot and user. Choose from {names}.")
