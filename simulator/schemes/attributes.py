"""The values of a user's `log_attributes`, from its decisions to the slot's result."""

import numpy as np

from simulator.arrays import Real
from simulator.errors import RunError
from simulator.schemes.base import Scheme


class LoggedAttributes:
    """One slot's, by sub-band and cell. They are NaN where the scheme has not decided."""

    def __init__(self, kind: type[Scheme], subbands: int, cells: int) -> None:
        self.names = tuple(kind.log_attributes)
        self._values = np.full((len(self.names), subbands, cells), np.nan)

    def note(self, scheme: Scheme, subband: int, cells: int | slice) -> None:
        for row, name in enumerate(self.names):
            self._values[row, subband, cells] = _number(scheme, name)

    def take(self) -> dict[str, Real]:
        if not self.names:
            return {}
        taken = self._values
        self._values = np.full_like(taken, np.nan)
        return dict(zip(self.names, taken, strict=True))


def _number(scheme: Scheme, name: str) -> float:
    if not hasattr(scheme, name):
        raise RunError(f'log_attributes holds "{name}", but self.{name} is not set. Set it.')
    value = np.asarray(getattr(scheme, name))
    if value.shape or value.dtype.kind not in "biuf":
        text = f"has the shape {value.shape}" if value.shape else f"is {value.item()!r}"
        raise RunError(f"self.{name} is in log_attributes, but {text}. It must be one real number.")
    return float(value)
