"""What the engine demands of every precoder."""

from typing import Any

import numpy as np

from simulator.arrays import Precoder, Real
from simulator.errors import RunError
from simulator.jit import compiled

_POWER_TOLERANCE = 1e-6  # enough for a precoder normalised in single precision


def as_precoder(V: Any, shape: tuple[int, ...]) -> Precoder:
    if not isinstance(V, np.ndarray) or V.dtype.kind not in "iufc":
        kind = f"an array of {V.dtype}" if isinstance(V, np.ndarray) else type(V).__name__
        raise RunError(f"precode returned {kind}. It must return a NumPy array of numbers.")
    if V.shape != shape:
        raise RunError(f"the precoder has shape {V.shape}. It must be {shape}: antennas × users.")
    return np.ascontiguousarray(V, complex)


@compiled
def is_allowed(power: Real, eligible: np.ndarray, most_power: float, select: int) -> bool:
    """From the columns' powers. NaN fails the comparison."""
    total, served = 0.0, 0
    for k in range(power.size):
        if power[k] != 0:
            if not eligible[k]:
                return False
            total += power[k]
            served += 1
    return served <= select and total <= most_power * (1 + _POWER_TOLERANCE)


@compiled
def first_fault(power: Real, eligible: np.ndarray, most_power: float, select: int) -> int:
    """The first slot of (interval, slot, user) that is not allowed, or −1."""
    for i in range(power.shape[0]):
        for s in range(power.shape[1]):
            if not is_allowed(power[i, s], eligible[i], most_power, select):
                return i * power.shape[1] + s
    return -1


def fault(power: Real, eligible: np.ndarray, most_power: float, select: int) -> RunError:
    """Why `is_allowed` said no."""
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
