"""What correlation, ageing and movement add to the dense cell's run time, on one thread."""

from collections.abc import Iterator
from typing import Any

from benchmarks.timing import dense_cell, ratio

SCATTERING = {"channel.model": "local_scattering"}
AGEING = {"channel.doppler_hz": 100}
CASES: dict[str, dict[str, Any]] = {
    "local scattering": SCATTERING,
    "ageing at 100 Hz": AGEING,
    "local scattering and ageing at 100 Hz": SCATTERING | AGEING,
    "local scattering, moving at 30 km/h": SCATTERING | {"users.speed_kmh": 30},
}


def channels() -> Iterator[tuple[str, str]]:
    for name, changes in CASES.items():
        cost = ratio(dense_cell(changes), dense_cell({}), rounds=3)
        yield f"dense cell, 64×64, {name}", f"{cost:.2f} times the plain cell"
