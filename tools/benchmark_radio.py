"""What correlation, ageing and movement add to the dense cell's run time, on one thread."""

import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from timing import Work, ratio

import simulator
from simulator.scenario.source import set_key

DENSE_CELL = Path(__file__).parent.parent / "scenarios" / "dense_cell.toml"
SCATTERING = {"channel.model": "local_scattering"}
AGEING = {"channel.doppler_hz": 100}
CASES: dict[str, dict[str, Any]] = {
    "local scattering": SCATTERING,
    "ageing at 100 Hz": AGEING,
    "local scattering and ageing at 100 Hz": SCATTERING | AGEING,
    "local scattering, moving at 30 km/h": SCATTERING | {"users.speed_kmh": 30},
}


def _dense_cell(changes: dict[str, Any]) -> Work:
    scenario = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    for key, value in ({"run.intervals": 200} | changes).items():
        set_key(scenario, key, value)

    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            simulator.run(scenario, output=Path(folder) / "cell.h5")

    return work


def channels() -> Iterator[tuple[str, str]]:
    for name, changes in CASES.items():
        cost = ratio(_dense_cell(changes), _dense_cell({}), rounds=3)
        yield f"dense cell, 64×64, {name}", f"{cost:.2f} times the plain cell"


if __name__ == "__main__":
    for what, result in channels():
        print(f"{what:<72}{result}", flush=True)
