"""What the channel models cost, on one thread."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import dense_cell, ratio, seconds
from simulator.engine.assembly import make_users
from simulator.scenario.resolve import resolve

SCATTERING = {"channel.model": "local_scattering"}
AGEING = {"channel.doppler_hz": 100}
NETWORK: dict[str, Any] = {
    "network": {"sites": 7, "sectors": 3},
    "cell": {"path_loss": "umi"},
    "channel": {"model": "tr38901"},
    "carrier": {"subbands": 12},
    "frame": {"downlink_slots": 8},
    "pilots": {"estimator": "perfect"},
    "base_station": {"antennas": 64, "rows": 8, "polarisations": 2, "element": "3gpp"},
    "schemes": {"mrt": {"type": "mrt", "select": 1}},
}
CASES: dict[str, dict[str, Any]] = {
    "local scattering": SCATTERING,
    "ageing at 100 Hz": AGEING,
    "local scattering and ageing at 100 Hz": SCATTERING | AGEING,
    "local scattering, moving at 30 km/h": SCATTERING | {"users.speed_kmh": 30},
}


def rays() -> Iterator[tuple[str, str]]:
    """The channel alone, after the drop's set-up. 28 intervals are whole windows at both speeds."""
    for speed in (3, 30):
        users = make_users(
            resolve(NETWORK | {"users": {"per_cell": 10, "speed_kmh": speed}}), 0, None
        )
        users.interval(0)
        cost = sum(seconds(partial(users.interval, index)) for index in range(28, 56)) / (28 * 8)
        floor = min(seconds(partial(np.ones, (9, 12, 21, 64, 210), complex)) for _ in range(5)) / 8
        name = f"tr38901, 21 sectors × 210 users × 64 ports × 12 sub-bands at {speed} km/h"
        yield name, f"{1e3 * cost:.0f} ms a slot; {cost / floor:.1f} times filling a new array"


def channels() -> Iterator[tuple[str, str]]:
    for name, changes in CASES.items():
        cost = ratio(dense_cell(changes), dense_cell({}), rounds=3)
        yield f"dense cell, 64×64, {name}", f"{cost:.2f} times the plain cell"
