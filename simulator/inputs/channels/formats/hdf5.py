"""HDF5, and what is built on it: netCDF-4, MATLAB 7.3 and Octave's -hdf5.

MATLAB and Octave store arrays column by column, so HDF5 shows their axes in reverse.
"""

import errno
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from simulator.inputs.channels.formats.matlab_containers import (
    Name,
    Route,
    follow,
    matlab_leaves,
    octave_kind,
    octave_name,
)
from simulator.inputs.channels.formats.packing import coordinate_names, text, unpack
from simulator.inputs.channels.variable import Index, Unsupported, Variable, content_of

_MATLAB_NUMBERS = ("double", "single", "int", "uint")
_MATLAB_INTERNALS = ("#refs#", "#subsystem#")
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
_FILTERS = {
    307: "bzip2",
    32001: "Blosc",
    32004: "LZ4",
    32008: "bitshuffle",
    32013: "ZFP",
    32015: "Zstandard",
    32026: "Blosc2",
}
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
    route: Route

    def read(self, index: Index) -> np.ndarray:
        with _open(self.path) as file:
            dataset = follow(file, self.route)
            values = unpack(_decoded(dataset, index[::-1] if self.matlab else index), dataset.attrs)
        return values.T if self.matlab else values


def _decoded(dataset: Any, index: Index) -> np.ndarray:
    if _absent_filter(dataset):
        with suppress(ImportError):
            import hdf5plugin  # noqa: F401  (it registers its filters)
    try:
        return dataset[index]
    except OSError:
        if name := _absent_filter(dataset):
            raise Unsupported(
                f"is compressed with the HDF5 filter {name}, which is not installed. Run pip "
                "install hdf5plugin, which has the common ones, or save the file with gzip."
            ) from None
        raise


def _absent_filter(dataset: Any) -> str | None:
    from h5py import h5z

    creation = dataset.id.get_create_plist()
    for code, _, _, name in map(creation.get_filter, range(creation.get_nfilters())):
        if not h5z.filter_avail(code):
            return f"{code} ({_FILTERS.get(code) or name.decode(errors='replace') or 'unnamed'})"
    return None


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
        return [
            variable for key in datasets for variable in _within(path, file, key, matlab, labels)
        ]


def _from_octave(dataset: Any) -> bool:
    return "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _is_bookkeeping(key: str, dataset: Any) -> bool:
    return (
        key.startswith(_MATLAB_INTERNALS)
        or text(dataset.attrs, "NAME").startswith(_BARE_DIMENSION)
        or (_from_octave(dataset) and key.endswith("/type"))
    )


def _within(path: Path, file: Any, key: str, matlab: bool, labels: set[str]) -> Iterator[Variable]:
    """The variables that one dataset stands for."""
    dataset, dotted = file[key], key.replace("/", ".")
    if _from_octave(dataset):
        name, kind = octave_name(file, key), octave_kind(dataset.parent)
        stored = key.removesuffix("/value").replace("/value/", ".")
        found = replace(_describe(path, name, (key,), dataset, True), aliases=(name.linear, stored))
        yield replace(found, content=kind) if "string" in kind or "bool" in kind else found
    elif key.count("/") > 1 and _from_octave(dataset.parent):  # the insides of something else
        kind = octave_kind(dataset.parent.parent)
        if "sparse" in kind and key.endswith("/nr"):
            shape = tuple(int(dataset.parent[size][()]) for size in ("nr", "nc"))
            name = octave_name(file, key.removesuffix("/nr"))
            yield Variable(path=path, name=name.full, shape=shape, content="sparse")
    elif not (matlab or "MATLAB_class" in dataset.attrs):
        found = _describe(path, Name(key, key), (key,), dataset, False)
        yield replace(found, coordinate=found.coordinate or key.rpartition("/")[2] in labels)
    elif "MATLAB_sparse" in dataset.parent.attrs:
        if key.endswith("/jc"):
            shape = int(dataset.parent.attrs["MATLAB_sparse"]), dataset.size - 1
            yield Variable(
                path=path, name=dotted.removesuffix(".jc"), shape=shape, content="sparse"
            )
    else:
        for name, route, leaf in matlab_leaves(file, dataset, Name(dotted, dotted), (key,)):
            yield replace(_describe(path, name, route, leaf, True), referenced=len(route) > 1)


def _describe(path: Path, name: Name, route: Route, dataset: Any, matlab: bool) -> Variable:
    order = slice(None, None, -1 if matlab else 1)
    return _Dataset(
        path=path,
        name=name.full,
        aliases=(name.linear,),
        route=route,
        shape=(dataset.shape or ())[order],
        content=_content(dataset),
        dimensions=_dimensions(dataset)[order],
        chunks=(dataset.chunks or ())[order],
        matlab=matlab,
        coordinate=dataset.is_scale,
        mask=text(dataset.attrs, "dtype") == "bool",
    )


def _content(dataset: Any) -> str:
    attributes = dataset.attrs
    if dataset.shape is None or "MATLAB_empty" in attributes or "OCTAVE_EMPTY_MATRIX" in attributes:
        return "empty"
    kind = text(attributes, "MATLAB_class")
    return kind if kind and not kind.startswith(_MATLAB_NUMBERS) else content_of(dataset.dtype)


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if not ("DIMENSION_LIST" in dataset.attrs or "DIMENSION_LABELS" in dataset.attrs):
        return ()
    return tuple(
        axis.label or (axis[0].name.rpartition("/")[2] if len(axis) else "?")
        for axis in dataset.dims
    )
