"""A summary as tables in the terminal."""

from collections.abc import Iterable
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from simulator.analysis.export.rows import user_rows
from simulator.analysis.labels import LABELS

_WIDTH = 100
_MOST_ROWS = 60
_WORDS = ("scheme", "metric", "key")
_NO_INTERVAL = "too few"
_NOTE = (
    "Rates are bit/s/Hz in downlink slots; throughput is per selected user (the paper's R_avg).\n"
    "Mbit/s are the whole cell's, with pilots and guards counted. Leakage is the power at a\n"
    "non-selected user. Geo. mean and Jain are of the users' mean rates in a drop."
)
_DETAILS_NOTE = (
    "So are least, mean, 5%, median and outage, which is a rate below {outage_rate:g} bit/s/Hz.\n"
    "A gap lies between two services; a wait may also begin or end with the drop."
)
#: Left out of the table that ends a run.
_DETAILS = (
    "sum_rate",
    "delay_mean_s",
    "mean_rate",
    "p5_rate",
    "median_rate",
    "outage",
    "served_share",
    "mean_gap_s",
    "longest_wait_s",
    "least_user_rate",
)


#: Shown for sweeps and differences too.
_MAIN = (
    *("average_throughput", "leakage_per_user", "geometric_mean_rate", "secrecy_throughput"),
    *("delivered_bps", "loss", "delay_p95_s", "block_error_rate"),
)

#: The cells that name a row, and its metrics.
_Row = tuple[dict[str, str], dict[str, Any]]


def _cell(metrics: dict[str, Any], key: str, sign: str) -> str:
    label = LABELS[key]
    value, interval = metrics.get(key), metrics.get(f"{key}_ci95")
    if value is None:
        return "-"
    text = format(value * label.factor, sign + label.form)
    if f"{key}_ci95" not in metrics:
        return text
    if interval is None:
        return f"{text} ({_NO_INTERVAL})"
    reach = max(value - interval[0], interval[1] - value) * label.factor
    error = format(reach, label.form.replace("3g", "2g"))
    return f"{text} ±{error if float(error) else format(reach, '.1g')}"


def print_table(rows: list[dict[str, str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in rows[0] if rows else ():
        table.add_column(column, justify="left" if column in _WORDS else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row.values())
    # Users' names stay text, and a narrow terminal never cuts a number short.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


def _print_metrics(rows: list[_Row], keys: Iterable[str], sign: str = "") -> bool:
    """As many tables as the width needs. Tells whether a metric lacks its interval."""

    def width(title: str, cells: list[str]) -> int:
        return max(map(cell_len, [title, *cells])) + 2

    room = _WIDTH - sum(width(key, [names[key] for names, _ in rows]) for key in rows[0][0])
    tables: list[dict[str, list[str]]] = []
    used = 0
    for key in keys:
        if any(key in metrics for _, metrics in rows):
            cells = [_cell(metrics, key, sign) for _, metrics in rows]
            used += width(LABELS[key].heading, cells)
            if not tables or used > room:
                tables.append({})
                used = width(LABELS[key].heading, cells)
            tables[-1][LABELS[key].heading] = cells
    for table in tables:
        print_table(
            [
                names | {title: cells[row] for title, cells in table.items()}
                for row, (names, _) in enumerate(rows)
            ]
        )
        print()
    return any(_NO_INTERVAL in cell for t in tables for cells in t.values() for cell in cells)


def _titles(keys: list[str]) -> dict[str, str]:
    """The shortest ending of each dotted key that no other column has."""
    taken = {"scheme", "user", *(label.heading for label in LABELS.values())}

    def title(key: str) -> str:
        parts = key.split(".")
        for length in range(1, len(parts)):
            ending = ".".join(parts[-length:])
            shared = sum(f".{other}".endswith(f".{ending}") for other in keys) > 1
            if not shared and ending not in taken:
                return ending
        return key

    return {key: title(key) for key in keys}


def _print_users(summary: dict[str, Any], titles: dict[str, str], window: int) -> None:
    rows = [
        (
            {title: str(row.get(key, "-")) for key, title in titles.items()}
            | {"scheme": row["scheme"], "user": str(row["user"])},
            row,
        )
        for row in user_rows(summary)
    ]
    _print_metrics(rows, LABELS)
    over = "single slots, served or not" if window == 1 else f"means over {window} slots"
    print(f"A user's 5%, median and outage are of its {over}. --window sets that length.\n")


def print_summary(summary: dict[str, Any], brief: bool = False) -> None:
    points = summary.get("points", [summary])
    titles = _titles(list(dict.fromkeys(key for p in points for key in p.get("swept", {}))))
    rows = [
        (
            {title: str(point["swept"].get(key, "-")) for key, title in titles.items()}
            | {"scheme": name},
            metrics,
        )
        for point in points
        for name, metrics in point["schemes"].items()
    ]
    if not rows:
        print("This sweep is unfinished, and no point holds results yet.")
        return
    shown = [key for key in LABELS if not (brief and key in _DETAILS)]
    lacking = _print_metrics(rows[:_MOST_ROWS], _MAIN if "points" in summary else shown)
    if len(rows) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    if "points" in summary:
        print("summary.csv in the sweep's folder holds every metric of every complete point.")
    elif paired := summary["differences"]:
        print(f"Paired differences: each scheme minus {next(iter(summary['schemes']))}")
        lacking |= _print_metrics([({"scheme": name}, d) for name, d in paired.items()], _MAIN, "+")
    if window := points[0]["window_slots"]:
        _print_users(summary, titles, window)
    print(_NOTE)
    first = points[0]
    if not brief:
        print(_DETAILS_NOTE.format(outage_rate=first["outage_rate"]))
    if len(first["users"]) < first["users_logged"]:
        print(f"Only {len(first['users'])} users count, so sums such as throughput are their part.")
    notes = {point["confidence"]["method"]: point["confidence"]["note"] for point in points}
    if len({point["confidence"]["drops"] for point in points} - {1}) > 1:
        notes["drops"] = "95% intervals are across each point's independent drops."
    print(*notes.values(), "± is the longer side of the interval.", sep="\n")
    if lacking:
        print(f"({_NO_INTERVAL}): too little independent data for an interval. Add drops or time.")
    if skipped := sorted({point["skipped_intervals"] for point in points} - {0}):
        print(f"The first {' or '.join(map(str, skipped))} intervals of a drop are not counted.")
    if summary["status"] != "complete":
        print(f"This run is unfinished ({summary['status']}): only its written slots count.")
