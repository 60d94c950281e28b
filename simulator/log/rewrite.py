"""Changing a log's structure: by a copy that then takes its place."""

import math
from collections.abc import Iterator
from pathlib import Path

import h5py

from simulator.log import layout
from simulator.log.files import draft_of, open_hdf5, write_hdf5
from simulator.log.processor_time import copy_time
from simulator.log.reader import LogReader
from simulator.log.skeleton import create_skeleton
from simulator.scenario.settings import Scenario

_PIECE_BYTES = 1 << 24


def add_drops(path: Path, scenario: Scenario, packets_per_drop: int, origin: str) -> None:
    """Make room for the scenario's number of drops."""
    room = dict.fromkeys(scenario.schemes, packets_per_drop * scenario.run.drops)
    with draft_of(path) as draft:
        create_skeleton(draft, scenario, room, origin)
        with open_hdf5(path) as old, write_hdf5(draft, "r+") as new:
            for name in layout.datasets(scenario):
                _copy(old[name], new[name])
            for scheme in scenario.schemes:
                copy_time(old["schemes"][scheme], new["schemes"][scheme])


def trim_and_complete(path: Path, scenario: Scenario, origin: str) -> None:
    """Leave out the rows that no packet used."""
    log, drops = LogReader(path), range(scenario.run.drops)
    counts = {name: sum(len(p["delay"]) for p in log.packets(name, drops)) for name in log.schemes}
    with draft_of(path) as draft:
        create_skeleton(draft, scenario, counts, origin)
        with log.open() as old, write_hdf5(draft, "r+") as new:
            for name, dataset in layout.datasets(scenario).items():
                if dataset.dims != layout.PACKET:
                    _copy(old[name], new[name])
            for scheme in log.schemes:
                copy_time(old["schemes"][scheme], new["schemes"][scheme])
                first, group = 0, new[f"schemes/{scheme}/packets"]
                for packets in log.packets(scheme, drops):
                    for name, values in packets.items():
                        group[name][first : first + len(values)] = values
                    first += len(packets["delay"])
            new.attrs["status"] = "complete"


def pieces(dataset: h5py.Dataset, rows: range) -> Iterator[tuple[slice, slice]]:
    """Cuts these rows into contiguous parts that fit in memory, by the first two axes."""
    entry_bytes = dataset.dtype.itemsize * math.prod(dataset.shape[1:])
    if entry_bytes <= _PIECE_BYTES:
        step = _PIECE_BYTES // entry_bytes
        for start in rows[::step]:
            yield slice(start, min(start + step, rows.stop)), slice(0, None)
        return
    step = max(_PIECE_BYTES * dataset.shape[1] // entry_bytes, 1)
    for row in rows:
        for start in range(0, dataset.shape[1], step):
            yield slice(row, row + 1), slice(start, start + step)


def _copy(old: h5py.Dataset, new: h5py.Dataset) -> None:
    """Into the start of `new`, whose first axis may be longer."""
    for piece in pieces(old, range(len(old))):
        new[piece[: old.ndim]] = old[piece[: old.ndim]]
