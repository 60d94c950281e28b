"""Reading a log piece by piece, whether or not it is finished."""

import math
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from simulator.errors import InputError
from simulator.frame import FrameTable, frame_table
from simulator.log.files import open_hdf5
from simulator.log.layout import FORMAT_VERSION

#: How the keys in `origin` begin that only an update compares.
DIGEST = "digest of "

_PIECE_BYTES = 1 << 21
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_SUPERBLOCK_BYTES = 96


def _labels(schemes: dict[str, dict[str, Any]]) -> dict[str, str]:
    """What to call each scheme. Those that would be called the same also get their names."""
    found = {
        name: label if isinstance(label := table.get("label"), str) and label.strip() else name
        for name, table in schemes.items()
    }
    every = list(found.values())
    return {name: f"{v} ({name})" if every.count(v) > 1 else v for name, v in found.items()}


class LogReader:
    """Holds no open file. The scenario stays plain tables, so that no later rule can refuse it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.open() as file:
            found = file.attrs.get("format_version")
            versioned = isinstance(found, np.integer)
            if versioned and found > FORMAT_VERSION:
                raise InputError(
                    f"{path}: the log has the newer format version {found}, and this release "
                    f"reads up to {FORMAT_VERSION}. Upgrade lasso-mimo."
                )
            if not (versioned and {"status", "scenario"} <= file.attrs.keys()):
                raise InputError(f"{path}: this HDF5 file is not a lasso-mimo log.")
            try:
                self._describe(file)
            except (KeyError, OSError, TypeError, ValueError) as error:
                raise InputError(
                    f"{path}: the log is damaged ({error}). Copy it or run it again."
                ) from None

    def _describe(self, file: h5py.File) -> None:
        self.status: str = file.attrs["status"]
        self.scenario_text: str = file.attrs["scenario"]
        self.origin_text: str = file.attrs.get("origin", "")
        self.interval_s = float(file.attrs["interval_s"])
        self.intervals_done: np.ndarray = file["intervals_done"][:]
        self.drops, self.intervals, self.users = map(int, file["gain"].shape)
        self.is_network = "serving_cell" in file
        self.cells = int(file["link_gain"].shape[1]) if self.is_network else 1
        self.power_units: str = file["noise_variance"].attrs["units"]
        self.scenario: dict[str, Any] = tomllib.loads(self.scenario_text)
        for table in self.scenario["schemes"].values():
            if table["type"] in ("mrt", "zf", "rzf", "wmmse"):
                table.setdefault("robust", False)  # release 0.1.0 had only the textbook forms
        self.schemes = list(self.scenario["schemes"])
        self.labels = _labels(self.scenario["schemes"])
        if missing := set(self.schemes) - set(file["schemes"]):
            raise ValueError(f"the scheme {missing.pop()} is missing")
        #: Those with joint transmission.
        self.sent_jointly = [name for name in self.schemes if "masts" in file["schemes"][name]]
        self.subbands: int = self.scenario.get("carrier", {}).get("subbands", 1)
        self.user_antennas: int = self.scenario["users"].get("antennas", 1)
        self.frame = _frame_table(self.scenario, self.interval_s)
        self.slots_per_interval = self.frame.downlink_slots
        self.warmup_intervals: int = self.scenario["run"].get("warmup_intervals", 0)
        self.slots_done = self.intervals_done * self.slots_per_interval

    @property
    def origin(self) -> dict[str, Any]:
        return tomllib.loads(self.origin_text)

    @property
    def finished_drops(self) -> np.ndarray:
        return np.flatnonzero(self.intervals_done == self.intervals)

    def most_streams(self, scheme: str) -> int:
        """S. With one antenna, a key of that name belongs to the user's own class."""
        if self.user_antennas == 1:
            return 1
        return int(self.scenario["schemes"][scheme].get("streams", self.user_antennas))

    def users_at_once(self, scheme: str) -> int:
        """How many users a cell's `select` has room for, if each takes all of its streams."""
        return math.ceil(self.scenario["schemes"][scheme]["select"] / self.most_streams(scheme))

    def open(self) -> h5py.File:
        if self.path.is_dir():
            raise InputError(f"{self.path}: this is a folder, not a log. Name a log in it.")
        if not self.path.is_file():
            raise InputError(f"{self.path}: there is no such log. Check the path.")
        try:
            return open_hdf5(self.path)
        except PermissionError:
            raise InputError(f"{self.path}: you have no permission to read it.") from None
        except OSError as error:
            with self.path.open("rb") as file:
                start = file.read(_SUPERBLOCK_BYTES)
            if not start or not _SIGNATURE.startswith(start[: len(_SIGNATURE)]):
                kind = "no HDF5 file" if start else "empty"
                raise InputError(f"{self.path}: this is not a log: it is {kind}.") from None
            short = "truncated" in str(error) or len(start) < _SUPERBLOCK_BYTES
            fault = "cut short" if short else f"unreadable ({error})"
            raise InputError(f"{self.path}: the log is {fault}. Copy it or run it again.") from None

    def check_unchanged(self, file: h5py.File) -> None:
        """The file may have grown since this reader was made, but must be the same run."""
        now = file.attrs.get("scenario"), file.attrs.get("origin", "")
        same = now == (self.scenario_text, self.origin_text)
        if not same or (file["intervals_done"][:] < self.intervals_done).any():
            raise InputError(f"{self.path} has been replaced since it was opened. Open it again.")

    def packets(
        self, scheme: str, drops: Sequence[int] | None = None, file: h5py.File | None = None
    ) -> Iterator[dict[str, np.ndarray]]:
        """The delivered packets' drop, user, arrival and delay, piece by piece.

        An unfinished log has empty rows, and may have rows beyond its last whole interval.
        The warm-up's packets are included. `file` is the log, if the caller has it open.
        """
        half_slot = self.frame.shortest_s / 2
        end = np.zeros(self.drops)
        chosen = slice(None) if drops is None else list(drops)
        end[chosen] = self.intervals_done[chosen] * self.interval_s + half_slot
        step = _PIECE_BYTES // 8
        with self.open() if file is None else nullcontext(file) as source:
            group = source.get(f"schemes/{scheme}/packets")
            for start in range(0, len(group["delay"]) if group else 0, step):
                # The writer writes the delay last, so it is read first.
                names = ("delay", "arrival", "user", "drop")
                piece = {name: group[name][start : start + step] for name in names}
                delivered = piece["arrival"] + piece["delay"]
                whole = (piece["delay"] > half_slot) & (delivered < end[piece["drop"]])
                yield {name: values[whole] for name, values in piece.items()}


def _frame_table(scenario: dict[str, Any], interval_s: float) -> FrameTable:
    """Without a pattern, the pilots take what the interval has left."""
    keys = scenario["frame"]
    if "pattern" in keys:
        return frame_table(keys, scenario["pilots"]["length"], scenario["carrier"]["bandwidth_mhz"])
    slots = round(1000 * interval_s / keys["slot_ms"])
    return FrameTable(
        pilot_slots=slots - keys["guard_slots"] - keys["downlink_slots"],
        guard_slots=keys["guard_slots"],
        downlink_slots=keys["downlink_slots"],
        slot_ms=keys["slot_ms"],
        bandwidth_mhz=scenario["carrier"]["bandwidth_mhz"],
    )
