"""A matrix as text, with complex entries as MATLAB and NumPy write them."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from simulator.errors import InputError
from simulator.inputs.channels.variable import Index, Unsupported, Variable, content_of, numbers
from simulator.inputs.delimited import (
    SUMMARY,
    UNSIGNED,
    Row,
    counts_up,
    has_data,
    likely_separator,
    split_rows,
    with_points,
)
from simulator.scenario.reading.text import read_text

_MOST_BYTES = 200 * 10**6
_REAL = f"(?:{UNSIGNED}|nan|inf)"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:j|[+-]{_REAL}j)?")
_SPACED = re.compile(rf"(?<=[0-9.nf]) *([+-]) +(?={_REAL}[ij])", re.IGNORECASE)  # as in 1 + 2i


@dataclass(frozen=True, kw_only=True)
class _Text(Variable):
    modified: int

    def read(self, index: Index) -> np.ndarray:
        return numbers(_load(self.path, self.modified)[0][index])


def text_variables(path: Path) -> list[Variable]:
    """There are none if the file is no text, or has no numbers."""
    with path.open("rb") as stream:
        if path.stat().st_size > _MOST_BYTES and stream.read(4096).isascii():
            raise Unsupported(f"is a text of over {_MOST_BYTES // 10**6} MB. Save it as .npy.")
    _load.cache_clear()
    modified = path.stat().st_mtime_ns
    values, notes = _load(path, modified)
    matrix = _Text(
        path=path,
        name=path.stem,
        shape=values.shape,
        content=content_of(values.dtype),
        notes=tuple(f"{path.name}: {note}" for note in notes),
        modified=modified,
    )
    return [matrix] if values.size else []


@lru_cache(maxsize=1)
def _load(path: Path, modified: int) -> tuple[np.ndarray, list[str]]:
    try:
        text = read_text(path, "file", _MOST_BYTES)
    except InputError:
        text = ""
    try:
        rows = _rows(text)
    except InputError as error:
        raise Unsupported(f"is no text matrix: {error}") from None
    if all(_number(cell) is None for _, cells in rows for cell in cells):
        return np.empty(0), []
    notes: list[str] = []
    rows = _without_labels(_without_empty_end(rows, notes), notes)
    marks = {mark for _, cells in rows for mark in ".," if mark in "".join(cells)}
    if len(marks) > 1:
        raise Unsupported("mixes decimal points and commas. Use one of the two, and no grouping.")
    values = np.array([[_entry(line, cell) for cell in cells] for line, cells in rows])
    real = ~values.imag.any(axis=0) & np.nan_to_num(values.real).any(axis=0)
    if not values.imag.any():
        return values.real, notes
    if real.any() and len(values) > 1:
        notes.append(
            f"column {real.argmax()}, counted from 0, is real while others are complex. If it is "
            "no part of the channel, leave it out with channel.pick."
        )
    return values, notes


def _rows(text: str) -> list[Row]:
    lines = text.replace("−", "-").split("\n")
    lines = [_SPACED.sub(r"\1", line) if has_data(line) else "" for line in lines]
    rows = split_rows(lines, likely_separator(lines))
    return [(line, [cell.strip('"') for cell in cells]) for line, cells in rows if any(cells)]


def _without_empty_end(rows: list[Row], notes: list[str]) -> list[Row]:
    while any(len(c) > 1 for _, c in rows) and not any(c[-1] for _, c in rows if len(c) > 1):
        rows = [(line, cells[:-1] or cells) for line, cells in rows]
        notes[:] = ["every row ends with an empty cell, which is left out."]
    return rows


def _without_labels(rows: list[Row], notes: list[str]) -> list[Row]:
    """Titles, a header and a column of labels go, each with a note."""
    width = Counter(len(cells) for _, cells in reversed(rows)).most_common(1)[0][0]
    skipped = []
    while len(rows) > 1 and _is_heading(rows[0][1], width, rows[-1][1]):
        skipped.append(str(rows.pop(0)[0]))
    if skipped:
        notes.append(f"line {' and '.join(skipped)} is taken as a heading, and left out.")
    for line, cells in rows:
        if len(cells) != width:
            raise Unsupported(
                f"has {len(cells)} entries in line {line}, but {width} in other lines. Give every "
                "row the same number; with decimal commas, separate them by semicolons."
            )
    first = [cells[0] for _, cells in rows]
    words = all(not re.match(r"[(+-]*[0-9.]|(?i:nan|inf)", cell) for cell in first)
    if width > 1 and (words or _counts(first, [cells[-1] for _, cells in rows])):
        if SUMMARY.fullmatch(first[-1]):
            raise Unsupported(f'ends with a row named "{first[-1]}". Delete that row.')
        notes.append("the first column is taken as the rows' labels, and left out.")
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _is_heading(cells: list[str], width: int, last: list[str]) -> bool:
    is_number = [_number(cell) is not None for cell in cells]
    if not any(is_number):  # but a damaged row is none
        return not any(re.match(r"[(+-]*[0-9.,]+(e[+-]?[0-9]+)?[+-]", cell) for cell in cells)
    if not is_number[0] and len(cells) != width:
        return not any(re.search("[0-9][ij]", cell) for cell in cells)
    return _counts(cells[not is_number[0] :], last)


def _counts(cells: list[str], values: list[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, beside values that are no such integers."""
    return counts_up(cells) and not all(re.fullmatch("-?[0-9]*", value) for value in values)


def _number(cell: str) -> complex | None:
    text = with_points(cell.lower()).replace("+-", "-")
    if text.startswith("(") and text.endswith(("j)", "i)")):  # a spreadsheet's (1.5) is negative
        text = text[1:-1]
    text = text[:-1] + "j" if text.endswith("i") else text
    return complex(text) if _NUMBER.fullmatch(text) else None


def _entry(line: int, cell: str) -> complex:
    value = _number(cell or "nan")
    if value is None:
        raise Unsupported(
            f'has "{cell[:40]}" in line {line}, which is no number. Write each entry as in '
            "0.5-1.2i or (0.5-1.2j), and NaN where one is missing."
        )
    return value
