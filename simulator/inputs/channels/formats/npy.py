"""NumPy's .npy and .npz. Only headers and raw numbers are read: nothing is ever unpickled."""

import math
import struct
import zipfile
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Literal

import numpy as np
from numpy.lib import format as npy

from simulator.inputs.channels.variable import Index, Unsupported, Variable, content_of, numbers

_ZIP_HEADER = struct.Struct("<26xHH")  # ends with the lengths of the name and the extra field


@dataclass(frozen=True, kw_only=True)
class _Mapped(Variable):
    """Uncompressed, and so read piecewise."""

    dtype: np.dtype
    order: Literal["C", "F"]
    offset: int
    member: str | None = None

    def read(self, index: Index) -> np.ndarray:
        mapped = np.memmap(self.path, self.dtype, "r", self.offset, self.shape, self.order)
        return numbers(mapped[index])

    def verify(self) -> None:
        if self.member is not None:
            with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as stream:
                while stream.read(2**20):  # zipfile tests the CRC on reaching the end
                    pass


@dataclass(frozen=True, kw_only=True)
class _Compressed(Variable):
    member: str
    modified: int

    def read(self, index: Index) -> np.ndarray:
        return numbers(_inflate(self.path, self.member, self.modified)[index])


@lru_cache(maxsize=3)  # a real and an imaginary part, and delays
def _inflate(path: Path, member: str, modified: int) -> np.ndarray:
    with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
        return npy.read_array(stream, allow_pickle=False)


def _header(stream: IO[bytes], path: Path, name: str, size: int, start: int = 0) -> _Mapped:
    """`stream` is a .npy of `size` bytes, which lies at `start` in the file."""
    major, _ = npy.read_magic(stream)
    read = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
    shape, fortran, dtype = read(stream)
    needed = stream.tell() + math.prod(shape) * dtype.itemsize
    if size < needed and not dtype.hasobject:
        raise ValueError(f"an array of shape {shape} needs {needed} bytes, and has {size}")
    return _Mapped(
        path=path,
        name=name,
        shape=shape,
        content="Python objects, never unpickled" if dtype.hasobject else content_of(dtype),
        dtype=dtype,
        order="F" if fortran else "C",
        mapped="F" if fortran else "C",
        offset=start + stream.tell(),
    )


def npy_variables(path: Path) -> list[Variable]:
    with path.open("rb") as stream:
        return [_header(stream, path, path.stem, path.stat().st_size)]


def npz_variables(path: Path) -> list[Variable]:
    _inflate.cache_clear()
    with zipfile.ZipFile(path) as archive:
        if any(name.endswith("/data.pkl") for name in archive.namelist()):
            raise from_pytorch(path)
        if "xl/workbook.xml" in archive.namelist():
            raise Unsupported("is a spreadsheet. Save the matrix as CSV.")
        return [_member(path, archive, entry) for entry in archive.infolist()]


def from_pytorch(path: Path) -> Unsupported:
    return Unsupported(
        "is a PyTorch file. That is a pickle, which could run code and is never loaded. Convert "
        f"it in Python: import numpy, torch; numpy.save({str(path.with_suffix('.npy'))!r}, "
        f"torch.load({str(path)!r}, map_location='cpu', weights_only=True).numpy(force=True))\n"
        "If it holds a dict or a tuple, put the tensor's key, as in ['H'] or [0], before .numpy."
    )


def _member(path: Path, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Variable:
    member = entry.filename
    if not member.endswith(".npy"):
        return Variable(path=path, name=member, shape=(), content="not a NumPy array")
    with path.open("rb") as raw:
        raw.seek(entry.header_offset)
        start = sum(_ZIP_HEADER.unpack(raw.read(_ZIP_HEADER.size))) + raw.tell()
    with archive.open(entry) as stream:
        array = _header(stream, path, member.removesuffix(".npy"), entry.file_size, start)
    if entry.compress_type == zipfile.ZIP_STORED:
        return replace(array, member=member)
    return _Compressed(
        path=path,
        name=array.name,
        shape=array.shape,
        content=array.content,
        member=member,
        modified=path.stat().st_mtime_ns,
    )
