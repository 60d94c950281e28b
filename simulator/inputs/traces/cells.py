"""From the cells of a trace to times, users and bits."""

import re
import string
import unicodedata
from collections.abc import Collection, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

import numpy as np

from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.inputs.delimited import SPREADSHEET_ERROR, as_number
from simulator.inputs.traces.header import DATE, Column
from simulator.scenario.reading.text import natural
from simulator.scenario.tables.traffic import MOST_BITS, Flow

LATEST_S = 1e6
_SERIAL_DAYS = (36_500, 55_000)  # how a spreadsheet stores the years 2000 to 2050
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_NO_NAME = re.compile(r"|n/?a|nan|null|none|[-–—?]+")
_EXPONENTS = {"s": 0, "ms": -3, "us": -6, "ns": -9}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@lru_cache(maxsize=4096)
def comparable(cell: str) -> str:
    """The same for cells that differ only in letter case, or in how a number is written."""
    number = as_number(cell)
    return _key(cell) if number is None else f"{Decimal(number).normalize() + 0:f}"


def _number(column: Column, cell: str) -> str:
    if (text := as_number(cell)) is None:
        raise InputError(f'{column.label} = "{cell[:40]}". It must be a plain number.')
    return text


def bits(column: Column, cell: str) -> int:
    if _GROUPED.fullmatch(cell):
        raise InputError(
            f"{column.label} = {cell} can be read in two ways. Write it with digits only."
        )
    size, factor = float(_number(column, cell)), 8 if column.unit == "bytes" else 1
    if not (0 <= size <= MOST_BITS / factor and size.is_integer()):
        raise InputError(
            f"{column.label} = {cell}. It must be whole, from 0 to {MOST_BITS / factor:.3g}."
        )
    return int(size) * factor


class Times:
    """A clock's times count from the first row's, exactly, since a float of them is too coarse."""

    def __init__(self, column: Column, flow: Flow) -> None:
        self._column = column
        self._shifted = flow.start == "first_packet"
        self._marks: set[str] = set()
        self._kind: str | None = None
        self._first = Decimal(0)

    def read(self, cell: str) -> float:
        name = self._column.label
        kind, seconds = self._date(cell) if DATE.match(cell) else self._count(cell)
        if self._kind is None:
            self._kind, self._shifted = (
                kind,
                self._shifted or kind != "a number" or seconds > LATEST_S,
            )
            self._first = seconds if self._shifted else self._first
        if kind != self._kind:
            raise InputError(f"{name} = {cell} is {kind}, unlike the rows above. Use one form.")
        time = float(seconds - self._first)
        if self._shifted and abs(time) > LATEST_S:
            raise InputError(
                f"{name} = {cell} is over 1e6 s from the first row. Check it, and its unit."
            )
        if not self._shifted and not 0 <= time <= LATEST_S:
            raise InputError(
                f"{name} = {cell}. It must be from 0 to 1e6 seconds after the drop's start."
            )
        return time

    @property
    def is_calendar(self) -> bool:
        """Whether the times are dates or epoch times."""
        return self._kind != "a number" or self._first > LATEST_S

    def finish(self, times: Real) -> Real:
        return times - times.min() if self._shifted else times

    def _count(self, cell: str) -> tuple[str, Decimal]:
        name, unit = self._column.label, self._column.unit
        if (text := as_number(cell)) is None:
            raise InputError(
                f'{name} = "{cell[:40]}". It must be a plain number, or a date and time as in '
                "2024-03-01T12:00:00.25."
            )
        if unit is None:
            cure = 'Add time_unit = "s", "ms", "us" or "ns".'
            if _SERIAL_DAYS[0] < float(text) < _SERIAL_DAYS[1]:
                cure += " If these are a spreadsheet's days, format the cells as dates instead."
            raise InputError(f"the unit of {name} is unknown. {cure}")
        self._marks.update(mark for mark in ".," if mark in cell)
        if len(self._marks) > 1:
            raise InputError(f"{name} mixes decimal points and commas. Use one of the two.")
        return "a number", Decimal(text).scaleb(_EXPONENTS[unit]) if unit != "s" else Decimal(text)

    def _date(self, cell: str) -> tuple[str, Decimal]:
        try:
            moment = datetime.fromisoformat(cell)
        except ValueError:
            raise InputError(
                f'{self._column.label} = "{cell[:40]}". Write a date as in 2024-03-01T12:00:00.25.'
            ) from None
        since = moment.replace(tzinfo=moment.tzinfo or UTC, microsecond=0) - _EPOCH
        fraction = re.search(r":[0-9]{2}[.,]([0-9]+)", cell)  # datetime keeps six digits only
        seconds = since // timedelta(seconds=1) + Decimal(f"0.{fraction[1] if fraction else 0}")
        return f"a date {'with' if moment.tzinfo else 'without'} a time zone", seconds


class Gaps(Times):
    """Each cell is the time to the next row. They are summed exactly."""

    def __init__(self, column: Column, flow: Flow) -> None:
        super().__init__(column, flow)
        self._next: Decimal | None = Decimal(0)

    def read(self, cell: str) -> float:
        name = self._column.label
        if (now := self._next) is None:
            raise InputError(f"the row above has no {name}. Only the last row may lack its gap.")
        if now > LATEST_S:
            raise InputError(
                f"the gaps of {name} add up to over 1e6 s. Check their unit, or remove time_is."
            )
        self._next = None
        if not _NO_NAME.fullmatch(cell.lower()):
            _number(self._column, cell)
            if (gap := self._count(cell)[1]) < 0:
                raise InputError(f"{name} = {cell}. A gap must be at least 0.")
            self._next = now + gap
        return float(now)


class UserNumbers:
    """Numbers stand for themselves. Names take the flow's users in turn."""

    def __init__(self, columns: Sequence[Column], flow: Flow, users: Collection[int]) -> None:
        self._places = [column.place for column in columns]
        self._name = "/".join(column.label for column in columns)
        self._first = flow.first_user or 0
        self._users = list(users)
        self._known = set(users)
        self._listed = flow.user_names is not None
        self._are_names: bool | None = True if self._listed else None
        self._names = {_key(str(name)): place for place, name in enumerate(flow.user_names or ())}
        if len(self._names) < len(flow.user_names or ()):
            raise InputError("user_names has a name twice. Name each user once.")

    def read(self, cells: Sequence[str]) -> int | None:
        """A number, or a name's place among the names. None for a name that is not listed."""
        name = self._name
        parts = [cells[place] for place in self._places]
        cell = parts[0] if len(parts) == 1 else "/".join(map(comparable, parts))
        number = as_number(cell)
        is_broken = number is None and any(map(SPREADSHEET_ERROR.fullmatch, parts))
        if self._listed and not is_broken:
            return self._names.get(_key(cell))
        if is_broken or (number is None and any(_NO_NAME.fullmatch(p.lower()) for p in parts)):
            raise InputError(
                f'{name} = "{cell}" names no user. Fill it in, or list the users that count in '
                "user_names."
            )
        if self._are_names is None:
            self._are_names = number is None
        if self._are_names != (number is None):
            raise InputError(
                f'{name} = "{cell[:40]}", but the rows above have '
                f"{'names' if self._are_names else 'numbers'}. Use one of the two, or list the "
                "users in user_names."
            )
        if number is None:
            return self._names.setdefault(_key(cell), len(self._names))
        if (user := float(number) - self._first) not in self._known:
            raise InputError(f"{name} = {cell} is unknown. {self._cure(user)}")
        return int(user)

    def _cure(self, user: float) -> str:
        known = sorted(each + self._first for each in self._users)
        whole = len(known) == known[-1] - known[0] + 1
        listed = f"{known[0]} to {known[-1]}" if whole else ", ".join(map(str, known[:20]))
        cure = "For other identifiers, list them in user_names."
        if user - 1 in self._known and not self._first:
            cure = "If it counts them from 1, add first_user = 1."
        return f"This trace's users are {listed}. {cure}"

    def finish(self, found: Indices) -> tuple[Indices, dict[str, int]]:
        """The users of the rows, and the user of each name."""
        if not self._are_names:
            return found, {}
        names = list(self._names) if self._listed else sorted(self._names, key=natural)
        if not self._listed:
            _refuse_lookalikes(names)
        if len(names) > len(self._users):
            raise InputError(
                f"{'user_names' if self._listed else self._name} has {len(names)} names, "
                f"but the trace is for {len(self._users)} users: {', '.join(names[:20])}"
                f"{', …' * (len(names) > 20)}. Raise their number, or list those that count in "
                "user_names."
            )
        users = dict(zip(names, self._users, strict=False))
        return np.array([users[name] for name in self._names])[found], users


def _refuse_lookalikes(names: list[str]) -> None:
    """A stray mark or a damaged letter must not make a second user."""
    seen: dict[str, str] = {}
    for name in names:
        core = re.sub("[^!-~]", "", name).strip(string.punctuation) or name
        if seen.setdefault(core, name) != name:
            raise InputError(
                f'the users "{seen[core]}" and "{name}" look alike. Spell one user in one way, or '
                "list both in user_names."
            )


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
