"""Writing a log as the run goes.

The HDF5 library makes no promise about a file whose writer dies. So it only builds the skeleton,
under a temporary name. From then on the structure never changes: data goes straight to its place
in the file, and only afterwards does `/intervals_done` count it.
"""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from simulator.engine.chunk import Chunk
from simulator.errors import RunError
from simulator.log import layout, rewrite
from simulator.log.files import draft_of, open_hdf5
from simulator.log.processor_time import ProcessorTime
from simulator.log.skeleton import LONGEST_STATUS, create_skeleton
from simulator.scenario.settings import Scenario

# A string in HDF5's global heap: its length in eight bytes, then its text.
_STATUS = re.compile(rb"\x0b\x00{7}(interrupted|running\x00{4}|complete\x00{3})")


class LogWriter:
    """Starts a log, or continues an unfinished one. End it with `complete` or `abandon`."""

    def __init__(
        self, path: Path, scenario: Scenario, packets_per_drop: int, origin: str, fresh: bool
    ) -> None:
        self.path, self.scenario = path, scenario
        self._packets_per_drop, self._origin = packets_per_drop, origin
        if fresh:
            room = dict.fromkeys(scenario.schemes, packets_per_drop * scenario.run.drops)
            with draft_of(path) as draft:
                create_skeleton(draft, scenario, room, origin)
        self._open()

    def write(self, chunk: Chunk) -> None:
        for name, values in chunk.data.items():
            dataset = self._datasets[name]
            if not len(values):
                continue
            if dataset.dims == layout.PACKET:
                rows, first = self._packets_per_drop, chunk.first_packet[name.split("/")[1]]
            else:
                rows = self._sizes[dataset.dims[1]]
                first = chunk.intervals.start * rows // self._sizes["interval"]
            if first + len(values) > rows:
                raise RunError(f"{self.path}: {name} has more rows than the log has room for.")
            data = np.ascontiguousarray(values, dataset.dtype)
            if data.dtype.kind in "fc":
                data = data + 0.0  # a zero's sign can depend on where the chunks were cut
            place = (chunk.drop * rows + first) * (data.nbytes // len(data))
            self._put(self._offsets[name] + place, data.reshape(-1).view(np.uint8).data)
        slots = len(chunk.intervals) * self._sizes["slot"] // self._sizes["interval"]
        for scheme, seconds in chunk.cpu_s.items():
            for offset, value in self._times[scheme].add(seconds, slots):
                self._put(offset, value)
        if chunk.intervals.stop > self.intervals_done[chunk.drop]:
            mark = chunk.intervals.stop.to_bytes(8, "little")
            self._put(self._offsets["intervals_done"] + 8 * chunk.drop, mark)
            self.intervals_done[chunk.drop] = chunk.intervals.stop

    def add_drops(self, scenario: Scenario) -> None:
        """Go on with a scenario that differs only in having more drops."""
        self.abandon()
        rewrite.add_drops(self.path, scenario, self._packets_per_drop, self._origin)
        self.scenario = scenario
        self._open()

    def complete(self) -> None:
        if self._packets_per_drop:
            self.abandon()
            rewrite.trim_and_complete(self.path, self.scenario, self._origin)
        else:
            with self._file:
                self._set_status("complete")

    def abandon(self) -> None:
        """Never fails: `running`, if it has to stay, also says that the log is unfinished."""
        if not self._file.closed:
            with suppress(OSError), self._file:
                self._set_status("interrupted")

    def _open(self) -> None:
        self._datasets, self._sizes = (
            layout.datasets(self.scenario),
            layout.dimensions(self.scenario),
        )
        with open_hdf5(self.path) as file, open(self.path, "rb") as raw:
            status = _STATUS.search(raw.read(1 << 16))
            self._times = {k: ProcessorTime(group, raw) for k, group in file["schemes"].items()}
            self.intervals_done: np.ndarray = file["intervals_done"][:]
            places = {name: file[name].id for name in self._datasets}
            self._offsets = {name: place.get_offset() for name, place in places.items()}
            in_place = all(self._offsets[name] or 0 in places[name].shape for name in places)
        if status is None or not in_place:
            raise RunError(
                f"{self.path} was rearranged by another program, and cannot be continued."
            )
        self._file = open(self.path, "r+b", buffering=0)  # noqa: SIM115
        self._status_offset = status.start(1)
        self._set_status("running")

    def _set_status(self, status: str) -> None:
        """HDF5 hands the text over as a C string, which ends at the first zero."""
        self._put(self._status_offset, status.encode().ljust(len(LONGEST_STATUS), b"\0"))

    def _put(self, offset: int, data: bytes | memoryview) -> None:
        self._file.seek(offset)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]
