"""HDF5, and what is built on it: netCDF-4, MATLAB 7.3 and Octave's -hdf5.

MATLAB and Octave store arrays column by column, so HDF5 shows their axes in reverse.
"""

import errno
import os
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
from simulator.inputs.channels.formats.packing import coordinate_names, netcdf_fill, text, unpack
from simulator.inputs.channels.variable import (
    COMPLEX,
    REAL,
    Index,
    Unsupported,
    Variable,
    content_of,
    numbers,
    quoted,
)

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

    # HDF5 opens a file a second time only with the same setting, and the user may have it open.
    for locking in (None, True, False):
        try:
            return h5py.File(path, "r", locking=locking)
        except OSError as error:
            if error.errno in NO_LOCKS:
                break
            if locking is False or "flag values don't match" not in str(error):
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
            _check_sources(dataset)
            stored = _decoded(dataset, index[::-1] if self.matlab else index)
            values = unpack(stored, dataset.attrs, self.fill)
        return values.T if self.matlab else values


def _check_sources(dataset: Any, above: tuple[Any, ...] = ()) -> None:
    """HDF5 reads zeros in silence for a part of a virtual dataset that it cannot open."""
    import h5py

    if not dataset.is_virtual or dataset.id in above:
        return
    home = Path(dataset.file.filename)
    sources = {(each.file_name, each.dset_name) for each in dataset.virtual_sources()}
    for name, key in sorted(sources):
        if "%b" in name + key:  # a pattern, whose matches set the dataset's length
            continue
        name = name.replace("%%", "%")
        key = key.replace("%%", "%")
        fault = f"has the virtual dataset {quoted(dataset.name)}, whose source {quoted(name)}"
        if (path := home if name == "." else _source_file(Path(name), home.parent)) is None:
            raise Unsupported(f"{fault} is gone. Put that file back, or beside this one.")
        try:
            with h5py.File(path, "r", locking=_locking(dataset.file)) as source:
                if key not in source:
                    raise Unsupported(f"{fault} has no {quoted(key)}. Restore that file.")
                _check_sources(source[key], (*above, dataset.id))
        except OSError as error:
            raise Unsupported(
                f"{fault} cannot be read ({error}). Close it, or copy it again."
            ) from None


def _locking(file: Any) -> Any:
    """A file's setting, with which HDF5 also opens its sources."""
    locks, if_possible = file.id.get_access_plist().get_file_locking()
    return "best-effort" if locks and if_possible else bool(locks)


def _source_file(name: Path, folder: Path) -> Path | None:
    """Where HDF5 looks for it."""
    prefixes = os.environ.get("HDF5_VDS_PREFIX", "").replace("${ORIGIN}", str(folder))
    folders = [*filter(None, prefixes.split(os.pathsep)), str(folder), "."]
    places = [Path(each, name.name if name.is_absolute() else name) for each in folders]
    return next(filter(os.path.isfile, [name] * name.is_absolute() + places), None)


def _fill(dataset: Any) -> Any:
    """What stands in an entry that was never written. Zero is left alone: it is no channel."""
    from h5py import h5d

    attributes = dataset.attrs
    if "_NCProperties" in dataset.file.attrs or "_Netcdf4Coordinates" in attributes:
        return netcdf_fill(dataset.dtype, attributes)
    is_own = dataset.id.get_create_plist().fill_value_defined() == h5d.FILL_VALUE_USER_DEFINED
    if not is_own or "_FillValue" in attributes or _content(dataset) not in (REAL, COMPLEX):
        return None
    return numbers(np.asarray(dataset.fillvalue)).item() or None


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
    with _open(path, warn=True) as file:
        datasets = {}
        first_names: dict[Any, str] = {}
        for key, dataset, _ in sorted(_walk(file, "", (file.id,)), key=lambda found: found[2]):
            if not _is_bookkeeping(key, dataset):
                datasets[key] = dataset
                first_names.setdefault(dataset.id, key)
        labels = coordinate_names([file.attrs, *(each.attrs for each in datasets.values())])
        return [
            variable if first_names[dataset.id] == key else replace(variable, linked=True)
            for key, dataset in datasets.items()
            for variable in _within(path, file, key, matlab, labels)
        ]


def _walk(group: Any, prefix: str, above: tuple[Any, ...]) -> Iterator[tuple[str, Any, bool]]:
    """Each dataset under each of its names, and whether that name leads through a soft link."""
    import h5py

    for name in sorted(group):
        link = group.get(name, getlink=True)
        if name in _MATLAB_INTERNALS or isinstance(link, h5py.ExternalLink):
            continue
        is_soft = isinstance(link, h5py.SoftLink)
        item = group.get(name) if is_soft else group[name]
        if isinstance(item, h5py.Dataset):
            yield prefix + name, item, is_soft
        elif isinstance(item, h5py.Group) and item.id not in above:
            for key, dataset, soft in _walk(item, f"{prefix}{name}/", (*above, item.id)):
                yield key, dataset, soft or is_soft


def _from_octave(dataset: Any) -> bool:
    return "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _is_bookkeeping(key: str, dataset: Any) -> bool:
    is_bare = text(dataset.attrs, "NAME").startswith(_BARE_DIMENSION)
    return is_bare or (_from_octave(dataset) and key.endswith("/type"))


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
        fill=_fill(dataset),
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
