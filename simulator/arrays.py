"""Array shapes, declared once. M antennas, K users."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Real: TypeAlias = NDArray[np.float64]
Complex: TypeAlias = NDArray[np.complex128]
Indices: TypeAlias = NDArray[np.int64]

Channel: TypeAlias = Complex  # (M, K), a column per user
Precoder: TypeAlias = Complex  # (M, K), a zero column for a user who is not selected
PerUser: TypeAlias = Real  # (K,)
UserMask: TypeAlias = NDArray[np.bool_]  # (K,)


def frozen(array: np.ndarray) -> np.ndarray:
    """A read-only view, for arrays that several schemes share."""
    view = array.view()
    view.flags.writeable = False
    return view


def inverse_or_zero(values: Real) -> Real:
    """1/x, and 0 where x is 0: a user without a channel gets nothing, never a NaN."""
    return np.divide(1.0, values, out=np.zeros(values.shape), where=values > 0)


def from_db(decibels: Real) -> Real:
    return 10.0 ** (decibels / 10)
