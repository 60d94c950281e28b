"""Channels from a user's own file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Complex
from simulator.errors import InputError, RunError
from simulator.radio.files.axes import check_axes, doubts
from simulator.radio.files.choice import choose
from simulator.radio.files.formats import reading, variables_in
from simulator.radio.files.survey import Survey
from simulator.radio.files.variable import Variable, join
from simulator.scenario.tables.channel_file import AXES, IN_MEMORY, REAL_IMAG, FileKeys

PIECE_BYTES = 2**24
#: A piece grows up to this size to hold whole chunks, which are then decompressed only once.
LARGEST_PIECE_BYTES = 2**27
#: As for settings, the bound keeps products finite. netCDF's default fill value lies above it.
LARGEST_VALUE = 1e30


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Some intervals of one drop, in memory, for a worker that cannot reach the file."""

    drop: int
    start: int
    values: Complex

    def read(self, drop: int, start: int, stop: int) -> Complex:
        """As `ChannelFile.read`, with the same numbering. It ends where the excerpt does."""
        end = self.start + len(self.values)
        if drop != self.drop or not self.start <= start < end:
            raise IndexError(
                f"interval {start} of drop {drop} is outside the excerpt, which holds intervals "
                f"{self.start} to {end - 1} of drop {self.drop}"
            )
        return self.values[start - self.start : stop - self.start].copy()


class ChannelFile:
    """The channel that `[channel]` points to, with its axes as drop, interval, antenna, user.

    The file is open only during a read, and this object holds none of its data.
    """

    def __init__(self, settings: FileKeys, array: Variable | None = None) -> None:
        """`array` stands in for the file."""
        assert settings.path is not None
        if array is None and settings.path == IN_MEMORY:
            raise InputError(
                f'channel.path = "{IN_MEMORY}" stands for an array from Python. Give it again, as '
                "in simulator.run(scenario, channel=H)."
            )
        self._settings, self._in_memory = settings, array is not None
        self._path = array.path if array else Path(settings.path).absolute()
        self._stamp = self._current_stamp()
        variables = {array.name: array} if array else variables_in(self._path)
        self._parts = (array,) if array else choose(variables, settings)
        self._axes = check_axes(settings.axes, self._parts[0], variables.values())
        lengths = dict(zip(self._axes, self._parts[0].shape, strict=True))
        self.sizes: dict[str, int] = {axis: lengths.get(axis, 1) for axis in AXES}
        self._findings: tuple[str, list[str]] | None = None

    @property
    def piece(self) -> int:
        """How many intervals are best read at once."""
        chunk = dict(zip(self._axes, self._parts[0].chunks, strict=False)).get("interval", 1)
        size = 16 * self.sizes["antenna"] * self.sizes["user"]
        whole_chunks = max(PIECE_BYTES // size // chunk, 1) * chunk
        return max(min(whole_chunks, LARGEST_PIECE_BYTES // size), 1)

    def read(self, drop: int, start: int, stop: int) -> Complex:
        """A fresh (interval, antenna, user) array. Like a slice, it ends where the drop does."""
        if not (0 <= drop < self.sizes["drop"] and 0 <= start < self.sizes["interval"]):
            raise IndexError(f"interval {start} of drop {drop} is outside a file of {self.sizes}")
        try:
            self._confirm_unchanged()
            return self._block(slice(drop, drop + 1), slice(start, stop))[0]
        except InputError as error:
            raise RunError(str(error)) from None

    def excerpt(self, drop: int, start: int, stop: int) -> Excerpt:
        return Excerpt(drop, start, self.read(drop, start, stop))

    def check_finite(self) -> None:
        """Refuse NaN, infinity and missing values among the entries that `axes` selects."""
        self._scan()

    def warnings(self) -> list[str]:
        return doubts(self._axes, self._parts[0]) + self._scan()[1]

    def fingerprint(self) -> str:
        """A hash of the selected values, the same in every format and order of axes."""
        return self._scan()[0]

    def _block(self, drops: slice, intervals: slice) -> Complex:
        """(drop, interval, antenna, user), C-contiguous."""
        ranges = {"drop": drops, "interval": intervals}
        index = tuple(a if isinstance(a, int) else ranges.get(a, slice(None)) for a in self._axes)
        with reading(self._path):
            arrays = [part.read(index) for part in self._parts]
        named = [axis for axis in self._axes if isinstance(axis, str)]
        if REAL_IMAG in named:
            arrays = list(np.moveaxis(arrays[0], named.index(REAL_IMAG), 0))
            named.remove(REAL_IMAG)
        values = join(*arrays) if len(arrays) == 2 else arrays[0]
        absent = [axis for axis in AXES if axis not in named]
        values = values.reshape(values.shape + (1,) * len(absent))
        order = [(named + absent).index(axis) for axis in AXES]
        return np.ascontiguousarray(values.transpose(order), dtype=complex)

    def _scan(self) -> tuple[str, list[str]]:
        """The fingerprint and warnings, from one pass that is made only once."""
        if self._findings is None:
            with reading(self._path):
                for part in self._parts:
                    part.verify()
            survey = Survey(self.sizes)
            intervals, drops = self.piece, max(self.piece // self.sizes["interval"], 1)
            for drop in range(0, self.sizes["drop"], drops):
                for start in range(0, self.sizes["interval"], intervals):
                    piece = self._block(slice(drop, drop + drops), slice(start, start + intervals))
                    self._refuse_bad_values(piece, drop, start)
                    survey.add(drop, start, piece)
            self._findings = survey.fingerprint(), survey.warnings()
        return self._findings

    def _refuse_bad_values(self, piece: Complex, drop: int, start: int) -> None:
        parts = piece.reshape(-1).view(float).reshape(*piece.shape, 2)
        if parts.min() >= -LARGEST_VALUE and parts.max() <= LARGEST_VALUE:  # NaN fails both
            return
        first = np.unravel_index(np.argmin(np.abs(parts) <= LARGEST_VALUE), parts.shape)
        value = parts[first]
        if np.isnan(value):
            what = "NaN or a missing value"
        else:
            what = "infinity" if np.isinf(value) else f"{value:.3g}, too large for a channel,"
        place = np.add(first, (drop, start, 0, 0, 0)).tolist()
        raise InputError(
            f'channel.path = "{self._path}" holds {what} at '
            f"{self._describe(dict(zip((*AXES, REAL_IMAG), place, strict=True)))}. "
            "Mend the file; a user without a channel is written as zeros."
        )

    def _describe(self, place: dict[str, int]) -> str:
        """An entry by the file's own indices, and by the axes' names."""
        variable = self._parts[-1 if place[REAL_IMAG] else 0]
        index = [axis if isinstance(axis, int) else place[axis] for axis in self._axes]
        named = ", ".join(f"{a} {place[a]}" for a in self._axes if isinstance(a, str) and a in AXES)
        text = f"{variable.name}{index}: {named}, counted from 0"
        if variable.matlab:
            text += f"; in MATLAB, {variable.name}({', '.join(str(i + 1) for i in index)})"
        return text

    def _current_stamp(self) -> tuple[int, int]:
        if self._in_memory:
            return 0, 0
        with reading(self._path):
            status = self._path.stat()
        return status.st_size, status.st_mtime_ns

    def _confirm_unchanged(self) -> None:
        """A run must not mix two files' channels. The same values saved again are welcome."""
        if self._current_stamp() == self._stamp:
            return
        now = ChannelFile(self._settings.model_copy(update={"path": str(self._path)}))
        if self._findings is None or now.fingerprint() != self.fingerprint():
            raise InputError(
                f'channel.path = "{self._path}" has changed since the run began. '
                "Restore the file, or start again."
            )
        vars(self).update(vars(now))
