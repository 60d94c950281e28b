"""The sheets of an .xlsx workbook, with every cell as text."""

import datetime
import os
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.scenario.reading.text import refuse_size

_DAY_US = 86_400 * 10**6
#: A date is stored as a number of days, which is exact only to this many microseconds.
_ROUNDING_US = 1.1


def is_workbook(path: Path, most_bytes: int) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            refuse_size("trace", sum(entry.file_size for entry in archive.infolist()), most_bytes)
            return "xl/workbook.xml" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def sheets(path: Path) -> dict[str, list[list[str]]]:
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
                # openpyxl would round dates to milliseconds. This makes it hand over the numbers.
                date_styles = book._date_formats
                book._date_formats = set()
                found = {}
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs declare too few rows
                    found[sheet.title] = [
                        [_text(cell, date_styles, book) for cell in row] for row in sheet.rows
                    ]
                return found
    except Exception as error:
        raise InputError(f"the workbook cannot be read ({error}). Save it again.") from None


def _text(cell: Any, date_styles: set[int], book: Any) -> str:
    from openpyxl.utils.datetime import from_excel

    value = cell.value
    if value is not None and cell.data_type == "n" and cell._style_id in date_styles:
        try:
            is_duration = cell._style_id in book._timedelta_formats
            if value < 1 or is_duration:
                return str(from_excel(value, book.epoch, is_duration))
            value = from_excel(int(value), book.epoch) + _time_of_day(value % 1)
        except (OverflowError, ValueError):
            return "#VALUE!"
    if isinstance(value, datetime.datetime):
        return value.isoformat()
    return "" if value is None else str(value).strip()


def _time_of_day(days: float) -> datetime.timedelta:
    """A round time stays round."""
    stored_us = days * _DAY_US
    round_us = round(stored_us, -1)
    is_round = abs(round_us - stored_us) < _ROUNDING_US
    return datetime.timedelta(microseconds=round_us if is_round else stored_us)
