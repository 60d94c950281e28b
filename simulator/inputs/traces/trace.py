"""A trace of packet arrivals."""

from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np

from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.inputs.traces.cells import (
    SPREADSHEET_ERROR,
    Times,
    Users,
    as_number,
    bits,
    is_time,
)
from simulator.inputs.traces.table import Header, Rows, open_table
from simulator.scenario.reading.text import SUMMARY
from simulator.scenario.tables.traffic import Flow

_NOTES = {
    "comment": "begin with # and are left out, though they look like packets. Remove the # if they "
    "count, or list users' names that begin with it in user_names",
    "marked": "begin with # in a column that is not read, and count as packets. Delete them if "
    "they are comments",
    "unlisted": "are for none of user_names, and are left out",
}


@dataclass(frozen=True, eq=False)
class Trace:
    """Sorted by time; packets at one time keep the file's order."""

    time_s: Real
    user: Indices
    bits: Indices
    names: dict[str, int] = field(default_factory=dict)  # of users, where the file has names
    warnings: tuple[str, ...] = ()

    @cached_property
    def fingerprint(self) -> str:
        return sha256(self.time_s.tobytes() + self.user.tobytes() + self.bits.tobytes()).hexdigest()

    def between(self, start_s: float, stop_s: float) -> "Trace":
        within = slice(*np.searchsorted(self.time_s, (start_s, stop_s)))
        return Trace(self.time_s[within], self.user[within], self.bits[within])


def read_trace(path: Path, users: Collection[int], flow: Flow | None = None) -> Trace:
    """`users` are those whose traffic the trace describes, and `flow` says how to read it."""
    flow = flow or Flow()
    try:
        return _parse(*open_table(path, flow), users, flow)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(header: Header, rows: Rows, users: Collection[int], flow: Flow) -> Trace:
    clock, people = Times(header.time, flow), Users(header.user, flow, users)
    times, who, sizes = array("d"), array("q"), array("q")
    noted = {kind: array("q") for kind in _NOTES}
    senders: set[str] = set()
    last = max(header.time.place, header.user.place, header.size.place)
    for line, cells in rows:
        if not any(cells):
            continue
        if cells[0].startswith("#"):
            is_packet, note = (
                _behind_hash(cells, header, flow) if len(cells) > last else (False, None)
            )
            if note:
                noted[note].append(line)
            if not is_packet and not (SPREADSHEET_ERROR.fullmatch(cells[0]) and any(cells[1:])):
                continue
        try:
            if len(cells) <= last or any(cells[header.width :]):
                raise InputError(
                    f"there are {len(cells)} cells, but the header has {header.width}. Fill every "
                    "column; with decimal commas, separate the cells by semicolons."
                )
            if SUMMARY.fullmatch(label := cells[0]) or SUMMARY.fullmatch(
                label := cells[header.user.place]
            ):
                raise InputError(f'a row named "{label}" is no packet. Delete it.')
            if (user := people.read(cells[header.user.place])) is None:
                noted["unlisted"].append(line)
                continue
            times.append(clock.read(cells[header.time.place]))
            sizes.append(bits(header.size, cells[header.size.place]))
            who.append(user)
            if header.sender is not None and header.sender < len(cells):
                senders.add(cells[header.sender].casefold())
        except InputError as error:
            raise InputError(f"line {line}: {error}") from None
    notes = list(_told(noted))
    if not times:
        raise InputError(
            f"the trace holds no packet: {' '.join(notes) or 'add rows below the header.'}"
        )
    time_s, (user_of, names) = clock.finish(np.array(times)), people.finish(np.array(who))
    if not names and flow.first_user is None and 0 in users and user_of.min() == 1:
        notes.append(
            "user 1 has packets but user 0 has none. If the trace counts users from 1, add "
            "first_user = 1; if not, first_user = 0."
        )
    if flow.user_names is None and (both := [name for name in names if name in senders]):
        notes.append(
            f"the capture has both directions: {', '.join(both[:8])} also send packets, and all "
            "count as users. To keep only the downlink, list the users in user_names."
        )
    if idle := [name for name, user in names.items() if user not in user_of]:
        notes.append(f"no row is for {', '.join(idle[:20])} of user_names. Check the spelling.")
    order = np.argsort(time_s, kind="stable")
    return Trace(time_s[order], user_of[order], np.array(sizes)[order], names, tuple(notes))


def _behind_hash(cells: list[str], header: Header, flow: Flow) -> tuple[bool, str | None]:
    """Whether a row that begins with # is a packet, and which of `_NOTES` it gets."""
    if not (is_time(cells[header.time.place]) or as_number(cells[header.size.place])):
        return False, None
    if 0 in (header.time.place, header.size.place):
        return False, "comment"
    if header.user.place == 0:
        return (True, None) if flow.user_names else (False, "comment")
    return True, "marked" if cells[0].startswith("# ") else None


def _told(noted: dict[str, array]) -> Iterator[str]:
    for kind, lines in noted.items():
        if lines:
            yield f"some rows ({len(lines):,}, the first in line {lines[0]}) {_NOTES[kind]}."
