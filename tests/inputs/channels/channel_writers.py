"""Channel files in every format, as their own programs write them."""

import itertools

import h5py
import numpy as np
import xarray
from scipy.io import savemat

from simulator.inputs.channels.channel_file import ChannelFile
from simulator.scenario.tables.channel import Channel

TRACE = ["interval", "user", "antenna"]


def opened(path, axes=TRACE, **keys):
    return ChannelFile(Channel(model="file", path=str(path), axes=axes, **keys))


def everything(file):
    """(drop, interval, antenna, user), of one cell with a flat band."""
    drops = [file.read(drop, 0, file.sampling.intervals) for drop in range(file.sampling.drops)]
    return np.stack(drops).squeeze((2, 3, 4))


def compound(H, real, imag):
    stored = np.empty(H.shape, [(imag, ">f8"), (real, ">f8")])
    stored[real], stored[imag] = H.real, H.imag
    return stored


def as_matlab_keeps(H):
    while H.ndim > 2 and H.shape[-1] == 1:
        H = H[..., 0]
    return H


def _numpy(save):
    def write(path, H):
        with open(path, "wb") as stream:
            save(stream, H)

    return write


def _mat(**options):
    return lambda path, H: savemat(
        path, {"H": as_matlab_keeps(H), "fc": 3.5}, appendmat=False, **options
    )


def _mat_struct(path, H):
    savemat(path, {"site": {"link": {"H": as_matlab_keeps(H)}, "name": "roof"}}, appendmat=False)


def _mat73(path, H):
    with h5py.File(path, "w", userblock_size=512) as file:
        stored = compound(as_matlab_keeps(H).T, "real", "imag")
        dataset = file.create_dataset("site/H", data=stored, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_("double")
        file["names"] = np.full((4, 3), 65, np.uint16)
        file["names"].attrs["MATLAB_class"] = np.bytes_("char")
        file["#refs#/a"] = np.ones((3, 3))
    _sign(path)


def _sign(path):
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def cells(items):
    """A cell array, as a row. To the writers below, a dict is a struct and a list a row of them."""
    array = np.empty((1, len(items)), object)
    for place, item in enumerate(items):
        array[0, place] = item
    return array


def save_mat7(path, variables):
    def convert(value):
        if isinstance(value, list):
            rows = [tuple(item.values()) for item in value]
            return np.array(rows, [(field, object) for field in value[0]])
        return value

    savemat(path, {name: convert(value) for name, value in variables.items()}, appendmat=False)


def save_mat73(path, variables):
    """Cells and the fields of struct arrays are references into #refs#."""
    numbers = itertools.count()

    def references(group, name, items):
        made = [put(file.require_group("#refs#"), str(next(numbers)), i).ref for i in items.T.flat]
        return group.create_dataset(
            name, data=np.reshape(made, items.T.shape), dtype=h5py.ref_dtype
        )

    def put(group, name, value):
        if isinstance(value, dict | list):
            item, kind = group.create_group(name), "struct"
            for field in value if isinstance(value, dict) else value[0]:
                if isinstance(value, dict):
                    put(item, field, value[field])
                else:
                    references(item, field, cells([each[field] for each in value]))
        elif value.dtype == object:
            item, kind = references(group, name, value), "cell"
        else:
            stored = as_matlab_keeps(value).T
            stored = compound(stored, "real", "imag") if value.dtype.kind == "c" else stored
            item, kind = group.create_dataset(name, data=stored), "double"
        item.attrs["MATLAB_class"] = np.bytes_(kind)
        return item

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    _sign(path)


def _hdf5(convert):
    def write(path, H):
        with h5py.File(path, "w") as file:
            file["run 1/uplink/H (26 GHz)"] = convert(H)
            file["run 1/frequencies"] = np.arange(5.0)

    return write


def _netcdf_pair(engine):
    def write(path, H):
        dims = [f"d{axis}" for axis in range(H.ndim)]
        data = xarray.Dataset({"H-ré": (dims, H.real), "H-im": (dims, H.imag)})
        data.to_netcdf(path, engine=engine, unlimited_dims=["d0"])
        return {"variable": "H-ré", "imag_variable": "H-im"}

    return write


#: Each writes H, and returns the keys other than `axes` that the file needs, if any.
WRITERS = {
    "npy": _numpy(np.save),
    "npy by columns": _numpy(lambda stream, H: np.save(stream, np.asfortranarray(H, ">c16"))),
    "npz": _numpy(lambda stream, H: np.savez(stream, note="roof", **{"2.4 GHz": H})),
    "npz compressed": _numpy(lambda stream, H: np.savez_compressed(stream, H=H, fc=3.5)),
    "mat 5": _mat(),
    "mat 7": _mat(do_compression=True),
    "mat struct": _mat_struct,
    "mat 7.3": _mat73,
    "hdf5": _hdf5(lambda H: H),
    "hdf5 real/imag": _hdf5(lambda H: compound(H, "real", "imag")),
    "hdf5 r/i": _hdf5(lambda H: compound(H, "r", "i")),
    "netcdf classic": _netcdf_pair("scipy"),
    "netcdf 4": _netcdf_pair("h5netcdf"),
}


def write(kind, path, H):
    return WRITERS[kind](path, H) or {}
