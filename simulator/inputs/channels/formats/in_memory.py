"""An array from Python, in the place of a file."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from simulator.errors import InputError
from simulator.inputs.channels.variable import Index, Variable, content_of, numbers
from simulator.inputs.labelled import axis_names
from simulator.scenario.tables.channel_file import AXES, IN_MEMORY, PLAIN_AXES, REAL_IMAG


@dataclass(frozen=True, kw_only=True)
class Held(Variable):
    values: np.ndarray = field(compare=False)
    missing: np.ndarray | None = field(compare=False)  # a masked array's mask

    def read(self, index: Index) -> np.ndarray:
        values = numbers(self.values[index])
        if self.missing is not None:
            values[self.missing[index]] = np.nan
        return values

    def usual_axes(self) -> list[str] | None:
        """Its own names if they are ours, and else the last of drop, interval, antenna, user."""
        if self.dimensions:
            return list(self.dimensions) if set(self.dimensions) <= {*AXES, REAL_IMAG} else None
        return list(PLAIN_AXES[-len(self.shape) :]) if 2 <= len(self.shape) <= 4 else None


def held(channel: Any) -> Held:
    """From what NumPy converts. An xarray's names count, with a lone `slot` as `interval`."""
    try:
        values = np.ma.asanyarray(channel)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"channel is no array ({error}). Give one of numbers.") from None
    names = axis_names(channel)
    if "interval" not in names:
        names = ["interval" if name == "slot" else name for name in names]
    found = Held(
        path=Path(IN_MEMORY),
        name="channel",
        shape=values.shape,
        content=content_of(values.dtype),
        dimensions=tuple(names),
        values=np.asarray(values),
        missing=values.recordmask if np.any(values.recordmask) else None,
    )
    if not found.is_numeric:
        raise InputError("channel holds no numbers. Give an array, or name a file in channel.path.")
    return found
