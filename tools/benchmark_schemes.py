"""The cost of a `low_leakage` slot in floors, on one thread, with the whole engine around it."""

import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from timing import floors, ratio, rayleigh

import simulator

DENSE_CELL = Path(__file__).parent.parent / "scenarios" / "dense_cell.toml"
SLOTS = 96


def _floors_per_slot(scenario: dict[str, Any], **keys: Any) -> str:
    intervals = SLOTS // scenario.get("frame", {}).get("downlink_slots", 1)
    scenario = scenario | {
        "run": {"intervals": intervals},
        "schemes": {"only": {"type": "low_leakage"} | keys},
    }

    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            simulator.run(scenario, output=Path(folder) / "log.h5")

    return f"{ratio(work, floors(rayleigh(64, 64, SLOTS)), rounds=3):.1f} floors"


def schemes() -> Iterator[tuple[str, str]]:
    paper = {"base_station": {"antennas": 64}, "users": {"count": 64}}
    yield (
        "low_leakage slot, 64×64, L = 20, a fresh channel each slot",
        _floors_per_slot(paper, select=20),
    )
    cell = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    yield (
        "low_leakage slot, dense cell, 64×64, L = 16, proportional fairness",
        _floors_per_slot(cell, select=16, fairness="proportional"),
    )


if __name__ == "__main__":
    for what, result in schemes():
        print(f"{what:<72}{result}", flush=True)
