"""A finished log without the room that it did not use."""

import math
import os
from pathlib import Path

import h5py

from simulator.log import layout
from simulator.log.reader import LogReader
from simulator.log.skeleton import create_skeleton
from simulator.scenario.settings import Scenario

_PIECE_BYTES = 1 << 24


def trim(path: Path, scenario: Scenario) -> None:
    """Copy the scenario's drops and the delivered packets, then put the copy in the log's place."""
    log, draft = LogReader(path), path.with_name(f".{path.name}.new")
    drops = range(scenario.run.drops)
    counts = {name: sum(len(p["delay"]) for p in log.packets(name, drops)) for name in log.schemes}
    try:
        create_skeleton(draft, scenario, counts)
        with log.open() as old, h5py.File(draft, "r+", locking=False) as new:
            for name, dataset in layout.datasets(scenario).items():
                if dataset.dims[0] == "drop":
                    _copy(old[name], new[name])
            for scheme in log.schemes:
                first = 0
                for packets in log.packets(scheme, drops):
                    for name, values in packets.items():
                        new[f"schemes/{scheme}/packets/{name}"][first : first + len(values)] = (
                            values
                        )
                    first += len(packets["delay"])
            new.attrs["status"] = "complete"
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _copy(old: h5py.Dataset, new: h5py.Dataset) -> None:
    rows = max(_PIECE_BYTES // (new.dtype.itemsize * math.prod(new.shape[2:])), 1)
    if new.ndim == 1 or math.prod(new.shape[:2]) <= rows:
        new[:] = old[: len(new)]
        return
    for drop in range(len(new)):
        for start in range(0, new.shape[1], rows):
            new[drop, start : start + rows] = old[drop, start : start + rows]
