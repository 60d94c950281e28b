"""Array shapes, declared once. M antennas, K users of one cell, U users in all, C cells."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from simulator.errors import RunError

Real: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.int64]

Channel: TypeAlias = Complex  # (M, K), a column per user
Precoder: TypeAlias = Complex  # (M, K), a zero column for a user who is not selected
PerUser: TypeAlias = Real  # (K,)
UserMask: TypeAlias = NDArray[np.bool_]  # (K,)
PerLink: TypeAlias = Real  # (C, U)

#: Some users, as an index. A slice picks all of them without a copy.
Users: TypeAlias = Indices | slice
EVERYONE = slice(None)


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, for arrays that several schemes share."""
    view = array.view()
    view.setflags(write=False)
    return view


def inverse_or_zero(values: Real) -> Real:
    """1/x, and 0 where x is 0: a user without a channel gets nothing, never a NaN."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)


def from_db(decibels: Real) -> Real:
    return 10.0 ** (decibels / 10)


def first_masked(values: Any) -> list[int] | None:
    """The index of a masked entry, of an array or of a list of them. NumPy would drop the mask."""
    if isinstance(values, list | tuple):
        places = ((number, first_masked(item)) for number, item in enumerate(values))
        return next(([number, *place] for number, place in places if place is not None), None)
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        return np.argwhere(values.mask)[0].tolist()
    return None


def checked(what: str, values: Any, shape: tuple[int, ...], kind: type) -> np.ndarray:
    """A copy of what a user's code returned, once it is known to be finite and of this shape."""
    if first_masked(values) is not None:
        raise RunError(f"{what} has masked entries. Return it filled, as with .filled(0).")
    array = np.asarray(values)
    if array.dtype.kind not in ("iufc" if kind is complex else "iuf"):
        raise RunError(f"{what} is no array of {kind.__name__} numbers. Return one of {shape}.")
    if array.shape != shape:
        raise RunError(f"{what} has shape {array.shape}. It must be {shape}.")
    if not np.isfinite(array).all():
        raise RunError(f"{what} holds NaN or infinity.")
    return np.array(array, kind, order="C")
