"""The rows of a trace's file, and which of its columns is which."""

import csv
import datetime
import os
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.scenario.reading.messages import show
from simulator.scenario.reading.text import read_text, refuse_size
from simulator.scenario.tables.traffic import Flow

MOST_BYTES = 500 * 10**6
Rows = Iterator[tuple[int, list[str]]]  # a line's number, and its cells

_TITLE_LINES = 100
#: The names that need no key, with the unit that each gives.
_NAMES: dict[str, dict[str, str]] = {
    "time": {f"time_{unit}": unit for unit in ("s", "ms", "us", "ns")},
    "user": {"user": ""},
    "size": {"bits": "bits", "bytes": "bytes"},
}
#: As Wireshark and tshark call them. They are only suggested.
_CAPTURED: dict[str, dict[str, str]] = {
    "time": dict.fromkeys(("frame_time_epoch", "frame_time_relative", "time"), "s"),
    "user": dict.fromkeys(("ip_dst", "ipv6_dst", "wlan_da", "eth_dst", "destination"), ""),
    "size": dict.fromkeys(("frame_len", "ip_len", "length"), "bytes"),
}
_SENDERS = ("source", "ip_src", "ipv6_src", "wlan_sa", "eth_src")
_CURES = {
    "time": 'time_column = "NAME" and time_unit = "s", "ms", "us" or "ns"',
    "user": 'user_column = "NAME"',
    "size": 'size_column = "NAME" and size_unit = "bytes" or "bits"',
}


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    unit: str | None


@dataclass(frozen=True)
class Header:
    time: Column
    user: Column
    size: Column
    width: int
    sender: int | None  # the place of a capture's column of source addresses


def open_table(path: Path, flow: Flow) -> tuple[Header, Rows]:
    """The header, and the rows below it. Lines above it are titles."""
    if _is_workbook(path):
        return _workbook(path, flow)
    if path.suffix.lower() in (".pcap", ".pcapng"):
        raise InputError(
            "this is a raw capture. Export it as CSV with Wireshark, or with tshark -r FILE -T "
            "fields -E header=y -e frame.time_epoch -e ip.dst -e frame.len."
        )
    lines = read_text(path, "trace", MOST_BYTES, unzip=True).split("\n")
    tried = []
    for number, line in enumerate(lines[:_TITLE_LINES], start=1):
        for delimiter in ",;\t|":
            reader = csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True)
            tried.append(next(reader, []))
            if header := _header(number, tried[-1], flow):
                return header, _text_rows(lines, number, delimiter)
    raise _no_header(tried, flow)


def _text_rows(lines: list[str], skipped: int, delimiter: str) -> Rows:
    rows = csv.reader(
        islice(lines, skipped, None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    try:
        for row in rows:
            yield skipped + rows.line_num, [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"line {skipped + rows.line_num}: {error}. Check its quotes.") from None


def _is_workbook(path: Path) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            refuse_size("trace", sum(entry.file_size for entry in archive.infolist()), MOST_BYTES)
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def _workbook(path: Path, flow: Flow) -> tuple[Header, Rows]:
    found, tried = {}, []
    for title, rows in _sheets(path).items():
        for number, cells in enumerate(rows[:_TITLE_LINES], start=1):
            tried.append(cells)
            if header := _header(number, cells, flow):
                padded = (row + [""] * (header.width - len(row)) for row in rows[number:])
                found[title] = header, enumerate(padded, start=number + 1)
                break
    if len(found) > 1:
        raise InputError(f"the sheets {_listed(found)} all hold a trace. Keep one of them.")
    if not found:
        raise _no_header(tried, flow)
    return found.popitem()[1]


def _sheets(path: Path) -> dict[str, list[list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            "an .xlsx trace needs openpyxl. Run pip install openpyxl, or save the sheet as CSV."
        ) from None
    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles
            with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs declare too few rows
                return {s.title: [[*map(_cell, row)] for row in s.values] for s in book.worksheets}
    except Exception as error:
        raise InputError(f"the workbook cannot be read ({error}). Save it again.") from None


def _cell(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", "_", re.sub("[µμ]", "u", name.lower())).strip("_")


def _places(role: str, cells: list[str], flow: Flow) -> list[int]:
    """Of a time in two units, or a size in both, the first of `_NAMES` counts."""
    names, given = [_plain(cell) for cell in cells], getattr(flow, f"{role}_column")
    for wanted in _NAMES[role] if given is None else [_plain(given)]:
        if places := [place for place, name in enumerate(names) if name == wanted]:
            return places
    return []


def _header(line: int, cells: list[str], flow: Flow) -> Header | None:
    found = {role: _places(role, cells, flow) for role in _NAMES}
    if not all(found.values()):
        return None
    columns = []
    for role, places in found.items():
        name = cells[places[0]].strip()
        if len(places) > 1:
            raise InputError(f"line {line}: two columns are named {name}. Rename one.")
        columns.append(Column(places[0], name, _unit(role, name, flow)))
    if len({column.place for column in columns}) < len(columns):
        raise InputError("time, user and size share a column. Name a column of its own for each.")
    time, user, size = columns
    if size.unit is None:
        raise InputError(
            f'the unit of {show(size.name)} is unknown. Add size_unit = "bytes" or "bits".'
        )
    names = {place: _plain(cell) for place, cell in enumerate(cells) if _plain(cell)}
    sender = next((p for p, name in names.items() if name in _SENDERS and p != user.place), None)
    return Header(time, user, size, max(names, default=0) + 1, sender)


def _unit(role: str, name: str, flow: Flow) -> str | None:
    words, given = _plain(name).split("_"), getattr(flow, f"{role}_unit", None)
    told = words[-1] if words[-1] in _NAMES[role].values() and words[-2:-1] != ["per"] else None
    if told and given and told != given:
        raise InputError(
            f'{role}_unit = "{given}", but the column is named {show(name)}. Remove the key, or '
            "rename the column."
        )
    return given or told


def _listed(names: Iterable[str]) -> str:
    return ", ".join(show(name.strip()) for name in islice(names, 30))


def _no_header(tried: list[list[str]], flow: Flow) -> InputError:
    def is_name(cell: str) -> bool:
        return bool(re.match(r"\W*[^\W\d]", cell))

    def likeness(cells: list[str]) -> tuple[bool, int, int]:
        known = [
            _places(role, cells, flow) or _CAPTURED[role].keys() & map(_plain, cells)
            for role in _NAMES
        ]
        return len(cells) > 1, sum(map(bool, known)), sum(map(is_name, cells))

    cells = max(tried, key=likeness, default=[])
    if len(cells) < 2 or 2 * sum(map(is_name, cells)) <= len(cells):
        return InputError(
            "no header names the columns. Add a line above the data that names each with its unit, "
            "such as time_s,user,bytes or time_ms,user,bits, and separate cells by commas, "
            "semicolons or tabs. With tshark, add -E header=y."
        )
    absent, keys = [], []
    names = {_plain(cell): cell.strip() for cell in cells}
    is_capture = sum(bool(known.keys() & names) for known in _CAPTURED.values()) > 1
    for role in (role for role in _NAMES if not _places(role, cells, flow)):
        given = getattr(flow, f"{role}_column")
        absent.append(f"the {role} ({' or '.join(_NAMES[role]) if given is None else show(given)})")
        known = next((name for name in _CAPTURED[role] if name in names), None)
        if known is None or not is_capture:
            keys.append(_CURES[role])
            continue
        keys.append(f"{role}_column = {show(names[known])}")
        keys += [f'{role}_unit = "{_CAPTURED[role][known]}"'] * (role != "user")
    return InputError(
        f"the columns are {_listed(cells)}. None of them is {', or '.join(absent)}. Beside the "
        f"trace's path, write: {'; '.join(keys)}."
    )
