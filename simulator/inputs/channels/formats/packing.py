"""netCDF's conventions for packed values, missing values and coordinates."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from simulator.inputs.channels.variable import join, numbers

Attributes = Mapping[str, Any]

#: What netCDF leaves in an entry that was never written, by its type.
NETCDF_FILLS = {
    "i1": -127,
    "u1": 255,
    "i2": -32_767,
    "u2": 65_535,
    "i4": -2_147_483_647,
    "u4": 4_294_967_295,
    "i8": -9_223_372_036_854_775_806,
    "u8": 18_446_744_073_709_551_614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


def text(attributes: Attributes, key: str) -> str:
    value = attributes.get(key, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def coordinate_names(variables: Iterable[Attributes]) -> set[str]:
    """The variables that others name as their labels."""
    keys = ("coordinates", "bounds")
    return {name for each in variables for key in keys for name in text(each, key).split()}


def netcdf_fill(dtype: np.dtype, attributes: Attributes) -> Any:
    """The default, where it holds. With `_Unsigned` it would lie amid the values."""
    if "_FillValue" in attributes or text(attributes, "_Unsigned").lower() == "true":
        return None
    return NETCDF_FILLS.get(dtype.str[1:])


def fill_note(fill: Any) -> str:
    """The end of a message about a missing value."""
    if fill is None or fill == NETCDF_FILLS["f8"] or fill != fill:  # these are never data
        return ""
    return (
        f" Entries equal to the fill value {fill} count as never written. If they are data, give "
        "the variable an attribute _FillValue with a value that it does not hold."
    )


def unpack(stored: np.ndarray, attributes: Attributes, fill: Any) -> np.ndarray:
    """stored · scale_factor + add_offset, and NaN where a value is `fill` or marked as missing."""
    values = numbers(stored)
    for mark in (attributes.get("_FillValue"), attributes.get("missing_value"), fill):
        if mark is not None:
            marks = np.ravel(mark)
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
