"""Arrays as the page's scripts read them."""

import base64
from typing import Any

import numpy as np

from simulator.arrays import Real

_STEPS = 65533  # the codes 0 and 1 stand for NaN and zero
#: Packed values that a page may hold. In base64 they take 4 MB, beside plotly's 4.8 MB.
BUDGET = 1_500_000


def pack(values: Real) -> dict[str, Any]:
    """Non-negative values in 16 bits each, evenly in the logarithm from the least to the most.

    The relative error is at most ln(most / least) / 131066: 0.02% over twelve decades.
    """
    positive = values > 0
    codes = np.where(np.isnan(values), 0, 1).astype("<u2")
    least = most = 1.0
    if positive.any():
        found = values[positive]
        least, most = float(found.min()), float(found.max())
        step = (np.log(most) - np.log(least)) / _STEPS or 1.0
        codes[positive] = 2 + np.rint((np.log(found) - np.log(least)) / step)
    return {"least": least, "most": most, "codes": base64.b64encode(codes.tobytes()).decode()}


def listed(values: Any) -> list[float | None]:
    """Eight digits each, and None for what is not finite."""
    return [float(f"{v:.8g}") if np.isfinite(v) else None for v in np.asarray(values, float)]
