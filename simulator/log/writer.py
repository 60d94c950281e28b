"""Writing a log as the run goes.

The HDF5 library makes no promise about a file whose writer dies. So it only builds the skeleton,
under a temporary name. From then on the structure never changes: data goes straight to its place
in the file, and only afterwards does `/intervals_done` count it.
"""

import os
import re
from pathlib import Path
from types import TracebackType
from typing import Self

import h5py
import numpy as np

from simulator.engine.block import Block
from simulator.errors import RunError
from simulator.log import layout
from simulator.log.skeleton import LONGEST_STATUS, create_skeleton
from simulator.log.trim import trim
from simulator.scenario.settings import Scenario

# A string in HDF5's global heap: its length in eight bytes, then its text.
_STATUS = re.compile(rb"\x0b\x00{7}(interrupted|running\x00{4}|complete\x00{3})")


class LogWriter:
    """A context manager: the log's status is `running` inside, and settled on the way out."""

    def __init__(self, path: Path, scenario: Scenario, packets_per_drop: int) -> None:
        self._packets_per_drop = packets_per_drop
        self.path, self._scenario = path, scenario
        self._datasets, self._sizes = layout.datasets(scenario), layout.dimensions(scenario)
        self.intervals_done = np.zeros(scenario.run.drops, np.int64)
        draft = path.with_name(f".{path.name}.new")
        try:
            room = packets_per_drop * scenario.run.drops
            create_skeleton(draft, scenario, dict.fromkeys(scenario.schemes, room))
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
        with h5py.File(path, locking=False) as file:
            self._offsets = {name: file[name].id.get_offset() for name in self._datasets}
        self._file = open(path, "r+b", buffering=0)  # noqa: SIM115
        status = _STATUS.search(self._file.read(1 << 16))
        assert status is not None
        self._status_offset = status.start(1)
        self._set_status("running")

    def write(self, block: Block) -> None:
        for name, values in block.data.items():
            dataset = self._datasets[name]
            if not len(values):
                continue
            if dataset.dims == layout.PACKET:
                rows, first = self._packets_per_drop, block.first_packet[name.split("/")[1]]
            else:
                rows = self._sizes[dataset.dims[1]]
                first = block.intervals.start * rows // self._sizes["interval"]
            if first + len(values) > rows:
                raise RunError(f"{self.path}: {name} has more rows than the log has room for.")
            first += block.drop * rows
            data = np.ascontiguousarray(values, dataset.dtype)
            self._put(self._offsets[name] + first * data[0].nbytes, data.tobytes())
        mark = block.intervals.stop.to_bytes(8, "little")
        self._put(self._offsets["intervals_done"] + 8 * block.drop, mark)
        self.intervals_done[block.drop] = block.intervals.stop

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._file:
            whole = (self.intervals_done == self._scenario.run.intervals).all()
            roomy = self._packets_per_drop > 0
            self._set_status("complete" if whole and not roomy else "interrupted")
        if whole and roomy:
            trim(self.path, self._scenario)

    def _set_status(self, status: str) -> None:
        """HDF5 hands the text over as a C string, which ends at the first zero."""
        self._put(self._status_offset, status.encode().ljust(len(LONGEST_STATUS), b"\0"))

    def _put(self, offset: int, data: bytes) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
