"""A summary as tables in the terminal."""

import textwrap
from collections.abc import Collection, Sequence
from itertools import chain
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.padding import Padding
from rich.table import Table

from simulator.analysis.advice import MORE_LOADS
from simulator.analysis.export.rows import user_rows
from simulator.analysis.labels import (
    COST,
    DELAY,
    HEADLINE,
    LABELS,
    LEADING,
    PROFILE,
    arranged,
    as_asked,
    comparable,
    headings,
)
from simulator.analysis.plots.keys import key_title
from simulator.analysis.statistics.best import BestPoints, own_settings
from simulator.analysis.wording import (
    load_heading,
    load_row,
    plus_minus,
    short_keys,
    starving_notes,
    unranked_in,
)
from simulator.cli.notes import table_notes
from simulator.cli.users import USERS_NOTE, Order, in_order, profile_cells, worst_user

_WIDTH = 100
_MOST_ROWS = 60
_MOST_NOTES = 3
_WORDS = ("scheme", "metric", "key", "main cause", "found", "starts, longest first\n(s)")
#: The cells that name a row, and its metrics.
_Row = tuple[dict[str, str], dict[str, Any]]


def print_table(rows: list[dict[str, str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    columns = list(rows[0]) if rows else []
    units = any("\n" in column for column in columns)  # they stand in a second line
    for column in columns:
        heading = column + "\n" * (units and "\n" not in column)
        table.add_column(heading, justify="left" if column in _WORDS else "right", no_wrap=True)
    for row in rows:
        # Rich would strip the blanks that keep a value without an interval in line.
        cells = ((text.rstrip(), len(text)) for text in row.values())
        table.add_row(*(Padding(text, (0, width - len(text), 0, 0)) for text, width in cells))
    # Users' names stay text, and a narrow terminal never cuts a number short.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


class _Printer:
    """Prints tables of metrics, and remembers what the notes below them must explain."""

    def __init__(self, points: list[dict[str, Any]]) -> None:
        self._power_units = points[0]["power_units"]
        self.packet_traffic = any(point["packet_traffic"] for point in points)
        self.shown: set[str] = set()
        self.lacking_intervals: set[str] = set()

    def arranged(self, rows: list[_Row], wanted: Collection[str]) -> list[list[str]]:
        return arranged([metrics for _, metrics in rows], wanted, self.packet_traffic)

    def print(self, rows: list[_Row], groups: list[list[str]], sign: str = "") -> None:
        """As many tables as the width needs. Delays stay in the table of the bits lost."""

        def width(columns: dict[str, list[str]]) -> int:
            return sum(
                max(map(cell_len, [*title.split("\n"), *cells])) + 2
                for title, cells in columns.items()
            )

        names = {title: [own[title] for own, _ in rows] for title in rows[0][0]}
        tables: list[dict[str, list[str]]] = []
        titles = headings(list(chain(*groups)), self._power_units, "\n")
        for group in groups:
            self.shown.update(group)
            for place, keys in enumerate([group] if group[0] in DELAY else [[k] for k in group]):
                columns = {titles[key]: self._column(rows, key, sign) for key in keys}
                if not place or width(tables[-1] | columns) > _WIDTH:
                    tables.append(dict(names))
                tables[-1] |= columns
        for table in tables:
            print_table(
                [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            )
            print()

    def _column(self, rows: list[_Row], key: str, sign: str) -> list[str]:
        """The values stand below each other, with or without an interval."""
        cells = []
        for _, metrics in rows:
            cells.append(plus_minus(metrics, key, self._power_units, sign).partition(" ±"))
            if metrics.get(f"{key}_ci95", ()) is None and cells[-1][0][-1].isdigit():
                self.lacking_intervals.add(key)
        width = max(len(space + reach) for _, space, reach in cells)
        return [value + (space + reach).ljust(width) for value, space, reach in cells]


def say(text: str) -> None:
    print(textwrap.fill(text, _WIDTH))


def _print_users(
    printer: _Printer, points: list[dict[str, Any]], titles: dict[str, str], order: Order | None
) -> None:
    """What explains each user's rate, and then its other metrics, unless they are all zero."""
    rows: list[_Row] = []
    worst = []
    for point in points:
        swept = {title: str(point["swept"].get(key, "-")) for key, title in titles.items()}
        every = user_rows(point)
        for name in point["schemes"]:
            own = [row for row in every if row["scheme"] == name]
            names = swept | {"scheme": point["labels"][name]}
            rows += [(names | {"user": str(row["user"])}, row) for row in in_order(own, order)]
            worst.append(f"{', '.join(names.values())}: {worst_user(own)}")
    cells = profile_cells([row for _, row in rows], order)
    print_table([names | each for (names, _), each in zip(rows, cells, strict=True)])
    print()
    if order is None:
        others = [key for key in LABELS if key not in PROFILE and any(r.get(key) for _, r in rows)]
        printer.print(rows, printer.arranged(rows, others))
        if not printer.packet_traffic:
            window = points[0]["window_slots"]
            over = "single slots, served or not" if window == 1 else f"means over {window} slots"
            say(
                f"A user's 5% rate, median and outage are of its {over}. --window sets that length."
            )
    print("The worst user of each scheme:", *worst, sep="\n  ")
    say(USERS_NOTE)
    if drops := sorted({point["drop"] for point in points} - {None}):
        say(
            f"These are the users of drop {' or '.join(map(str, drops))}. --drop N shows another "
            "placement, and `export --per-user` all of them."
        )
    print()


def _print_loads(summary: dict[str, Any], titles: dict[str, str]) -> None:
    loads, labels = summary["highest_loads"], summary["points"][0]["labels"]
    print(load_heading(loads, summary["points"]))
    columns = key_title(loads[0]["key"]).replace(" (", "\n("), "offered\n(Mbit/s)", "found"
    print_table(
        [
            {titles[key]: str(value) for key, value in each["swept"].items()}
            | {"scheme": labels.get(each["scheme"], each["scheme"])}
            | dict(zip(columns, load_row(each), strict=True))
            for each in loads
        ]
    )
    say(f"It is interpolated linearly, and has no interval. {MORE_LOADS}")
    print()


def _names(point: dict[str, Any], scheme: str, titles: dict[str, str]) -> dict[str, str]:
    settings = own_settings(point)
    swept = {title: str(settings.get(key, "-")) for key, title in titles.items()}
    return swept | {"scheme": point["labels"][scheme]}


def _print_differences(
    printer: _Printer, points: list[dict[str, Any]], titles: dict[str, str], metrics: Sequence[str]
) -> None:
    pairs = [(p, name, changes) for p in points for name, changes in p["differences"].items()]
    rows = [(_names(point, name, titles), changes) for point, name, changes in pairs][:_MOST_ROWS]
    keys = comparable(metrics or LEADING, unranked_in(points))
    if not (rows and keys):
        return
    firsts = dict.fromkeys(point["labels"][changes["against"]] for point, _, changes in pairs)
    print(f"Paired differences: each scheme minus {' or '.join(firsts)}")
    printer.print(rows, [keys] if metrics else printer.arranged(rows, keys), "+")


def print_summary(
    summary: dict[str, Any],
    brief: bool = False,
    placements: list[dict[str, Any]] | None = None,
    order: Order | None = None,
    best: BestPoints | None = None,
    all_notes: bool = False,
    metrics: Sequence[str] = (),
) -> None:
    """`placements` are the summaries whose users are listed. A `brief` one ends a run."""
    points = best.points if best else summary.get("points", [summary])
    wanted = LEADING if "points" in summary else HEADLINE if brief else LABELS.keys()
    notes = []
    if best:
        notes.append(best.caveat)
        wanted = LEADING - {COST, *unranked_in(points)} | {best.metric}
    titles = short_keys(list(dict.fromkeys(key for p in points for key in p.get("swept", {}))))
    rows = [
        (_names(point, name, titles), own)
        for point in points
        for name, own in point["schemes"].items()
    ]
    if not rows:
        print("This sweep is unfinished, and no point holds results yet.")
        return
    printer = _Printer(points)
    shown = rows[:_MOST_ROWS]
    groups = printer.arranged(shown, wanted)
    if metrics:
        groups = as_asked([own for _, own in rows], metrics)
    if best:
        print(best.heading)
    printer.print(shown, groups)
    if len(rows) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    _print_differences(printer, points, titles, metrics)
    if best and best.sweep_line:
        print(f"To run only these points again, use this as your [sweep]:\n{best.sweep_line}\n")
    if "points" in summary and not best:
        print("summary.csv in the sweep's folder holds every metric of every complete point.\n")
        if summary["highest_loads"]:
            _print_loads(summary, titles)
    if placements:
        _print_users(printer, placements, titles, order)
    notes += table_notes(points, printer.shown, printer.lacking_intervals)
    _print_notes(notes, all_notes)
    for note in () if brief else starving_notes(points):  # a run has warned already
        say(f"Warning: {note}")
    if summary["status"] != "complete":
        print(f"This run is unfinished ({summary['status']}): only its written slots count.")


def _print_notes(notes: list[str], everything: bool) -> None:
    shown = notes if everything else notes[:_MOST_NOTES]
    for note in shown:
        say(note)
    more = "`lasso-mimo summary LOG --notes` explains the other columns. " * (shown != notes)
    say(f"{more}docs/statistics.md has the details.")
