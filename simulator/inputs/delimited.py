"""Delimited text, as spreadsheets and simulators write it. Traces and channels both use this."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from simulator.errors import InputError

Row = tuple[int, list[str]]  # a line's number, and its cells

SPACES = " "
#: A comma comes late, because it may be a decimal comma.
SEPARATORS = (";", "\t", "|", ",", SPACES)
#: How a spreadsheet names a row that sums up the others.
SUMMARY = re.compile(r"((grand |sub)?totals?|sum(me)?|gesamt|mean|average):?", re.IGNORECASE)
#: Such as #N/A or #DIV/0!, or the ##### of a narrow column.
SPREADSHEET_ERROR = re.compile(r"#{2,}|#[^\W\d_]\S*[!?]|#[A-Z/.]+")
UNSIGNED = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?"
_NUMBER = re.compile(f"[+-]?{UNSIGNED}")
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/]+\b[^ ]|#+[,;\t]))")


def has_data(line: str) -> bool:
    """Whether a line is neither blank nor a comment."""
    return bool(line.strip(' \t\xa0,;|"')) and not _COMMENT.match(line)


def likely_separator(lines: Sequence[str]) -> str:
    """The first that at least half of the lines with data hold."""
    lines = [line.strip() for line in lines if has_data(line)]
    common = (mark for mark in SEPARATORS if 2 * sum(mark in line for line in lines) >= len(lines))
    separator = next(common, SPACES)
    if separator == "\t" and all("," in line and "." in line for line in lines[-2:]):
        return ","  # the tabs are padding
    return separator


def split_rows(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    """Cells without their quotes and padding. `first` is the first line's number."""
    if separator == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    numbered = enumerate(lines, first)
    for number, line in numbered:
        if '"' not in line:
            yield number, [cell.strip() for cell in line.split(separator)]
            continue
        is_open = line.count('"') % 2 == 1  # a quoted cell may run on into the next lines
        text = chain([line], (f" {later}" for _, later in numbered)) if is_open else [line]
        reader = csv.reader(text, delimiter=separator, skipinitialspace=True, strict=is_open)
        try:
            yield number, [cell.strip() for cell in next(reader)]
        except csv.Error as error:
            raise InputError(f"line {number}: {error}. Check its quotes.") from None


def with_points(cell: str) -> str:
    """With a decimal point and a plain minus sign."""
    return cell.replace(",", ".").replace("−", "-")


def as_number(cell: str) -> str | None:
    """A real number as Python writes it, if the cell holds one."""
    text = with_points(cell)
    return text if _NUMBER.fullmatch(text) else None


def counts_up(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2… or 1, 2, 3…, as labels are."""
    counting = [[str(first + n) for n in range(len(cells))] for first in (0, 1)]
    return len(cells) > 1 and list(cells) in counting
