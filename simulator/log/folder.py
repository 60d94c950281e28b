"""A sweep's folder: a log per point, an index of them, and a summary."""

import json
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.log.files import write_atomically

INDEX = "sweep.json"
SUMMARY = "summary.csv"


def point_name(index: int, points: int) -> str:
    return f"point_{index:0{max(len(str(points - 1)), 3)}d}.h5"


def write_index(folder: Path, swept: dict[str, dict[str, Any]]) -> None:
    """`swept` maps each log's name to its values of the swept keys."""
    write_atomically(folder / INDEX, json.dumps(swept, indent=1).encode())


def read_index(folder: Path) -> dict[str, dict[str, Any]]:
    try:
        return dict(json.loads((folder / INDEX).read_bytes()))
    except (OSError, ValueError):
        raise InputError(
            f"{folder}: this folder holds no readable {INDEX}, so it is no sweep. Name a log in it."
        ) from None
