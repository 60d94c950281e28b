"""Summaries as rows, and rows as CSV."""

import csv
import io
import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]


def scalar_metrics(metrics: dict[str, Any]) -> Row:
    """A scheme's summary without its per-user lists, and each interval as two columns."""
    row: Row = {}
    for key, value in metrics.items():
        if key.endswith("_ci95"):
            row[f"{key}_low"], row[f"{key}_high"] = value or (None, None)
        elif not isinstance(value, list | dict):
            row[key] = value
    return row


def scheme_rows(points: Iterable[dict[str, Any]], part: str = "schemes") -> list[Row]:
    """A row for each summary and scheme, with a sweep's values first."""
    return [
        point.get("swept", {}) | {"scheme": name} | scalar_metrics(metrics)
        for point in points
        for name, metrics in point[part].items()
    ]


def user_rows(summary: dict[str, Any], with_drop: bool = False) -> list[Row]:
    """A log's or a sweep's per-user lists, as a row for each scheme and user."""
    rows = []
    for point in summary.get("points", [summary]):
        for scheme, metrics in point["schemes"].items():
            lists = {key[5:]: value for key, value in metrics.items() if key.startswith("user_")}
            lists = {"mean_rate": lists.pop("rate")} | lists
            rows += [
                point.get("swept", {})
                | {"scheme": scheme}
                | ({"drop": point["drop"]} if with_drop else {})
                | {"user": user}
                | {key: values[place] for key, values in lists.items()}
                for place, user in enumerate(point["users"])
            ]
    return rows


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
    return "".join(map(csv_line, [columns, *(map(row.get, columns) for row in rows)]))


def csv_line(cells: Iterable[Any]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(as_text, cells))
    return text.getvalue()


def data_frame(rows: list[Row]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(
        [{key: float("nan") if v is None else v for key, v in row.items()} for row in rows]
    )
