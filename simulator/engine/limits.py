"""What the engine demands of every precoder."""

from typing import Any

import numpy as np

from simulator.arrays import Indices, PerUser, Precoder, UserMask
from simulator.errors import RunError
from simulator.jit import compiled
from simulator.precoding.sinr import column_power

_POWER_TOLERANCE = 1e-6  # enough for a precoder normalised in single precision
_COMPLEX = np.dtype(complex)


def as_precoder(V: Any, shape: tuple[int, ...]) -> Precoder:
    if type(V) is np.ndarray and V.dtype is _COMPLEX and V.shape == shape and V.flags.c_contiguous:
        return V
    if not isinstance(V, np.ndarray) or V.dtype.kind not in "iufc":
        kind = f"an array of {V.dtype}" if isinstance(V, np.ndarray) else type(V).__name__
        raise RunError(f"precode returned {kind}. It must return a NumPy array of numbers.")
    if V.shape != shape:
        raise RunError(f"the precoder has shape {V.shape}. It must be {shape}: antennas × users.")
    return np.ascontiguousarray(V, complex)


@compiled
def place(
    V: Precoder,
    users: Indices,
    eligible: UserMask,
    most_power: float,
    select: int,
    precoder: Precoder,
    power: PerUser,
) -> bool:
    """If one cell's V is allowed, put it and its columns' powers among those of all cells.

    `eligible` and the last two arguments are of all users. NaN fails the comparison.
    """
    own, total, served = column_power(V), 0.0, 0
    for k in range(users.size):
        if own[k] != 0:
            if not eligible[users[k]]:
                return False
            total, served = total + own[k], served + 1
    if not (served <= select and total <= most_power * (1 + _POWER_TOLERANCE)):
        return False
    written, count = np.empty(users.size, np.uint64), 0  # served now, or in the last slot
    for k in range(users.size):
        if own[k] != 0 or power[users[k]] != 0:
            written[count], count = k, count + 1
        power[users[k]] = own[k]
    for m in range(len(V)):
        for j in range(count):
            precoder[m, np.uint64(users[written[j]])] = V[m, written[j]]
    return True


def fault(V: Precoder, eligible: UserMask, most_power: float, select: int) -> RunError:
    """Why `place` said no. `eligible` is of V's own users."""
    power = column_power(V)
    served = np.flatnonzero(power)
    if not np.isfinite(power).all():
        text = f"the column of user {np.argmin(np.isfinite(power))} holds NaN or infinity"
    elif served.size > select:
        text = f"{served.size} users are served, but select is {select}"
    elif not eligible[served].all():
        text = f"user {served[np.argmin(eligible[served])]} is served, but is not in slot.eligible"
    else:
        text = f"the precoder's power is {power.sum():.7g}, but the limit is {most_power:.7g}"
    return RunError(f"{text}.")
