"""Arrays whose axes have names, as in xarray and netCDF, and arrays with a mask."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from simulator.arrays import first_masked
from simulator.errors import InputError
from simulator.scenario.tables.channel_file import REAL_IMAG

_WORDS = {
    "drop": "drop|batch|reali[sz]ation",
    "interval": "interval|slot|time|snapshot|snap|frame|t",
    "subband": "sub_?band|sub_?carrier|frequency|frequencie|freq",
    "cell": "cell|bs|base_?station|site|ap",
    "antenna": "antenna|ant",
    "user": "user|ue|rx|terminal",
    "user_antenna": "(user|ue|terminal)_?(antenna|ant)",
    "path": "path|tap",
    REAL_IMAG: "real_imag|re_?im|ri|part|complex",
}
#: These are good enough for a hint, but each may also stand for antennas.
_VAGUE = ("bs", "ap", "rx", "t")


def role_of(name: str) -> str | None:
    """Our word for an axis of this name."""
    found = (role for role, words in _WORDS.items() if re.fullmatch(f"({words})s?", name.lower()))
    return next(found, None)


def _sure_role(name: str) -> str | None:
    return None if name.lower() in _VAGUE else role_of(name)


def axis_names(values: Any) -> list[str]:
    """A DataArray's, in our words for antennas and users. Other arrays have none."""
    names = [str(name) for name in getattr(values, "dims", ())]
    roles = [_sure_role(name) for name in names]
    return [
        role if role in ("antenna", "user", "user_antenna") and roles.count(role) == 1 else name
        for name, role in zip(names, roles, strict=True)
    ]


def arranged(name: str, values: Any, last: Sequence[str], stack: Sequence[str] = ()) -> Any:
    """`values` with the axes `last` at its end, and those of `stack` before them.

    Axes go by their names where these tell, and else by their places. A mask is refused.
    """
    if (place := first_masked(values)) is not None:
        raise InputError(
            f"{name}{place or ''} is masked. Say what the masked entries stand for: "
            f"{name}.filled(0) counts them as zero."
        )
    names = axis_names(values)
    order = [*stack, *last]
    if names and set(names) <= set(order):
        array = np.asarray(values).transpose([names.index(axis) for axis in order if axis in names])
        order = order[min(map(order.index, names)) :]
        return np.expand_dims(array, [at for at, axis in enumerate(order) if axis not in names])
    for back, axis in enumerate(reversed(names), start=1):
        is_misplaced = axis in order and order[::-1].index(axis) != back - 1
        role = _sure_role(axis)
        if role == "user_antenna" and role not in order:  # they may stand for users
            role = None
        if is_misplaced or (role and back <= len(last) and role != last[-back]):
            raise InputError(
                f"{name} has the dimensions ({', '.join(names)}), but is read as "
                f"(..., {', '.join(order)}). Give them these names with {name}.rename, or put them "
                f"in that order and give {name}.values."
            )
    return values


def stack_names(last: Sequence[str], *arrays: Any) -> list[str]:
    """The other axes of those arrays that name all of `last`. The first array's come last."""
    stack: list[str] = []
    for names in map(axis_names, arrays):
        if set(last) <= set(names):
            own = [axis for axis in names if axis not in last]
            if set(stack) <= set(own) or set(own) <= set(stack):
                stack = [axis for axis in own if axis not in stack] + stack
    return stack
