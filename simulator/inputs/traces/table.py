"""Where in a file the table of packets begins, and its rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from simulator.errors import InputError
from simulator.inputs.delimited import (
    SEPARATORS,
    SPACES,
    Row,
    counts_up,
    has_data,
    likely_separator,
    split_rows,
)
from simulator.inputs.traces.header import (
    Header,
    is_header,
    is_time,
    listed,
    no_header,
    numbered_places,
    read_header,
)
from simulator.inputs.traces.workbook import is_workbook, sheets
from simulator.scenario.reading.text import read_text
from simulator.scenario.tables.traffic import Flow

MOST_BYTES = 500 * 10**6
_TITLE_LINES = 100


@dataclass(frozen=True)
class PacketTable:
    header: Header
    rows: Iterator[Row]
    separator: str  # empty in a workbook
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _View:
    """A sheet, or a text split at one separator."""

    separator: str
    top: list[list[str]]  # the cells of its first lines
    rows_from: Callable[[int], Iterator[Row]]  # after skipping that many lines

    def data(self) -> Iterator[Row]:
        """Of the first lines, those that are neither blank nor comments."""
        return ((n, cells) for n, cells in enumerate(self.top, 1) if has_data(",".join(cells)))


@dataclass(frozen=True)
class _Heading:
    """A line that could be the header."""

    view: _View
    line: int
    header: Header
    merit: tuple[bool, ...]

    def is_data(self, index: int) -> bool:
        cells = self.view.top[index]
        return self.header.time.place < len(cells) and is_time(cells[self.header.time.place])


def open_table(path: Path, flow: Flow) -> PacketTable:
    if is_workbook(path, MOST_BYTES):
        parts = {title: [_sheet_view(rows)] for title, rows in sheets(path).items()}
    elif path.suffix.lower() in (".pcap", ".pcapng"):
        raise InputError(
            "this is a raw capture. Export it as CSV with Wireshark, or with tshark -r FILE -T "
            "fields -E header=y -e frame.time_epoch -e ip.dst -e frame.len."
        )
    else:
        parts = {"": _text_views(read_text(path, "trace", MOST_BYTES, unzip=True).split("\n"))}
    find = _below_a_header if numbered_places(flow) is None else _without_a_header
    found = {title: table for title, views in parts.items() if (table := find(views, flow))}
    found = {title: table for title, table in found.items() if table.header.users} or found
    if len(found) > 1:
        raise InputError(f"the sheets {listed(found)} all hold a trace. Keep one of them.")
    if not found:
        raise _no_table(parts.values(), flow)
    return found.popitem()[1]


def _text_views(lines: list[str]) -> list[_View]:
    """One for each separator, the likeliest first."""

    def rows_from(separator: str, skipped: int) -> Iterator[Row]:
        return split_rows(islice(lines, skipped, None), separator, skipped + 1)

    def cells(line: str, separator: str) -> list[str]:
        try:
            return next(split_rows([line[:10_000]], separator))[1]
        except InputError:  # a title may have a stray quote
            return cells(line.replace('"', ""), separator)

    top = lines[:_TITLE_LINES]
    return [
        _View(separator, [cells(line, separator) for line in top], partial(rows_from, separator))
        for separator in dict.fromkeys([likely_separator(top), *SEPARATORS])
    ]


def _sheet_view(rows: list[list[str]]) -> _View:
    width = max(map(len, rows), default=0)

    def rows_from(skipped: int) -> Iterator[Row]:
        return enumerate((row + [""] * (width - len(row)) for row in rows[skipped:]), skipped + 1)

    return _View("", rows[:_TITLE_LINES], rows_from)


def _below_a_header(views: Sequence[_View], flow: Flow) -> PacketTable | None:
    """A title or a comment may name the columns too, so the best line above the data wins."""
    best = None
    for index in range(len(views[0].top)):
        if best and best.is_data(index):
            break
        for view in views:
            found = _heading(view, index, flow)
            if found and (best is None or found.merit > best.merit):
                best = found
    if best is None:
        return None
    return PacketTable(best.header, best.view.rows_from(best.line), best.view.separator)


def _heading(view: _View, index: int, flow: Flow) -> _Heading | None:
    cells = view.top[index]
    is_comment = not has_data(",".join(cells))
    if view.separator == SPACES and cells[:1] in (["#"], ["%"]):
        cells = cells[1:]
    if not is_header(cells, flow):
        return None
    header = read_header(index + 1, cells, flow)
    merit = (view.separator != SPACES, not is_comment, bool(header.users))
    return _Heading(view, index + 1, header, merit)


def _without_a_header(views: Sequence[_View], flow: Flow) -> PacketTable | None:
    """The table begins at the first row with a number for its time or its size."""
    view = views[0]
    places = numbered_places(flow) or ()
    for line, cells in view.data():
        if not any(is_time(cells[place]) for place in places if place < len(cells)):
            continue
        if counts_up(cells if cells[0] else cells[1:]):
            note = f"line {line} is taken as the columns' numbers, and not as a packet."
            header = read_header(line, cells, flow)
            return PacketTable(header, view.rows_from(line), view.separator, (note,))
        if len(cells) > max(places):
            header = read_header(line, [str(place) for place in range(len(cells))], flow)
            return PacketTable(header, view.rows_from(line - 1), view.separator)
    return None


def _no_table(parts: Iterable[Sequence[_View]], flow: Flow) -> InputError:
    tried: list[list[str]] = []
    first_row: list[str] = []
    for views in parts:
        rows = (cells for _, cells in views[0].data() if any(map(is_time, cells)))
        first_row = first_row or next(rows, [])
        for view in views:
            if view.separator != SPACES or view is views[0]:
                tried += view.top
    # A title or a comment that is not as wide as the rows is no header.
    fitting = [cells for cells in tried if len(cells) >= len(first_row) - 1]
    return no_header(fitting if numbered_places(flow) is None else [], first_row, flow)
