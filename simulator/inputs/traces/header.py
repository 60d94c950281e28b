"""Which of a trace's columns is which."""

import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from simulator.errors import InputError
from simulator.inputs.delimited import as_number
from simulator.scenario.reading.messages import show
from simulator.scenario.tables.traffic import Flow

DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ]")
#: A column that tells cells apart, by its `plain` name.
CELL = re.compile(r"(serving_?)?(cell|gnb|enb|bs)_?(id)?|pci")

_TIME_UNITS = ("s", "ms", "us", "ns")
_UNITS = {"time": _TIME_UNITS, "size": ("bits", "bytes")}
#: As Wireshark, tshark and ns-3 call them, with their units. They are only suggested.
_FOREIGN: dict[str, dict[str, str]] = {
    "time": dict.fromkeys(("frame_time_epoch", "frame_time_relative", "time"), "s"),
    "user": dict.fromkeys(
        ("ip_dst", "ipv6_dst", "wlan_da", "eth_dst", "destination", "imsi", "rnti"), ""
    ),
    "size": dict.fromkeys(("frame_len", "ip_len", "length", "tbsize", "packetsize"), "bytes"),
}
_CURES = {
    "time": 'time_column = NAME and time_unit = "s", "ms", "us" or "ns"',
    "user": "user_column = NAME",
    "size": 'size_column = NAME and size_unit = "bytes" or "bits"',
}


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    unit: str | None = None

    @property
    def label(self) -> str:
        return f"column {self.name}" if self.name.isdecimal() else self.name


@dataclass(frozen=True)
class Header:
    time: Column
    size: Column
    users: tuple[Column, ...]  # none if every user gets the whole trace
    where: tuple[Column, ...]  # in the order of that key
    names: tuple[str, ...]  # of all columns

    @property
    def read(self) -> list[int]:
        return [column.place for column in (self.time, self.size, *self.users, *self.where)]


def is_time(cell: str) -> bool:
    return bool(as_number(cell) or DATE.match(cell))


def plain(name: str) -> str:
    """Without letter case and punctuation, so that `Time [µs]` is `time_us`."""
    return re.sub(r"[\W_]+", "_", re.sub("[µμ]", "u", name.lower())).strip("_")


def _wanted(flow: Flow) -> list[tuple[str, Sequence[str]]]:
    """The role of each column that is read, and the names that it may have, the best first."""
    stems = ["gap", "time"] if flow.time_is == "gap" else ["time"]
    times = [f"{stem}_{unit}" for stem in stems for unit in _TIME_UNITS]
    users = ["user"] if flow.user_column is None else flow.user_column
    return [
        ("time", times if flow.time_column is None else [flow.time_column]),
        *(("user", [name]) for name in ([users] if isinstance(users, str) else users)),
        ("size", _UNITS["size"] if flow.size_column is None else [flow.size_column]),
        *(("where", [name]) for name in flow.where or ()),
    ]


def _may_lack(role: str, flow: Flow) -> bool:
    keys = (flow.user_column, flow.user_names, flow.first_user)
    return role == "user" and all(key is None for key in keys)


def _places(wanted: Sequence[str], cells: Sequence[str]) -> list[int]:
    names = [plain(cell) for cell in cells]
    for name in wanted:
        if places := [place for place, each in enumerate(names) if each == plain(name)]:
            return places
        if name.isdecimal() and int(name) < len(cells):
            return [int(name)]
    return []


def numbered_places(flow: Flow) -> list[int] | None:
    """Those of the time and the size, if the flow expects no header."""
    names = (flow.time_column or "", flow.size_column or "")
    return [int(name) for name in names] if all(map(str.isdecimal, names)) else None


def is_header(cells: Sequence[str], flow: Flow) -> bool:
    return all(_places(names, cells) or _may_lack(role, flow) for role, names in _wanted(flow))


def read_header(line: int, cells: Sequence[str], flow: Flow) -> Header:
    if not is_header(cells, flow):
        raise lacking(cells, flow)
    found: dict[str, list[Column]] = {"time": [], "size": [], "user": [], "where": []}
    for role, names in _wanted(flow):
        places = _places(names, cells)
        if len(places) > 1:
            raise InputError(f"line {line}: two columns are named {cells[places[0]]}. Rename one.")
        found[role] += [Column(at, cells[at], _unit(role, cells[at], flow)) for at in places]
    time, size, *users = columns = found["time"] + found["size"] + found["user"]
    if len({column.place for column in columns}) < len(columns):
        raise InputError("time, user and size share a column. Name a column of its own for each.")
    if size.unit is None:
        raise InputError(
            f'the unit of {show(size.name)} is unknown. Add size_unit = "bytes" or "bits".'
        )
    if users and flow.stagger:
        raise InputError(
            f"stagger is for a trace without users, but {show(users[0].name)} names them. Remove "
            "the key, or give every user the whole trace with user_column = []."
        )
    width = max(place for place, cell in enumerate(cells) if plain(cell)) + 1
    return Header(time, size, tuple(users), tuple(found["where"]), tuple(cells[:width]))


def _unit(role: str, name: str, flow: Flow) -> str | None:
    words = plain(name).split("_")
    given = getattr(flow, f"{role}_unit", None)
    told = words[-1] if words[-1] in _UNITS.get(role, ()) and words[-2:-1] != ["per"] else None
    if told and given and told != given:
        raise InputError(
            f'{role}_unit = "{given}", but the column is named {show(name)}. Remove the key, or '
            "rename the column."
        )
    return given or told


def listed(names: Iterable[str]) -> str:
    return ", ".join(map(show, islice(names, 30)))


def _is_name(cell: str) -> bool:
    return bool(re.match(r"\W*[^\W\d]", cell))


def no_header(tried: Iterable[list[str]], first_row: list[str], flow: Flow) -> InputError:
    """`tried` are the first lines, split in each way."""

    def known(cells: list[str]) -> int:
        own = {role for role, names in _wanted(flow) if _places(names, cells)}
        return len(own | {role for role in _FOREIGN if _FOREIGN[role].keys() & map(plain, cells)})

    worded = [cells for cells in tried if len(cells) < 2 * sum(map(_is_name, cells))]
    headers = [cells for cells in worded if len(cells) > 1 or known(cells)]
    if headers:
        return lacking(max(headers, key=lambda cells: (known(cells), len(cells))), flow)
    if not first_row:
        return InputError("the trace holds no packet. Check the path, or add a row for each.")
    numbered = "; ".join(f"{place}: {show(cell)}" for place, cell in enumerate(first_row[:30]))
    cures = f"{_CURES['time']}; {_CURES['size']}; and if it has users, {_CURES['user']}"
    return InputError(
        f"no header names the columns, so they go by their numbers ({numbered}). "
        f"Beside the trace's path, write: {cures.replace('NAME', 'NUMBER')}."
    )


def user_key(name: str, cells: Iterable[str]) -> str:
    """The key that takes users from this column. An RNTI is unique only within its cell."""
    cell = next((cell for cell in cells if CELL.fullmatch(plain(cell))), None)
    columns = [cell, name] if cell and "rnti" in plain(name) else name
    return f"user_column = {json.dumps(columns, ensure_ascii=False)}"


def foreign_name(role: str, cells: Iterable[str]) -> str | None:
    names = {plain(cell): cell for cell in cells}
    return next((names[name] for name in _FOREIGN[role] if name in names), None)


def lacking(cells: Sequence[str], flow: Flow) -> InputError:
    missing = [(role, names) for role, names in _wanted(flow) if not _places(names, cells)]
    is_foreign = sum(bool(foreign_name(role, cells)) for role in _FOREIGN) > 1
    absent = []
    keys = []
    for role, names in missing:
        known = foreign_name(role, cells) if is_foreign and role in _FOREIGN else None
        if not _may_lack(role, flow):
            absent.append(f"{'in' if role == 'where' else 'the'} {role} ({' or '.join(names)})")
        if role == "where":
            keys.append("one of these names in where")
        elif known is None:
            cure = _CURES[role].replace("NAME", '"NAME"')
            keys.append(f"if a column names users, {cure}" if _may_lack(role, flow) else cure)
        elif role == "user":
            keys.append(user_key(known, cells))
        else:
            keys += [f"{role}_column = {show(known)}"]
            keys += [f'{role}_unit = "{_FOREIGN[role][plain(known)]}"']
    return InputError(
        f"the columns are {listed(cells)}. None of them is {', or '.join(absent)}. Beside the "
        f"trace's path, write: {'; '.join(dict.fromkeys(keys))}."
    )
