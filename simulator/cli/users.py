"""The per-user table of `summary`: its order, its cells, and who is worst."""

import math
from typing import Any

from simulator.analysis.export.rows import Row
from simulator.analysis.labels import LABELS, PROFILE
from simulator.analysis.statistics.users import worst_place
from simulator.errors import InputError

#: A column, and whether the greatest comes first.
Order = tuple[str, bool]
USERS_NOTE = "SINR is while the user is served. Only users who fare worse than most get a cause."
_COLUMNS = LABELS | PROFILE
_SHORT = {
    **{"rate": "mean_rate", "served": "served_share", "sinr": "sinr_db", "gain": "gain_db"},
    **{"distance": "distance_m", "error": "nmse_db", "cell": "cell", "cause": "cause"},
    **{"delivered": "delivered_bps", "on_time": "on_time_share", "delay": "delay_p95_s"},
    **{"perceived": "perceived_mean_bps", "wait": "longest_wait_s", "streams": "mean_streams"},
}


def sort_column(word: str) -> str:
    column = _SHORT.get(word.lower(), word.lower())
    if column not in (*_SHORT.values(), *LABELS, "user"):
        raise InputError(f"--sort {word} names no column. Choose from: {', '.join(_SHORT)}.")
    return column


def in_order(rows: list[Row], order: Order | None) -> list[Row]:
    """Users without a value come last."""
    if order is None:
        return rows
    column, reverse = order
    if column not in rows[0]:
        known = ", ".join(word for word, key in _SHORT.items() if key in rows[0])
        raise InputError(f"this log's users have no {column} to sort by. Choose from: {known}.")
    valued = [row for row in rows if row[column] is not None]
    valued.sort(key=lambda row: row[column], reverse=reverse)
    return valued + [row for row in rows if row[column] is None]


def _text(key: str, value: Any) -> str:
    shown = float(_COLUMNS[key].converted(value, ""))
    return "-" if math.isnan(shown) else format(shown, _COLUMNS[key].form)


def profile_cells(rows: list[Row], order: Order | None) -> list[dict[str, str]]:
    """What explains each user's rate, after the column to sort by if that is another."""
    keys = [key for key in PROFILE if any(row.get(key) is not None for row in rows)]
    if order and order[0] in _COLUMNS and order[0] not in keys:
        keys.insert(0, order[0])
    return [
        {_COLUMNS[key].heading("", "\n"): _text(key, row.get(key)) for key in keys}
        | {"main cause": row["cause"] or ""}
        for row in rows
    ]


def worst_user(rows: list[Row]) -> str:
    keys = "mean_rate", "on_time_share", "perceived_mean_bps"
    columns: list[list[Any]] = [[row.get(key) for row in rows] for key in keys]
    row = rows[worst_place(*columns)]
    if row.get("on_time_share") not in (None, 1):
        state = f"{row['on_time_share']:.1%} of its packets on time"
    elif (perceived := row.get("perceived_mean_bps")) is not None:
        state = f"files at {_text('perceived_mean_bps', perceived)} Mbit/s"
    elif 1 in columns[1]:
        return "none, as every packet is on time."
    else:
        state = f"{_text('mean_rate', row['mean_rate'])} bit/s/Hz"
    served = f"served in {row['served_share']:.1%} of the slots"
    cause = f"Main cause: {row['cause']}." if row["cause"] else "No cause stands out."
    return f"user {row['user']}, with {state}, {served}. {cause}"
