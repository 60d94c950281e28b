"""An array in a file, whatever the format."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simulator.arrays import Indices

Index = tuple[int | slice, ...]

REAL, COMPLEX = "real", "complex"
_PARTS = (("real", "imag"), ("r", "i"), ("re", "im"), ("real", "imaginary"))
_OTHER_KINDS = {"O": "objects", "S": "text", "U": "text", "b": "logical", "V": "records"}
_MOST_LISTED = 30
#: One read may touch this many entries beyond those that it is after.
SPARE_ENTRIES = 2**20
#: Entries that lie in shorter runs than this are read faster together with what is between them.
_SHORTEST_RUN = 512


class Unsupported(Exception):
    """A file in no format that can be read. The text says what it is, and the cure."""


@dataclass(frozen=True, kw_only=True)
class Variable:
    """Says where an array is. It holds neither data nor a handle, so it pickles small.

    Shapes and indices are in the order that the writing program shows.
    """

    path: Path
    name: str
    shape: tuple[int, ...]
    content: str  # REAL, COMPLEX, or a word for what it holds instead
    dimensions: tuple[str, ...] = ()  # the axes' names, where the file has any
    chunks: tuple[int, ...] = ()  # the block that must be decoded to reach one entry
    matlab: bool = False  # trailing axes of length 1 come and go
    coordinate: bool = False  # labels the axes of another variable
    mask: bool = False  # holds nothing but true and false
    referenced: bool = False  # lies in a cell or struct array of a version 7.3 file
    linked: bool = False  # is a second name of an array that the file lists already
    aliases: tuple[str, ...] = ()  # other names that it answers to
    mapped: str = ""  # "C" or "F" if all from a read's first entry to its last may get into memory
    notes: tuple[str, ...] = ()  # warnings about how it was read
    fill: Any = None  # a value that counts as missing though no attribute says so

    def read(self, index: Index) -> np.ndarray:
        """Real or complex numbers, with NaN for those that the file marks as missing."""
        raise NotImplementedError

    def gather(self, indices: Sequence[Indices]) -> np.ndarray:
        """The entries at these rising indices of each axis. A wasteful read is made in halves."""
        counts = [len(each) for each in indices]
        spans = [int(each[-1] - each[0]) + 1 for each in indices]
        backwards = self.mapped == "F" or self.matlab
        inner = [
            math.prod(self.shape[:axis] if backwards else self.shape[axis + 1 :])
            for axis in range(len(spans))
        ]
        extents = np.subtract(spans, 1) * inner
        reach = extents.sum() if self.mapped else math.prod(spans)
        if reach > math.prod(counts) + SPARE_ENTRIES:
            axis = int(np.divide(spans, counts).argmax())
            if self.mapped or inner[axis] < _SHORTEST_RUN:
                axis = int(extents.argmax())
            along = indices[axis]
            halves = np.split(along, [np.searchsorted(along, (along[0] + along[-1] + 1) // 2)])
            parts = [self.gather([*indices[:axis], half, *indices[axis + 1 :]]) for half in halves]
            return np.concatenate(parts, axis)
        values = self.read(tuple(slice(int(each[0]), int(each[-1]) + 1) for each in indices))
        for axis, each in enumerate(indices):
            if counts[axis] < spans[axis]:
                values = values.take(each - each[0], axis)
        return values

    def pieces(self) -> Iterator["Variable"]:
        """The stored arrays that it consists of."""
        yield self

    def paddings(self) -> Iterator[tuple["Variable", tuple[int, ...]]]:
        """Its pieces that are filled up with zeros, and the shape that each then has."""
        yield from ()

    def locate(self, index: Sequence[int]) -> tuple["Variable", Sequence[int]]:
        """The piece that holds an entry, and the entry's index there."""
        return self, index

    def verify(self) -> None:
        """Test a checksum that `read` does not."""

    @property
    def is_numeric(self) -> bool:
        return self.content in (REAL, COMPLEX) and math.prod(self.shape) > 0

    @property
    def is_empty(self) -> bool:
        return self.content == "empty" or 0 in self.shape

    def __str__(self) -> str:
        names = f" over {', '.join(self.dimensions)}" if self.dimensions else ""
        role = " coordinate" if self.coordinate else ""
        return f"{quoted(self.name)} {self.shape} {self.content}{role}{names}"


def quoted(name: str) -> str:
    """As TOML writes it."""
    return json.dumps(name, ensure_ascii=False)


def subscripts(number: int, shape: tuple[int, ...]) -> str:
    """MATLAB's name for entry `number` of a cell or struct array: 8, or 2,3 in a matrix."""
    if sum(length > 1 for length in shape) < 2:
        return str(number + 1)
    return ",".join(str(index + 1) for index in np.unravel_index(number, shape, order="F"))


def listing(variables: Iterable[Variable]) -> str:
    """The end of a message: what the file holds, the largest arrays first."""
    held = sorted(variables, key=lambda v: (not v.is_numeric, -math.prod(v.shape)))
    shown = [str(variable) for variable in held[:_MOST_LISTED]]
    if len(held) > _MOST_LISTED:
        shown.append(f"and {len(held) - _MOST_LISTED} more")
    return f"The file holds: {'; '.join(shown) or 'nothing'}."


def _part_fields(dtype: np.dtype) -> tuple[str, str] | None:
    names = dtype.names or ()
    if len(names) == 2 and all(dtype[name].kind in "iuf" for name in names):
        fields = {name.lower(): name for name in names}
        for real, imag in _PARTS:
            if fields.keys() == {real, imag}:
                return fields[real], fields[imag]
    return None


def content_of(dtype: np.dtype) -> str:
    if dtype.kind == "c" or _part_fields(dtype):
        return COMPLEX
    return REAL if dtype.kind in "iuf" else _OTHER_KINDS.get(dtype.kind, dtype.name)


def join(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    """real + j·imag, without the product that would spread an infinity to the other part."""
    values = np.empty(np.shape(real), complex)
    values.real, values.imag = real, imag
    return values


def numbers(stored: np.ndarray) -> np.ndarray:
    """A copy in double precision, with a compound's two fields joined."""
    if fields := _part_fields(stored.dtype):
        return join(stored[fields[0]], stored[fields[1]])
    return np.array(stored, dtype=complex if stored.dtype.kind == "c" else float)
