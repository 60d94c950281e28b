"""From the rows of a file to a trace."""

import re
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from simulator.arrays import Indices
from simulator.errors import InputError
from simulator.inputs.delimited import SPACES, SPREADSHEET_ERROR, SUMMARY, as_number
from simulator.inputs.traces.cells import Gaps, Times, UserNumbers, bits, comparable
from simulator.inputs.traces.doubts import UnreadColumns, coarse_dates, odd_gaps, times_like_gaps
from simulator.inputs.traces.header import is_time
from simulator.inputs.traces.table import PacketTable, open_table
from simulator.inputs.traces.trace import EVERY_USER, Trace
from simulator.scenario.reading.messages import show
from simulator.scenario.tables.traffic import Flow

_NOTES = {
    "comment": "begin with # and are left out, though they look like packets. Remove the # if they "
    "count, or list users' names that begin with it in user_names",
    "marked": "begin with # in a column that is not read, and count as packets. Delete them if "
    "they are comments",
    "unlisted": "are for none of user_names, and are left out",
    "empty": "have size 0, and are left out",
    "undecided": "are left out by where for a cell that is blank, or nearly the wanted value. If "
    "they count, mend that cell or add its text to a list in where",
}


def read_trace(path: Path, users: Collection[int], flow: Flow | None = None) -> Trace:
    """`users` are those whose traffic the trace describes, and `flow` says how to read it."""
    flow = flow or Flow()
    try:
        table = open_table(path, flow)
        packets = _Packets(table, users, flow)
        for line, cells in table.rows:
            try:
                packets.add(line, cells)
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        return _looped(packets.trace()) if flow.stagger else packets.trace()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _looped(trace: Trace) -> Trace:
    """The first packet follows the last after the mean gap."""
    instants = np.unique(trace.time_s)
    if instants.size < 2:
        raise InputError("all packets have one time, so there is nothing to stagger. Remove that.")
    period_s = np.ptp(instants) * instants.size / (instants.size - 1)
    return replace(trace, first_s=float(instants[0]), period_s=float(period_s))


@lru_cache(maxsize=4096)
def _is_nearly(cell: str, wanted: frozenset[str]) -> bool:
    """Whether a cell is blank, garbled, or a wanted value with stray marks."""
    if as_number(cell):
        return False
    words = re.findall(r"[^\W_]+", comparable(cell))
    is_address = "." in cell and all(map(str.isdecimal, words))
    is_near = not is_address and not wanted.isdisjoint([*words, "".join(words)])
    return is_near or not words or not cell.isprintable()


class _Packets:
    """Takes a table's rows one by one."""

    def __init__(self, table: PacketTable, users: Collection[int], flow: Flow) -> None:
        self._table = table
        self._header = header = table.header
        self._flow = flow
        self._users = users
        self._last = max(header.read)
        self._labels = [0, *(column.place for column in header.users)]
        self._clock = (Gaps if flow.time_is == "gap" else Times)(header.time, flow)
        self._people = UserNumbers(header.users, flow, users)
        self._unread = UnreadColumns(header, flow)
        self._wanted = [
            frozenset(map(comparable, map(str, value if isinstance(value, list) else [value])))
            for value in (flow.where or {}).values()
        ]
        self._unwanted = 0
        self._examples: dict[str, None] = {}  # of what the rows have that `where` leaves out
        self._noted: dict[str, array] = defaultdict(lambda: array("q"))  # lines, by note
        self._time_s = array("d")
        self._user = array("q")
        self._bits = array("q")

    def add(self, line: int, cells: list[str]) -> None:
        header = self._header
        if not any(cells) or (cells[0].startswith("#") and self._is_comment(line, cells)):
            return
        cells = self._aligned(cells)
        for place in self._labels:
            if SUMMARY.fullmatch(cells[place]):
                raise InputError(f'a row named "{cells[place]}" is no packet. Delete it.')
        # A gap passes even if its row is left out.
        time_s = self._clock.read(cells[header.time.place]) if self._flow.time_is else None
        if self._wanted and not self._is_wanted(line, cells):
            return
        user = self._people.read(cells) if header.users else EVERY_USER
        if user is None:
            self._noted["unlisted"].append(line)
        elif size := bits(header.size, cells[header.size.place]):
            if time_s is None:
                time_s = self._clock.read(cells[header.time.place])
            self._time_s.append(time_s)
            self._user.append(user)
            self._bits.append(size)
            self._unread.add(user, cells)
        else:
            self._noted["empty"].append(line)

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        """A # may also begin an identifier, or a spreadsheet's error."""
        header = self._header
        if SPREADSHEET_ERROR.fullmatch(cells[0]) and any(cells[1:]):
            return self._table.separator == SPACES and cells[0].endswith("#")
        if len(cells) <= self._last:
            return True
        if not (is_time(cells[header.time.place]) or as_number(cells[header.size.place])):
            return True
        is_listed = self._flow.user_names and header.users[0].place == 0
        stands_apart = self._table.separator == SPACES and cells[0] == "#"
        if stands_apart or (0 in header.read and not is_listed):
            self._noted["comment"].append(line)
            return True
        if cells[0].startswith("# ") and not is_listed:
            self._noted["marked"].append(line)
        return False

    def _aligned(self, cells: list[str]) -> list[str]:
        """The cells under their names. A blank one may be too many, behind all that are read."""
        width = len(self._header.names)
        separator = self._table.separator
        if len(cells) == width:
            return cells
        if separator != SPACES and len(cells) > self._last:
            if not any(cells[width:]):
                return cells
            filled = cells[: self._last + 1] + [cell for cell in cells[self._last + 1 :] if cell]
            if separator != "," and all(filled) and len(filled) <= width:
                return filled
        cure = "Give every row one cell for each column"
        if separator == SPACES:
            cure += ', with quotes around a cell that has spaces, and "" for a blank one'
        elif separator == "," and len(cells) > width:
            cure += "; with decimal commas, separate the cells by semicolons"
        raise InputError(
            f"there are {len(cells)} cells, but the table has {width} columns. {cure}."
        )

    def _is_wanted(self, line: int, cells: list[str]) -> bool:
        doubts = []
        for column, wanted in zip(self._header.where, self._wanted, strict=True):
            cell = cells[column.place]
            if comparable(cell) in wanted:
                continue
            if SPREADSHEET_ERROR.fullmatch(cell):
                raise InputError(
                    f'{column.label} = "{cell}", so where cannot judge it. Fill it in.'
                )
            if len(self._examples) < 8:
                self._examples[f"{column.label} is {show(cell)}"] = None
            doubts.append(_is_nearly(cell, wanted))
        if doubts and all(doubts):
            self._noted["undecided"].append(line)
        self._unwanted += bool(doubts)
        return not doubts

    def trace(self) -> Trace:
        notes = list(self._table.notes)
        for kind, lines in self._noted.items():
            notes.append(
                f"some rows ({len(lines):,}, the first in line {lines[0]}) {_NOTES[kind]}."
            )
        if not self._bits:
            if self._unwanted:
                notes.append(f"where leaves out rows in which {', or '.join(self._examples)}.")
            cure = " ".join(notes) or "add rows below the header."
            raise InputError(f"the trace holds no packet: {cure}")
        time_s = np.array(self._time_s)
        user, names = self._people.finish(np.array(self._user))
        notes += self._odd_users(user, names)
        notes += self._unread.warnings(names, len(self._users))
        if self._flow.time_is:
            notes += odd_gaps(time_s, user)
        elif self._clock.is_calendar:
            notes += coarse_dates(time_s)
        else:
            notes += times_like_gaps(self._header.time.name, time_s, user)
        trace = Trace(
            time_s=self._clock.finish(time_s),
            user=user,
            bits=np.array(self._bits),
            names=names,
            warnings=tuple(notes),
            is_shared=not self._header.users,
            unwanted=self._unwanted,
        )
        return trace.part(np.argsort(trace.time_s, kind="stable"))

    def _odd_users(self, user: Indices, names: dict[str, int]) -> Iterator[str]:
        flow = self._flow
        if not names and flow.first_user is None and 0 in self._users and user.min() == 1:
            yield (
                "user 1 has packets but user 0 has none. If the trace counts users from 1, add "
                "first_user = 1; if not, first_user = 0."
            )
        if flow.user_names and (idle := [name for name in names if names[name] not in user]):
            yield f"no row is for {', '.join(idle[:20])} of user_names. Check the spelling."
