"""What the engine demands of every precoder."""

from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, Precoder, UserMask
from simulator.errors import RunError
from simulator.jit import compiled
from simulator.precoding.beams import Beams, group_starts, row_power
from simulator.schemes.rounds import Round

_POWER_TOLERANCE = 1e-6  # enough for a precoder normalised in single precision
_COMPLEX = np.dtype(complex)


def as_precoder(V: Any, shape: tuple[int, ...], axes: str = "antennas × users") -> Precoder:
    if type(V) is np.ndarray and V.dtype is _COMPLEX and V.shape == shape and V.flags.c_contiguous:
        return V
    if not isinstance(V, np.ndarray) or V.dtype.kind not in "iufc":
        kind = f"an array of {V.dtype}" if isinstance(V, np.ndarray) else type(V).__name__
        raise RunError(f"precode returned {kind}. It must return a NumPy array of numbers.")
    if V.shape != shape:
        raise RunError(f"the precoder has shape {V.shape}. It must be {shape}: {axes}.")
    if np.ma.is_masked(V):
        raise RunError("the precoder has masked entries. Fill them, as with V.filled(0).")
    return np.ascontiguousarray(V, complex)


class Fault(NamedTuple):
    cell: int
    text: str


def first_fault(beams: Beams, now: Round, shared: bool = False) -> Fault | None:
    """Each cell must keep to its power, to `select` and to the eligible users.

    With `shared` users, the text numbers the columns of the network, and not those of the cell.
    """
    terms = now.terms
    cell = _first_at_fault(*beams, now.demand.eligible, terms.power, terms.select)
    if cell < 0:
        return None
    own = beams.of_cell(cell)
    columns = own.stream if shared else now.belief.cells.members[cell].searchsorted(own.stream)
    power = np.sum(np.abs(own.vectors) ** 2, axis=1)
    eligible = now.demand.eligible[own.stream]
    if not np.isfinite(power).all():
        text = f"the column of user {columns[np.argmin(np.isfinite(power))]} holds NaN or infinity"
    elif columns.size > terms.select:
        text = f"{columns.size} users are served, but select is {terms.select}"
    elif not eligible.all():
        view = "network" if shared else "slot"
        text = f"user {columns[np.argmin(eligible)]} is served, but is not in {view}.eligible"
    else:
        text = f"the precoder's power is {power.sum():.7g}, but the limit is {terms.power:.7g}"
    return Fault(cell, f"{text}.")


@compiled
def _first_at_fault(
    cell: Indices,
    subband: Indices,
    user: Indices,
    vectors: Complex,
    eligible: UserMask,
    most_power: float,
    select: int,
) -> int:
    """That cell, or −1. NaN fails the comparison."""
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        total = 0.0
        for row in range(starts[group], starts[group + 1]):
            total += row_power(vectors, row) if eligible[user[row]] else np.inf
        served = starts[group + 1] - starts[group]
        if not (served <= select and total <= most_power * (1 + _POWER_TOLERANCE)):
            return cell[starts[group]]
    return -1
