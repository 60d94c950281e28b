"""Channels from a user's own file."""

import math
from copy import copy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Complex, Indices, Real
from simulator.errors import InputError, RunError
from simulator.inputs.channels.axes import check_axes, check_delay_axes, doubts
from simulator.inputs.channels.choice import Chosen, choose
from simulator.inputs.channels.formats.detect import reading
from simulator.inputs.channels.formats.packing import NETCDF_FILLS, fill_note
from simulator.inputs.channels.patterns import matching_files
from simulator.inputs.channels.selection import PickedValues
from simulator.inputs.channels.survey import Survey
from simulator.inputs.channels.variable import Variable
from simulator.scenario.tables.channel_file import AXES, IN_MEMORY, FileKeys

#: As for settings, the bound keeps products finite.
LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Sampling:
    """Which part of a file a run uses, and at which frequencies."""

    drops: int
    intervals: int
    slots: tuple[int, ...] = (0,)  # of an interval: that of the pilots, then the downlink's
    interval_slots: int = 1
    subband_hz: tuple[float, ...] = (0.0,)  # from the carrier; only delays need them
    carrier_hz: float = 0.0  # if the paths' coefficients lack its phase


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


def sum_of_paths(a: Complex, delay_s: Real, subband_hz: Real) -> Complex:
    """H(f) = Σ_p a_p exp(−j2πf τ_p), over (..., F or 1, N, C, M, U, path)."""
    turn = -2j * np.pi * subband_hz[:, None, None, None, None]
    delay_s = np.broadcast_to(delay_s, (*delay_s.shape[:-1], a.shape[-1]))
    H = a[..., 0] * np.exp(turn * delay_s[..., 0])
    for path in range(1, a.shape[-1]):
        H += a[..., path] * np.exp(turn * delay_s[..., path])
    return H


class ChannelFile:
    """The channel that `[channel]` points to.

    A file is open only during a read, and this object holds none of its data.
    """

    def __init__(self, settings: FileKeys, array: Variable | None = None) -> None:
        """`array` stands in for the file."""
        assert settings.path is not None
        if array is None and settings.path == IN_MEMORY:
            raise InputError(
                f'channel.path = "{IN_MEMORY}" stands for an array from Python. Give it again, as '
                "in simulator.run(scenario, channel=H)."
            )
        files = {}
        if array is None:
            settings = settings.model_copy(update={"path": str(Path(settings.path).absolute())})
            files = matching_files(str(settings.path))
        self.settings, self.paths = settings, list(files.values())
        self._stamps = self._current_stamps()
        chosen = Chosen((array,), None, (array,)) if array else choose(files, settings)
        pick = settings.pick or {}
        self.values = PickedValues(chosen.parts, check_axes(settings, chosen), pick)
        self.delays = None
        if chosen.delays is not None:
            axes = check_delay_axes(settings, chosen, self.values.axes)
            long = {axis for axis, n in zip(axes, chosen.delays.shape, strict=True) if n > 1}
            self.delays = PickedValues(
                [chosen.delays], axes, {a: pick[a] for a in pick.keys() & long}
            )
        self.others = [str(each) for each in chosen.others()]
        #: Of the drops, and of the axes that the file has.
        self.sizes = {
            a: n for a, n in self.values.sizes.items() if a == "drop" or settings.has_axis(a)
        }
        self.sampling = Sampling(self.values.sizes["drop"], self.values.sizes["interval"])
        self._warnings: list[str] | None = None

    def sampled(self, sampling: Sampling) -> "ChannelFile":
        """The same file as one run uses it."""
        other = copy(self)
        other.sampling, other._warnings = sampling, None
        return other

    @property
    def shape(self) -> tuple[int, ...]:
        """Of one interval: (instant or 1, F·N, C, M, U), in the layers of `channels.base`."""
        sizes, sampling = self.values.sizes, self.sampling
        subbands = max(sizes["subband"], len(sampling.subband_hz))
        layers = subbands * sizes["user_antenna"]
        return len(sampling.slots), layers, sizes["cell"], sizes["antenna"], sizes["user"]

    @property
    def interval_entries(self) -> int:
        """How many numbers one interval takes while it is read."""
        stored = len(self.sampling.slots) * math.prod(self.values.sizes[a] for a in AXES[3:])
        return max(stored, math.prod(self.shape))

    @property
    def piece(self) -> int:
        """How many intervals are best read at once."""
        return self.values.at_once("interval", self.interval_entries)

    @property
    def is_continuous(self) -> bool:
        """Whether the intervals are cut from one long axis of slots."""
        return "slot" in self.sizes and "interval" not in self.sizes

    def read(self, drop: int, start: int, stop: int) -> Complex:
        """A fresh array of intervals. Like a slice, it ends where the drop does."""
        if not (0 <= drop < self.sampling.drops and 0 <= start < self.sampling.intervals):
            raise IndexError(f"interval {start} of drop {drop} is outside {self.sampling}")
        intervals = np.arange(start, min(stop, self.sampling.intervals))
        try:
            self._confirm_unchanged()
            return self._block(np.array([drop]), intervals)[0]
        except InputError as error:
            raise RunError(str(error)) from None

    def excerpt(self, drop: int, start: int, stop: int) -> Excerpt:
        return Excerpt(drop, start, self.read(drop, start, stop))

    def check_finite(self) -> None:
        """Refuse NaN, infinity and missing values among the entries that the run uses."""
        self.warnings()

    def warnings(self) -> list[str]:
        """From one pass over what the run uses, which is made only once."""
        if self._warnings is None:
            self.fingerprint()
            drops, intervals, piece = self.sampling.drops, self.sampling.intervals, self.piece
            survey, step = Survey(drops, intervals, self.shape), max(piece // intervals, 1)
            for drop in range(0, drops, step):
                for start in range(0, intervals, piece):
                    which = np.arange(drop, min(drop + step, drops))
                    block = self._block(
                        which, np.arange(start, min(start + piece, intervals)), survey
                    )
                    survey.add(drop, start, block)
            variable = self.values.parts[0]
            self._warnings = [
                *variable.notes,
                *doubts(self.values.axes, variable),
                *survey.warnings(),
            ]
        return self._warnings

    def fingerprint(self) -> str:
        """Of all that `axes` and `pick` select, whatever part of it a run uses."""
        return "+".join(each.fingerprint for each in (self.values, self.delays) if each)

    def _block(self, drops: Indices, intervals: Indices, survey: Survey | None = None) -> Complex:
        """(drop, interval, instant, F·N, C, M, U), C-contiguous."""
        a = self._samples(self.values, drops, intervals)
        gaps = self._clear_gaps(self.values, a, drops, intervals)
        if survey is not None:
            survey.add_coefficients(a, gaps)
        if self.delays is None:
            H = a[..., 0]
            for path in range(1, a.shape[-1]):  # in order, so that a piece's size changes no bit
                H = H + a[..., path]
            return H.reshape(*H.shape[:3], -1, *H.shape[5:])
        delay_s = self._samples(self.delays, drops, intervals)
        if not np.isfinite(delay_s).all():  # the delay of a path without power is not used
            delay_s = np.where(a == 0, 0, delay_s)
        unknown = np.isnan(delay_s)
        if gaps := self._clear_gaps(self.delays, delay_s, drops, intervals):
            a[unknown] = 0
        if survey is not None:
            survey.add_delays(delay_s.real, gaps)
        delay_s = np.broadcast_to(delay_s, a.shape[:2] + delay_s.shape[2:])
        H = np.empty(a.shape[:2] + self.shape, complex)
        subband_hz = np.array(self.sampling.subband_hz) + self.sampling.carrier_hz
        for at in np.ndindex(a.shape[:2]):  # one by one, for the same reason
            H[at] = sum_of_paths(a[at], delay_s[at].real, subband_hz).reshape(self.shape)
        return H

    def _samples(self, source: PickedValues, drops: Indices, intervals: Indices) -> Complex:
        """Over `AXES`, with the instants of an interval as its slots."""
        slots = np.array(self.sampling.slots)
        if not self.is_continuous or source.sizes["slot"] == 1:
            return source.block({"drop": drops, "interval": intervals, "slot": slots})
        every = (intervals[:, None] * self.sampling.interval_slots + slots).ravel()
        values = source.block({"drop": drops, "slot": every})
        return values.reshape(len(values), intervals.size, slots.size, *values.shape[3:])

    def _clear_gaps(
        self, source: PickedValues, values: Complex, drops: Indices, intervals: Indices
    ) -> int:
        """Set missing values to zero and count them, or refuse the first bad one."""
        parts = values.reshape(-1).view(float).reshape(*values.shape, 2)
        if parts.min() >= -LARGEST_VALUE and parts.max() <= LARGEST_VALUE:  # NaN fails both
            return 0
        parts[parts == NETCDF_FILLS["f8"]] = np.nan
        gaps = np.isnan(values)
        if self.settings.missing == "zero":
            values[gaps] = 0
        if (good := np.abs(parts) <= LARGEST_VALUE).all():
            return int(gaps.sum())
        first = np.unravel_index(np.argmin(good), parts.shape)
        value, cure = parts[first], "Mend the file, or leave that part out with channel.pick."
        if np.isnan(value):
            what = "NaN or a missing value"
            cure += ' To count such gaps as no channel, write channel.missing = "zero".'
        else:
            what = "infinity" if np.isinf(value) else f"{value:.3g}, too large for a channel,"
        place = dict(zip(AXES, map(int, first), strict=False))
        place["drop"], place["interval"] = drops[first[0]], intervals[first[1]]
        before = place["interval"] * self.sampling.interval_slots * self.is_continuous
        place["slot"] = before + self.sampling.slots[first[2]]
        piece, entry = source.describe(place, imaginary=bool(first[-1]))
        cure += fill_note(piece.fill) if np.isnan(value) else ""
        raise InputError(f'channel.path = "{piece.path}" holds {what} at {entry}. {cure}')

    def _current_stamps(self) -> list[tuple[int, int]]:
        stamps = []
        for path in self.paths:
            with reading(path):
                status = path.stat()
            stamps.append((status.st_size, status.st_mtime_ns))
        return stamps

    def _confirm_unchanged(self) -> None:
        """A run must not mix two files' channels. The same values saved again are welcome."""
        if self._current_stamps() == self._stamps:
            return
        now = ChannelFile(self.settings)
        if self._warnings is None or now.fingerprint() != self.fingerprint():
            raise InputError(
                f'channel.path = "{self.settings.path}" has changed since the run began. '
                "Restore the file, or start again."
            )
        vars(self).update(vars(now), sampling=self.sampling, _warnings=self._warnings)
