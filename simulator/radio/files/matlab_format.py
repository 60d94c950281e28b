"""MATLAB's .mat up to version 7, which can only be read whole. Version 7.3 is HDF5."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from simulator.radio.files.variable import Index, Variable, content_of, numbers


@dataclass(frozen=True, kw_only=True)
class _Loaded(Variable):
    modified: int

    def read(self, index: Index) -> np.ndarray:
        return numbers(_load(self.path, self.modified)[self.name][index])


@lru_cache(maxsize=1)
def _load(path: Path, modified: int) -> dict[str, Any]:
    from scipy.io import loadmat

    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of objects that SciPy skips, which are listed as such
        loaded = loadmat(stream)
    top = {name: value for name, value in loaded.items() if not name.startswith("__")}
    return dict(leaf for name, value in top.items() for leaf in _leaves(name, value))


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays inside structs and cells, named as in MATLAB: s.H, s(2).H, c{2}."""
    if type(value) is not np.ndarray or not value.dtype.hasobject or value.size == 0:
        yield name, value
        return
    for number, item in enumerate(value.ravel(order="F"), start=1):
        if value.dtype.names is None:
            yield from _leaves(f"{name}{{{number}}}", item)
        else:
            owner = name if value.size == 1 else f"{name}({number})"
            for field in value.dtype.names:
                yield from _leaves(f"{owner}.{field}", item[field])


def _content(value: Any) -> str:
    if type(value) is np.ndarray:
        return content_of(value.dtype)
    return "sparse" if hasattr(value, "toarray") else "a MATLAB object"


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
            modified=modified,
        )
        for name, value in _load(path, modified).items()
    ]
