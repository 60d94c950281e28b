"""Cells and struct arrays in HDF5, as MATLAB 7.3 and Octave store them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from simulator.inputs.channels.formats.packing import text
from simulator.inputs.channels.variable import subscripts

#: The way to a dataset: keys of groups, and flat indices into arrays of references.
Route = tuple[str | int, ...]


class Name(NamedTuple):
    """As MATLAB writes it: with subscripts, c{2,3}, and with one index, c{8}."""

    full: str
    linear: str

    def field(self, name: str) -> "Name":
        return Name(f"{self.full}.{name}", f"{self.linear}.{name}")

    def item(self, brackets: str, number: int, shape: tuple[int, ...]) -> "Name":
        left, right = brackets[0], brackets[1]
        full = f"{self.full}{left}{subscripts(number, shape)}{right}"
        return Name(full, f"{self.linear}{left}{number + 1}{right}")


def follow(file: Any, route: Route) -> Any:
    item = file
    for step in route:
        item = (
            item[step] if isinstance(step, str) else file[item[np.unravel_index(step, item.shape)]]
        )
    return item


def is_container(dataset: Any) -> bool:
    import h5py

    return h5py.check_ref_dtype(dataset.dtype) is h5py.Reference and bool(dataset.size)


def matlab_leaves(
    file: Any, item: Any, name: Name, route: Route
) -> Iterator[tuple[Name, Route, Any]]:
    """The datasets within an item. A field of a struct array is references without a class."""
    if not hasattr(item, "dtype"):
        for field in item if "MATLAB_sparse" not in item.attrs else ():
            yield from matlab_leaves(file, item[field], name.field(field), (*route, field))
    elif not is_container(item):
        yield name, route, item
    else:
        owner = Name(*(each.rpartition(".")[0] for each in name))
        is_cell, shape = text(item.attrs, "MATLAB_class") == "cell", item.shape[::-1]
        for number, reference in enumerate(item[()].ravel()):
            inner = name.item("{}", number, shape)
            if not is_cell:
                inner = owner.item("()", number, shape).field(name.full.rpartition(".")[2])
            yield from matlab_leaves(file, file[reference], inner, (*route, number))


def octave_kind(group: Any) -> str:
    return np.asarray(group["type"]).item().decode()


def octave_name(file: Any, key: str) -> Name:
    """Of the dataset at `key`, which reads NAME/value/MEMBER/value and so on."""
    parts = key.split("/")
    name, field = Name(parts[0], parts[0]), None
    for depth in range(2, len(parts) - 1, 2):
        group, member = file["/".join(parts[: depth - 1])], parts[depth]
        kind = octave_kind(group) if "type" in group else ""
        if kind == "struct":  # each field is a cell with an entry for each struct
            field = member
        elif kind == "cell":
            number, shape = int(member.lstrip("_")), tuple(group["value/dims"][()][::-1])
            name = name.item("()" if field else "{}", number, shape)
            name, field = name.field(field) if field else name, None
        else:
            name = name.field(member)
    return name
