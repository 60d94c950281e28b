"""Summaries as rows, and rows as CSV."""

import csv
import io
import json
from collections.abc import Iterable
from typing import Any

Row = dict[str, Any]


def scalar_figures(figures: dict[str, Any]) -> Row:
    """A scheme's summary without its per-user lists, and each interval as two columns."""
    row: Row = {}
    for key, value in figures.items():
        if key.endswith("_ci95"):
            row[f"{key}_low"], row[f"{key}_high"] = value or (None, None)
        elif not isinstance(value, list | dict):
            row[key] = value
    return row


def as_text(value: Any) -> Any:
    """A cell that no spreadsheet takes for a formula."""
    if isinstance(value, list | dict | bool):
        return json.dumps(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value


def to_csv(rows: Iterable[Row]) -> str:
    rows = list(rows)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    writer.writerows([as_text(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()
