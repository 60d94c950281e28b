"""MATLAB's .mat up to version 7, which can only be read whole. Version 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from simulator.inputs.channels.formats.matlab_containers import Name
from simulator.inputs.channels.variable import Index, Variable, content_of, numbers


@dataclass(frozen=True, kw_only=True)
class _Loaded(Variable):
    modified: int

    def read(self, index: Index) -> np.ndarray:
        return numbers(_load(self.path, self.modified)[self.name][1][index])


@lru_cache(maxsize=1)
def _load(path: Path, modified: int) -> dict[str, tuple[str, Any]]:
    """By each array's name: its name with linear indices, and its value."""
    from scipy.io import loadmat

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of objects that SciPy skips, which are listed as such
        loaded = loadmat(stream)
    top = {name: value for name, value in loaded.items() if not name.startswith("__")}
    leaves = (leaf for name, value in top.items() for leaf in _leaves(Name(name, name), value))
    return {name.full: (name.linear, value) for name, value in leaves}


def _leaves(name: Name, value: Any) -> Iterator[tuple[Name, Any]]:
    """The arrays inside structs and cells, named as in MATLAB: s.H, s(2).H, c{2}."""
    if type(value) is not np.ndarray or not value.dtype.hasobject or value.size == 0:
        yield name, value
        return
    for number, item in enumerate(value.ravel(order="F")):
        if value.dtype.names is None:
            yield from _leaves(name.item("{}", number, value.shape), item)
        else:
            owner = name if value.size == 1 else name.item("()", number, value.shape)
            for field in value.dtype.names:
                yield from _leaves(owner.field(field), item[field])


def _content(value: Any) -> str:
    if type(value) is np.ndarray:
        return content_of(value.dtype)
    return "sparse" if hasattr(value, "toarray") else "a MATLAB object"


def _is_logical(value: Any) -> bool:
    """SciPy loads such an array as bytes."""
    return type(value) is np.ndarray and value.dtype == np.uint8 and value.max(initial=0) <= 1


def mat_variables(path: Path) -> list[Variable]:
    _load.cache_clear()
    modified = path.stat().st_mtime_ns
    return [
        _Loaded(
            path=path,
            name=name,
            shape=tuple(int(length) for length in getattr(value, "shape", ())),
            content=_content(value),
            matlab=True,
            mask=_is_logical(value),
            aliases=(linear,),
            modified=modified,
        )
        for name, (linear, value) in _load(path, modified).items()
    ]
