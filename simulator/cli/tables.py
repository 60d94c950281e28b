"""A summary as tables in the terminal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from simulator.analysis.tables import user_rows

_WIDTH = 100
_MOST_ROWS = 60
_WORDS = ("scheme", "figure", "key")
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
    "mean_rate",
    "p5_rate",
    "median_rate",
    "outage",
    "served_share",
    "mean_gap_s",
    "longest_wait_s",
    "least_user_rate",
)


class _Column(NamedTuple):
    title: str
    key: str
    form: str = ".3f"
    factor: float = 1
    main: bool = False  # shown for sweeps and differences too


COLUMNS = (
    _Column("throughput", "average_throughput", main=True),
    _Column("leakage", "leakage_per_user", ".3g", main=True),
    _Column("geo. mean", "geometric_mean_rate", main=True),
    _Column("least", "least_user_rate"),
    _Column("Jain", "jain"),
    _Column("mean", "mean_rate"),
    _Column("5%", "p5_rate"),
    _Column("median", "median_rate"),
    _Column("outage %", "outage", ".1f", 100),
    _Column("served %", "served_share", ".1f", 100),
    _Column("mean gap ms", "mean_gap_s", ".2f", 1e3),
    _Column("longest wait ms", "longest_wait_s", ".1f", 1e3),
    _Column("Shannon Mbit/s", "net_throughput_bps", ".1f", 1e-6),
    _Column("secrecy", "secrecy_throughput", main=True),
    _Column("offered Mbit/s", "offered_bps", ".1f", 1e-6),
    _Column("delivered Mbit/s", "delivered_bps", ".1f", 1e-6, main=True),
    _Column("loss %", "loss", ".2f", 100, main=True),
    _Column("delay ms: 50%", "delay_p50_s", ".2f", 1e3),
    _Column("delay ms: 95%", "delay_p95_s", ".2f", 1e3, main=True),
    _Column("delay ms: 99%", "delay_p99_s", ".2f", 1e3),
    _Column("BLER", "block_error_rate", main=True),
)

#: The cells that name a row, and its figures.
_Row = tuple[dict[str, str], dict[str, Any]]


def _cell(figures: dict[str, Any], column: _Column, sign: str) -> str:
    value, interval = figures.get(column.key), figures.get(f"{column.key}_ci95")
    if value is None:
        return "-"
    text = format(value * column.factor, sign + column.form)
    if f"{column.key}_ci95" not in figures:
        return text
    if interval is None:
        return f"{text} ({_NO_INTERVAL})"
    reach = max(value - interval[0], interval[1] - value) * column.factor
    error = format(reach, column.form.replace("3g", "2g"))
    return f"{text} ±{error if float(error) else format(reach, '.1g')}"


def print_table(rows: list[dict[str, str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in rows[0] if rows else ():
        table.add_column(column, justify="left" if column in _WORDS else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row.values())
    # Users' names stay text, and a narrow terminal never cuts a number short.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


def _print_figures(rows: list[_Row], columns: Sequence[_Column], sign: str = "") -> bool:
    """As many tables as the width needs. Tells whether a figure lacks its interval."""

    def width(title: str, cells: list[str]) -> int:
        return max(map(cell_len, [title, *cells])) + 2

    room = _WIDTH - sum(width(key, [names[key] for names, _ in rows]) for key in rows[0][0])
    tables: list[dict[str, list[str]]] = []
    used = 0
    for column in columns:
        if any(column.key in figures for _, figures in rows):
            cells = [_cell(figures, column, sign) for _, figures in rows]
            used += width(column.title, cells)
            if not tables or used > room:
                tables.append({})
                used = width(column.title, cells)
            tables[-1][column.title] = cells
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
    taken = {"scheme", "user", *(column.title for column in COLUMNS)}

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
    _print_figures(rows, COLUMNS)
    over = "single slots, served or not" if window == 1 else f"means over {window} slots"
    print(f"A user's 5%, median and outage are of its {over}. --window sets that length.\n")


def print_summary(summary: dict[str, Any], brief: bool = False) -> None:
    points = summary.get("points", [summary])
    titles = _titles(list(dict.fromkeys(key for p in points for key in p.get("swept", {}))))
    rows = [
        (
            {title: str(point["swept"].get(key, "-")) for key, title in titles.items()}
            | {"scheme": name},
            figures,
        )
        for point in points
        for name, figures in point["schemes"].items()
    ]
    if not rows:
        print("This sweep is unfinished, and no point holds results yet.")
        return
    main = [column for column in COLUMNS if column.main]
    shown = [column for column in COLUMNS if not (brief and column.key in _DETAILS)]
    lacking = _print_figures(rows[:_MOST_ROWS], main if "points" in summary else shown)
    if len(rows) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    if "points" in summary:
        print("summary.csv in the sweep's folder holds every figure of every complete point.")
    elif paired := summary["differences"]:
        print(f"Paired differences: each scheme minus {next(iter(summary['schemes']))}")
        lacking |= _print_figures([({"scheme": name}, d) for name, d in paired.items()], main, "+")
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
