"""A CSV trace of packet arrivals."""

import csv
import re
from array import array
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np

from simulator.arrays import Indices, Real
from simulator.errors import InputError
from simulator.scenario.reading.text import read_text
from simulator.scenario.tables.traffic import MOST_BITS

MOST_BYTES = 500 * 10**6
_COLUMNS = ("time_s", "user", "bits")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
# A spreadsheet's error, such as #N/A or #DIV/0!, or the ##### of a narrow column, is no comment.
_SPREADSHEET_ERROR = re.compile(r"#{2,}|#[^\W\d_]\S*[!?]|#[A-Z/.]+")


@dataclass(frozen=True, eq=False)
class Trace:
    """Sorted by time; packets at one time keep the file's order."""

    time_s: Real
    user: Indices
    bits: Indices

    @cached_property
    def fingerprint(self) -> str:
        return sha256(self.time_s.tobytes() + self.user.tobytes() + self.bits.tobytes()).hexdigest()

    def between(self, start_s: float, stop_s: float) -> "Trace":
        within = slice(*np.searchsorted(self.time_s, (start_s, stop_s)))
        return Trace(self.time_s[within], self.user[within], self.bits[within])


def read_trace(path: Path, users: Collection[int]) -> Trace:
    """`users` are those whose traffic the trace describes."""
    try:
        return _parse(read_text(path, "trace", MOST_BYTES).split("\n"), set(users))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(lines: list[str], users: set[int]) -> Trace:
    first, delimiter, names = _header(lines)
    places = [names.index(column) for column in _COLUMNS]
    times, who, sizes = array("d"), array("q"), array("q")
    marks: set[str] = set()
    rows = csv.reader(lines[first + 1 :], delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            if not any(cells) or _is_comment(cells):
                continue
            if len(cells) <= max(places) or any(cells[len(names) :]):
                raise InputError(
                    f"there are {len(cells)} cells, but the header has {len(names)}. Fill every "
                    "column; with decimal commas, separate the cells by semicolons."
                )
            time, user, bits = (cells[place] for place in places)
            marks.update(mark for mark in ".," if mark in time)
            if len(marks) > 1:
                raise InputError("time_s mixes decimal points and commas. Use one of the two.")
            times.append(_time(time))
            who.append(_user(user, users))
            sizes.append(_bits(bits))
    except (InputError, csv.Error) as error:
        raise InputError(f"line {first + 1 + rows.line_num}: {error}") from None
    if not times:
        raise InputError("the trace holds no packet. Add rows below the header.")
    order = np.argsort(times, kind="stable")
    return Trace(np.array(times)[order], np.array(who)[order], np.array(sizes)[order])


def _is_comment(cells: list[str]) -> bool:
    is_error = _SPREADSHEET_ERROR.fullmatch(cells[0]) and any(cells[1:])
    return cells[0].startswith("#") and not is_error


def _header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The header's line, its delimiter and its names. Lines above it are titles."""
    for number, line in enumerate(lines[:100]):
        for delimiter in ",;\t|":
            cells = next(
                csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            names = [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in cells]
            if set(_COLUMNS) <= set(names):
                for column in _COLUMNS:
                    if names.count(column) > 1:
                        raise InputError(f"line {number + 1}: two columns are named {column}.")
                while not names[-1]:
                    names.pop()
                return number, delimiter, names
    raise InputError(
        "no header names the columns time_s, user and bits. Add the line time_s,user,bits above "
        "the data, with times in seconds and users counted from 0."
    )


def _number(column: str, cell: str) -> float:
    text = cell.replace(",", ".").replace("−", "-")
    if not _NUMBER.fullmatch(text):
        raise InputError(f'{column} = "{cell[:40]}". It must be a plain number.')
    return float(text)


def _time(cell: str) -> float:
    if not 0 <= (time := _number("time_s", cell)) <= 1e6:
        raise InputError(
            f"time_s = {cell}. It must be from 0 to 1e6 seconds after the drop's start."
        )
    return time


def _user(cell: str, users: set[int]) -> int:
    if (user := _number("user", cell)) not in users:
        known = sorted(users)
        whole = len(known) == known[-1] - known[0] + 1
        listed = f"{known[0]} to {known[-1]}" if whole else ", ".join(map(str, known[:20]))
        raise InputError(f"user = {cell} is unknown. This trace's users are {listed}.")
    return int(user)


def _bits(cell: str) -> int:
    if _GROUPED.fullmatch(cell):
        raise InputError(f"bits = {cell} can be read in two ways. Write it with digits only.")
    bits = _number("bits", cell)
    if not (1 <= bits <= MOST_BITS and bits.is_integer()):
        raise InputError(f"bits = {cell}. It must be a whole number from 1 to {MOST_BITS:.0e}.")
    return int(bits)
