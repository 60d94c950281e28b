"""netCDF's conventions for packed values, missing values and coordinates."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulator.inputs.channels.variable import join, numbers

Attributes = Mapping[str, Any]


def text(attributes: Attributes, key: str) -> str:
    value = attributes.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def coordinate_names(variables: Iterable[Attributes]) -> set[str]:
    """The variables that others name as their labels."""
    keys = ("coordinates", "bounds")
    return {name for each in variables for key in keys for name in text(each, key).split()}


def unpack(stored: np.ndarray, attributes: Attributes) -> np.ndarray:
    """stored · scale_factor + add_offset, and NaN where a value is marked as missing."""
    values = numbers(stored)
    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            marks = np.ravel(attributes[key])
            if stored.dtype.kind in "fc" and marks.dtype.names is None:
                marks = marks.astype(stored.dtype)
            values[np.isin(values, numbers(marks))] = np.nan
    if stored.dtype.kind == "i" and text(attributes, "_Unsigned").lower() == "true":
        values[values < 0] += 2.0 ** (8 * stored.dtype.itemsize)
    if "scale_factor" not in attributes and "add_offset" not in attributes:
        return values
    scale = float(np.asarray(attributes.get("scale_factor", 1)).item())
    offset = float(np.asarray(attributes.get("add_offset", 0)).item())
    if values.dtype.kind != "c":
        return values * scale + offset
    if offset != 0:
        raise ValueError("add_offset has no agreed meaning for complex values")
    return join(values.real * scale, values.imag * scale)
