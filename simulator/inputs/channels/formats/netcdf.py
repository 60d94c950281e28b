"""Classic netCDF. netCDF-4 is HDF5."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from simulator.inputs.channels.formats.packing import coordinate_names, netcdf_fill, text, unpack
from simulator.inputs.channels.variable import Index, Variable, content_of


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    """SciPy maps the file, and can close it only once nothing refers to its variables."""
    from scipy.io import netcdf_file

    with path.open("rb") as stream, netcdf_file(stream, mmap=True, maskandscale=False) as file:
        yield file


@dataclass(frozen=True, kw_only=True)
class _Classic(Variable):
    key: str  # the name as SciPy decodes it

    def read(self, index: Index) -> np.ndarray:
        with _open(self.path) as file:
            stored = np.array(file.variables[self.key].data[index])
            return unpack(stored, file.variables[self.key]._attributes, self.fill)


def _utf8(key: str) -> str:
    try:
        return key.encode("latin-1").decode()
    except UnicodeError:
        return key


def netcdf_variables(path: Path) -> list[Variable]:
    with _open(path) as file:
        labels = coordinate_names(each._attributes for each in file.variables.values())
        return [
            _Classic(
                path=path,
                name=_utf8(key),
                key=key,
                shape=tuple(int(length) for length in each.data.shape),
                content=content_of(each.data.dtype),
                mapped="C",
                fill=netcdf_fill(each.data.dtype, each._attributes),
                mask=text(each._attributes, "dtype") == "bool",
                dimensions=tuple(map(_utf8, each.dimensions)),
                coordinate=key in file.dimensions or _utf8(key) in labels,
            )
            for key, each in file.variables.items()
        ]
