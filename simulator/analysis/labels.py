"""What the summary's headline figures are called, and how they lie on axes."""

from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Real


class Label(NamedTuple):
    name: str
    unit: str  # "W" stands for the log's unit of power
    factor: float = 1.0  # from the summary's value to this unit


FIGURES = {
    "average_throughput": Label("average throughput", "bit/s/Hz"),
    "leakage_per_user": Label("leakage per user", "W"),
    "sum_rate": Label("sum rate", "bit/s/Hz"),
    "geometric_mean_rate": Label("geometric mean rate", "bit/s/Hz"),
    "jain": Label("Jain's index", ""),
    "secrecy_throughput": Label("secrecy throughput", "bit/s/Hz"),
    "delivered_bps": Label("delivered", "Mbit/s", 1e-6),
    "loss": Label("bits lost", "%", 100),
    "delay_mean_s": Label("mean delay", "ms", 1000),
    "delay_p95_s": Label("95th percentile of delay", "ms", 1000),
    "block_error_rate": Label("errors of first attempts", "%", 100),
}


def power_unit(power_units: str) -> str:
    return "W" if power_units == "W" else "linear"


def figure_label(key: str, power_units: str) -> str:
    name, unit, _ = FIGURES[key]
    unit = power_unit(power_units) if unit == "W" else unit
    return f"{name} ({unit})" if unit else name


#: The plane on which schemes are compared.
PLANE = {"x": "leakage_per_user", "y": "average_throughput"}


def plane_point(figures: dict[str, Any]) -> dict[str, Real]:
    """A scheme's summary as columns `x`, `x_low`, `x_high` and those of y; NaN for no interval."""
    columns: dict[str, Real] = {}
    for axis, key in PLANE.items():
        values = np.array([[figures[key], *(figures[f"{key}_ci95"] or (None, None))]], float)
        columns |= dict(zip((axis, f"{axis}_low", f"{axis}_high"), values.T, strict=True))
    return columns
