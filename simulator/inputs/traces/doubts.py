"""Signs that a trace needs a key which it lacks."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from simulator.arrays import Indices, Real
from simulator.inputs.traces.cells import comparable
from simulator.inputs.traces.header import CELL, Header, foreign_name, listed, plain, user_key
from simulator.scenario.reading.messages import show
from simulator.scenario.tables.traffic import Flow

# Columns, by their plain names.
_SENDER = re.compile(r"source|ip(v6)?_src|wlan_sa|eth_src")
_DIRECTION = re.compile(r"(link_?)?dir(ection)?|[du]l_?[du]l|(is_?)?(up|down)link")
_VERSION = re.compile(r"rv(_?(id|idx|index))?|redundancy_?version")
_USER = re.compile(r"(us(e)?r|ue|node|flow|client|terminal|c_?rnti|rnti|imsi|dst|dest).*")
_GAP = re.compile(r".*(gap|delta|inter_?arrival|next).*|(.*_)?iat(_.*)?")

_DOWN = ("dl", "down", "downlink")
_UP = ("ul", "up", "uplink")
_MOST_PAIRS = 100_000
#: Of jittering gaps, half are shorter than the one before. Times go back only now and then.
_BACKWARD_SHARE = 0.2


class UnreadColumns:
    """Notes what the packets hold in those unread columns that might matter."""

    def __init__(self, header: Header, flow: Flow) -> None:
        self._header = header
        self._flow = flow
        self._seen: dict[int, set[tuple[int, str]]] | None = None  # (user, cell), by place

    def add(self, user: int, cells: Sequence[str]) -> None:
        if self._seen is None:
            self._seen = {place: set() for place in self._watched(cells)}
        for place, pairs in self._seen.items():
            if place < len(cells) and cells[place] and len(pairs) < _MOST_PAIRS:
                pairs.add((user, cells[place]))

    def _watched(self, first_row: Sequence[str]) -> Iterator[int]:
        header = self._header
        for place, name in enumerate(header.names):
            named = any(p.fullmatch(plain(name)) for p in (_SENDER, _DIRECTION, _VERSION, CELL))
            directed = place < len(first_row) and comparable(first_row[place]) in _DOWN + _UP
            if place not in header.read and (named or directed or not header.users):
                yield place

    def _columns(self) -> Iterator[tuple[str, set[tuple[int, str]], dict[str, str]]]:
        """Each one's name, its pairs, and its values with a spelling of each."""
        for place, pairs in (self._seen or {}).items():
            values = {comparable(cell): cell for cell in sorted({cell for _, cell in pairs})}
            yield self._header.names[place], pairs, values

    def warnings(self, names: Mapping[str, int], users: int) -> Iterator[str]:
        """`names` are those of the trace's users, and `users` is how many its flow has."""
        yield from self._mixed_rows()
        if not self._header.users and self._flow.user_column is None:
            yield from self._unnamed_users(users)
        for name, pairs, values in self._columns():
            both = [user for user in names if user in values]
            if _SENDER.fullmatch(plain(name)) and both and self._flow.user_names is None:
                yield (
                    f"the capture has both directions: {', '.join(both[:8])} also send packets, "
                    "and all count as users. To keep only the downlink, list the users in "
                    "user_names."
                )
            if CELL.fullmatch(plain(name)):
                yield from self._shared_identifiers(name, pairs)

    def _mixed_rows(self) -> Iterator[str]:
        kinds = []
        wanted = {name: _toml(value) for name, value in (self._flow.where or {}).items()}
        for name, _, values in self._columns():
            down = [values[word] for word in _DOWN if word in values]
            is_direction = _DIRECTION.fullmatch(plain(name)) or (down and values.keys() & _UP)
            if is_direction and len(values) > 1:
                kinds.append(f"several directions ({name} is {listed(values.values())})")
                wanted[name] = _toml(down[0]) if down else "THE DOWNLINK'S VALUE"
            elif _VERSION.fullmatch(plain(name)) and values.keys() - {"0"}:
                kinds.append(f"retransmissions ({name} is not always 0)")
                wanted[name] = "0"
        if kinds:
            entries = ", ".join(f"{_toml_key(name)} = {value}" for name, value in wanted.items())
            yield (
                f"the rows hold {' and '.join(kinds)}, and all count as new packets. To keep only "
                f"new downlink packets, write where = {{ {entries} }}."
            )

    def _unnamed_users(self, users: int) -> Iterator[str]:
        names = self._header.names
        varying = [name for name, _, values in self._columns() if len(values) > 1]
        named = (name for name, _, _ in self._columns() if _USER.fullmatch(plain(name)))
        likely = foreign_name("user", varying) or next(named, None)
        if likely:
            cure = f"If {show(likely)} names them, write {user_key(likely, names)}"
        elif varying and (users > 1 or varying[0].isdecimal()):
            cure = f"If one of the columns {listed(varying)} names them, give it in user_column"
        else:
            return
        yield (
            f"no column is read as the users, so every user gets all packets. {cure}. If the trace "
            "is a single flow, say so with an empty list in user_column."
        )

    def _shared_identifiers(self, name: str, pairs: set[tuple[int, str]]) -> Iterator[str]:
        columns = [column.name for column in self._header.users]
        places = {(user, comparable(cell)) for user, cell in pairs}
        is_unique = not columns or "imsi" in plain(columns[0])
        if not is_unique and len(places) > len({user for user, _ in places}):
            yield (
                f"the same {'/'.join(columns)} is found in several cells, and counts as one user. "
                f"If each cell numbers its users, write user_column = {_toml([name, *columns])}."
            )


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


def _toml_key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z0-9_-]+", name) else _toml(name)


def times_like_gaps(name: str, time_s: Real, user: Indices) -> Iterator[str]:
    """The packets are in the file's order."""
    order = np.argsort(user, kind="stable")
    steps = np.diff(time_s[order])[np.diff(user[order]) == 0]
    falls = np.count_nonzero(steps < 0) > _BACKWARD_SHARE * np.count_nonzero(steps)
    stands = steps.size > 1 and not steps.any()
    if falls or stands:
        sign = f"a user's times in column {show(name)} do not increase from row to row"
    elif _GAP.fullmatch(plain(name)):
        sign = f"column {show(name)} is read as times, but its name suggests gaps"
    else:
        return
    yield f'{sign}. If it holds the time to the next packet, write time_is = "gap".'


def coarse_dates(time_s: Real) -> Iterator[str]:
    if not np.any(time_s % 1) and np.any(np.diff(time_s) == 0):
        yield (
            "the times are whole seconds, so the packets of a second arrive at once. If their "
            "fractions were lost in saving, export the trace again."
        )


def odd_gaps(time_s: Real, user: Indices) -> Iterator[str]:
    growth = np.diff(time_s, 2)
    if growth.size > 5 and growth.min() > -1e-9 and np.mean(growth > 1e-9) > _BACKWARD_SHARE:
        yield "the gaps only ever grow, as times do. If they are times, remove time_is."
    if np.ptp(user):
        yield (
            "each gap is read as the time to the next row, whichever user that is for. If it is "
            "the time to the same user's next packet, give each user a group and a file of its own."
        )
