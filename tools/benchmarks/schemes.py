"""The cost of a scheme's slot in floors, on one thread, engine included."""

import tomllib
from collections.abc import Iterator
from typing import Any

from benchmarks.timing import DENSE_CELL, floors, ratio, rayleigh, simulation

SLOTS = 96


def _floors_per_slot(scenario: dict[str, Any], kind: str, **keys: Any) -> str:
    intervals = SLOTS // scenario.get("frame", {}).get("downlink_slots", 1)
    work = simulation(
        scenario | {"schemes": {"only": {"type": kind} | keys}},
        {"run.intervals": intervals},
    )
    return f"{ratio(work, floors(rayleigh(64, 64, SLOTS)), rounds=3):.2f} floors"


def schemes() -> Iterator[tuple[str, str]]:
    paper = {"base_station": {"antennas": 64}, "users": {"count": 64}}
    for kind in ("slnr", "low_leakage"):
        yield (
            f"{kind} slot, 64×64, L = 20, a fresh channel each slot",
            _floors_per_slot(paper, kind, select=20),
        )
    for kind, selection in (("mrt", "random"), ("rzf", "sus"), ("wmmse", "sus"), ("rzf", "greedy")):
        yield (
            f"{kind} slot with {selection}, likewise",
            _floors_per_slot(paper, kind, select=20, selection=selection),
        )
    cell = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    yield (
        "low_leakage slot, dense cell, 64×64, L = 16, proportional fairness",
        _floors_per_slot(cell, "low_leakage", select=16, fairness="proportional"),
    )
