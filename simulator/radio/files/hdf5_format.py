"""HDF5, and what is built on it: netCDF-4, MATLAB 7.3 and Octave's -hdf5.

MATLAB and Octave store arrays column by column, so HDF5 shows their axes in reverse.
"""

import errno
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simulator.radio.files.packing import coordinate_names, text, unpack
from simulator.radio.files.variable import Index, Variable, content_of

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_INTERNALS = ("#refs#", "#subsystem#")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
#: What `flock` answers on a file system without locks. 524 is the kernel's own ENOTSUPP.
NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524)


def _open(path: Path, warn: bool = False) -> Any:
    """With a lock if there are any, so that a file which is being written is refused."""
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError as error:
        if error.errno not in NO_LOCKS:
            raise
    if warn:
        warnings.warn(
            f"{path} is on a file system without locks. Do not change it during the run.",
            stacklevel=1,
        )
    return h5py.File(path, "r", locking=False)


@dataclass(frozen=True, kw_only=True)
class _Dataset(Variable):
    key: str

    def read(self, index: Index) -> np.ndarray:
        with _open(self.path) as file:
            dataset = file[self.key]
            values = unpack(dataset[index[::-1] if self.matlab else index], dataset.attrs)
        return values.T if self.matlab else values


def hdf5_variables(path: Path, matlab: bool) -> list[Variable]:
    """`matlab` says that the file begins with MATLAB's header."""
    import h5py

    datasets: dict[str, Any] = {}

    def collect(key: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and not _is_bookkeeping(key, item):
            datasets[key] = item

    with _open(path, warn=True) as file:
        file.visititems(collect)
        labels = coordinate_names([file.attrs, *(each.attrs for each in datasets.values())])
        return [_describe(path, key, each, matlab, labels) for key, each in datasets.items()]


def _from_octave(dataset: Any) -> bool:
    return "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _is_bookkeeping(key: str, dataset: Any) -> bool:
    return (
        key.startswith(_MATLAB_INTERNALS)
        or text(dataset.attrs, "NAME").startswith(_BARE_DIMENSION)
        or (_from_octave(dataset) and key.endswith("/type"))
    )


def _describe(path: Path, key: str, dataset: Any, matlab: bool, labels: set[str]) -> Variable:
    name = key
    if _from_octave(dataset):
        name, matlab = key.removesuffix("/value").replace("/value/", "."), True
    elif matlab or "MATLAB_class" in dataset.attrs:
        name, matlab = key.replace("/", "."), True
    order = slice(None, None, -1 if matlab else 1)
    return _Dataset(
        path=path,
        name=name,
        key=key,
        shape=(dataset.shape or ())[order],
        content=_content(dataset),
        dimensions=_dimensions(dataset)[order],
        chunks=(dataset.chunks or ())[order],
        matlab=matlab,
        coordinate=dataset.is_scale or key.rpartition("/")[2] in labels,
    )


def _content(dataset: Any) -> str:
    attributes = dataset.attrs
    if dataset.shape is None or "MATLAB_empty" in attributes or "OCTAVE_EMPTY_MATRIX" in attributes:
        return "empty"
    if "MATLAB_sparse" in dataset.parent.attrs:
        return "sparse"
    if _from_octave(dataset):
        kind = np.asarray(dataset.parent["type"]).item().decode()
        if "string" in kind or "bool" in kind:
            return kind
    kind = text(attributes, "MATLAB_class")
    return kind if kind and not kind.startswith(_MATLAB_NUMBERS) else content_of(dataset.dtype)


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if not ("DIMENSION_LIST" in dataset.attrs or "DIMENSION_LABELS" in dataset.attrs):
        return ()
    return tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "?")
        for axis in dataset.dims
    )
