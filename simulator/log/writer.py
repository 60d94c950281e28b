"""Writing a log as the run goes.

The HDF5 library makes no promise about a file whose writer dies. So it only builds the skeleton,
under a temporary name. From then on the structure never changes: data goes straight to its place
in the file, and only afterwards does `/intervals_done` count it.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

from simulator.engine.chunk import Chunk
from simulator.errors import RunError
from simulator.log import layout, rewrite
from simulator.log.files import draft_of, open_hdf5
from simulator.log.processor_time import MEAN, ProcessorTime
from simulator.log.reader import LogReader
from simulator.log.skeleton import LONGEST_STATUS, create_skeleton
from simulator.scenario.settings import Scenario

# A string in HDF5's global heap: its length in eight bytes, then its text.
_STATUS = re.compile(rb"\x0b\x00{7}(interrupted|running\x00{4}|complete\x00{3})")


def owner(path: str) -> str | None:
    """The scheme that a dataset belongs to, or None if all share it."""
    return path.split("/")[1] if path.startswith("schemes/") else None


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
            self._add_time(scheme, seconds, slots)
        self.mark(chunk.drop, chunk.intervals.stop)

    def copy(self, source: LogReader, scheme: str | None, drops: Sequence[int]) -> None:
        """Another log's finished drops of a scheme, or with None of what all schemes share.

        They count only once their drop is marked, as do the chunks of the other schemes.
        """
        with source.open() as file:
            source.check_unchanged(file)
            for name, dataset in self._datasets.items():
                by_drop = dataset.dims[0] == "drop" and name != "intervals_done"
                if by_drop and owner(name) == scheme:
                    self._copy_drops(file[name], name, drops)
            if scheme is not None:
                self._copy_packets(source, file, scheme, drops)
                self._copy_time(source, file, scheme)

    def mark(self, drop: int, intervals: int) -> None:
        """Count this many of the drop's intervals as written."""
        if intervals > self.intervals_done[drop]:
            self._put(self._offsets["intervals_done"] + 8 * drop, intervals.to_bytes(8, "little"))
            self.intervals_done[drop] = intervals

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

    def _copy_drops(self, old: h5py.Dataset, name: str, drops: Sequence[int]) -> None:
        row_entries = math.prod(old.shape[1:])
        for adjacent in np.split(np.array(drops), np.flatnonzero(np.diff(drops) != 1) + 1):
            for rows, columns in rewrite.pieces(old, range(adjacent[0], adjacent[-1] + 1)):
                first = rows.start * row_entries + columns.start * math.prod(old.shape[2:])
                self._put_entries(name, first, old[(rows, columns)[: old.ndim]])

    def _copy_packets(
        self, source: LogReader, file: h5py.File, scheme: str, drops: Sequence[int]
    ) -> None:
        counts = dict.fromkeys(drops, 0)
        for packets in source.packets(scheme, drops, file):
            found = np.unique(packets["drop"], return_index=True, return_counts=True)
            for drop, start, count in np.transpose(found).tolist():
                first = drop * self._packets_per_drop + counts[drop]
                for name in ("drop", "user", "arrival", "delay"):  # readers go by the delay
                    values = packets[name][start : start + count]
                    self._put_entries(f"schemes/{scheme}/packets/{name}", first, values)
                counts[drop] += count

    def _copy_time(self, source: LogReader, file: h5py.File, scheme: str) -> None:
        """The kept slots count at their old mean, and only once however often a run resumes."""
        kept = int((source.finished_drops < self._sizes["drop"]).sum()) * self._sizes["slot"]
        slots = kept - self._times[scheme].slots
        if slots > 0:
            self._add_time(scheme, file["schemes"][scheme].attrs[MEAN] / 1000 * slots, slots)

    def _add_time(self, scheme: str, seconds: float, slots: int) -> None:
        for offset, value in self._times[scheme].add(seconds, slots):
            self._put(offset, value)

    def _put_entries(self, name: str, first: int, values: np.ndarray) -> None:
        """From entry `first` of the flattened dataset on."""
        data = np.ascontiguousarray(values, self._datasets[name].dtype).reshape(-1)
        self._put(self._offsets[name] + first * data.itemsize, data.view(np.uint8).data)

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
