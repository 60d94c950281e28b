"""A file's format, told from its first bytes, and the variables that it holds."""

import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from simulator.errors import InputError
from simulator.inputs.channels.formats.hdf5 import hdf5_variables
from simulator.inputs.channels.formats.matlab import mat_variables
from simulator.inputs.channels.formats.netcdf import netcdf_variables
from simulator.inputs.channels.formats.npy import from_pytorch, npy_variables, npz_variables
from simulator.inputs.channels.formats.text import text_variables
from simulator.inputs.channels.variable import Unsupported, Variable

_RESAVE = "Save the channel as .mat, .npy, .npz, HDF5, netCDF or a text matrix."
_OLD_PYTORCH = b"\x8a\nl\xfc\x9cF\xf9 j\xa8P\x19"  # the number that its pickle begins with
_REFUSED = {
    b"CDF\x05": "is netCDF's CDF-5 variant. Convert it with nccopy -k nc4.",
    b"# Created by Octave": "is in Octave's text format. Save it with save -v7.",
    b"Octave-1-": "is in Octave's own binary format. Save it with save -v7.",
    b"version https://git-lfs": "is a Git LFS pointer, not the data. Run git lfs pull.",
    b"\x1f\x8b": "is compressed with gzip. Unpack it first.",
    b"\x80": f"looks like a Python pickle, which could run code and is never loaded. {_RESAVE}",
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns whatever a format's library raises on a bad file into a message."""
    where = f'channel.path = "{path}"'
    try:
        with np.errstate(all="ignore"):  # values that are not finite are reported by place
            yield
    except Unsupported as error:
        raise InputError(f"{where} {error}") from None
    except FileNotFoundError:
        raise InputError(f"{where}, but there is no such file. Check the path.") from None
    except PermissionError:
        raise InputError(f"{where} may not be read. Check its permissions.") from None
    except BlockingIOError:
        raise InputError(f"{where} is locked. Close it in the program that writes it.") from None
    except MemoryError:
        raise InputError(
            f"{where} does not fit in memory, or is damaged. Save it as .npy, HDF5 or .mat "
            "version 7.3, which are read piecewise."
        ) from None
    except Exception as error:
        reason = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(
            f"{where} cannot be read, and may be cut short or damaged ({reason}). "
            "Copy or save it again."
        ) from None


def variables_in(path: Path) -> dict[str, Variable]:
    with reading(path):
        return {variable.name: variable for variable in _catalogue(path)}


def _catalogue(path: Path) -> list[Variable]:
    if path.exists() and not path.is_file():
        raise Unsupported("is a folder or a device. Name the channel file itself.")
    with path.open("rb") as stream:
        head = stream.read(128)
    if not head:
        raise Unsupported("is empty. Copy or save it again.")
    if head.startswith(b"\x93NUMPY"):
        return npy_variables(path)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return npz_variables(path)
    if head.startswith((b"CDF\x01", b"CDF\x02")):
        return netcdf_variables(path)
    if head[124:] in (b"\x00\x01IM", b"\x01\x00MI") or _is_mat4(head):
        return mat_variables(path)
    if head.startswith(b"MATLAB") or _is_hdf5(path):
        return hdf5_variables(path, matlab=head.startswith(b"MATLAB"))
    if _OLD_PYTORCH in head:
        raise from_pytorch(path)
    for start, text in _REFUSED.items():
        if head.startswith(start):
            raise Unsupported(text)
    if matrix := text_variables(path):
        return matrix
    raise Unsupported(f"is in no known format, or is damaged. {_RESAVE}")


def _is_hdf5(path: Path) -> bool:
    import h5py

    return h5py.is_hdf5(path)


def _is_mat4(head: bytes) -> bool:
    """Version 4 has no signature. It begins with five integers that describe its first matrix."""
    if len(head) < 20:
        return False
    for order, machine in (("<", 0), (">", 1000)):
        kind, _, _, imaginary, name_length = struct.unpack(f"{order}5I", head[:20])
        if 0 <= kind - machine <= 52 and imaginary <= 1 and 1 < name_length < 256:
            return True
    return False
