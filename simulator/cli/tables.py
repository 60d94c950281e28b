"""A summary as tables in the terminal."""

import textwrap
from collections.abc import Collection
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from simulator.analysis.advice import MORE_LOADS, more_drops
from simulator.analysis.export.rows import user_rows
from simulator.analysis.labels import (
    COST,
    DELAY,
    HEADLINE,
    LABELS,
    LEADING,
    NETWORK_NOTE,
    PROFILE,
    arranged,
    comparable,
)
from simulator.analysis.plots.keys import key_title
from simulator.analysis.statistics.best import FLATTERED, Best
from simulator.analysis.wording import (
    EFFICIENCY,
    MRT_LEAKAGE,
    NO_INTERVAL,
    PERCEIVED,
    UTILISATION,
    load_heading,
    load_row,
    plus_minus,
    satisfaction,
    short_keys,
    starving_notes,
    unranked_in,
    unranked_notes,
    withheld_notes,
)
from simulator.cli.users import USERS_NOTE, Order, in_order, profile_cells, worst_user

_WIDTH = 100
_MOST_ROWS = 60
_WORDS = ("scheme", "metric", "key", "main cause", "found", "starts, longest first\n(s)")
#: What is said below the tables, if they show that metric.
_NOTES = {
    "perceived_mean_bps": PERCEIVED,
    "spectral_efficiency": EFFICIENCY,
    "delivered_bps": "Delivered Mbit/s are all users' together, with pilots and guards counted.",
    "utilisation": UTILISATION,
    "satisfied_share": "{satisfaction}",
    "undelivered_share": (
        "Delivered, lost and queued bits add up to those offered, so queued is net of what the "
        "warm-up left. Delays are of delivered packets only."
    ),
    "abandoned_share": "The loss includes the bits lost by leaving.",
    "average_throughput": (
        "Rates count downlink slots only. The paper's R_avg is the weighted sum rate over "
        "`select`, however many users are served."
    ),
    "relative_leakage_db": (
        "Leakage is the power at a non-selected user; rel. is over its gain times the transmit "
        f"power. {MRT_LEAKAGE}"
    ),
    "geometric_mean_rate": "Geo. mean and Jain are of the users' mean rates in a drop.",
    "p5_rate": "So is the 5% rate, their 5th percentile: the cell edge.",
    "outage": "So are least, median and outage: a rate below {outage_rate:g} bit/s/Hz.",
    "mean_streams": "Streams are a user's while it is served. `select` counts streams, not users.",
    "radiated_power": "Radiated power is a cell's mean over its downlink slots.",
    "mean_gap_s": "A gap lies between two services; a wait may also begin or end with the drop.",
}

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
        table.add_row(*row.values())
    # Users' names stay text, and a narrow terminal never cuts a number short.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


class _Printer:
    """Prints tables of metrics, and remembers what the notes below them must explain."""

    def __init__(self, points: list[dict[str, Any]]) -> None:
        self._power_units = points[0]["power_units"]
        self.packet_traffic = any(point["packet_traffic"] for point in points)
        self.shown: set[str] = set()
        self.lacking_intervals: set[str] = set()

    def print(self, rows: list[_Row], wanted: Collection[str], sign: str = "") -> None:
        """As many tables as the width needs. Delays stay in the table of the bits lost."""

        def width(columns: dict[str, list[str]]) -> int:
            return sum(
                max(map(cell_len, [*title.split("\n"), *cells])) + 2
                for title, cells in columns.items()
            )

        names = {title: [own[title] for own, _ in rows] for title in rows[0][0]}
        tables: list[dict[str, list[str]]] = []
        for group in arranged([metrics for _, metrics in rows], wanted, self.packet_traffic):
            self.shown.update(group)
            for place, keys in enumerate([group] if group[0] in DELAY else [[k] for k in group]):
                columns = {
                    LABELS[key].heading(self._power_units, "\n"): [
                        plus_minus(metrics, key, self._power_units, sign) for _, metrics in rows
                    ]
                    for key in keys
                }
                if not place or width(tables[-1] | columns) > _WIDTH:
                    tables.append(dict(names))
                tables[-1] |= columns
                for key, cells in zip(keys, columns.values(), strict=True):
                    if NO_INTERVAL in "".join(cells):
                        self.lacking_intervals.add(key)
        for table in tables:
            print_table(
                [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
            )
            print()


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
    cells = profile_cells([row for _, row in rows])
    print_table([names | each for (names, _), each in zip(rows, cells, strict=True)])
    print()
    if order is None or order[0] not in PROFILE:
        others = [key for key in LABELS if key not in PROFILE and any(r.get(key) for _, r in rows)]
        printer.print(rows, others)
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
    print("It is interpolated linearly, and has no interval. Sweep finer steps to narrow it.")
    print(f"{MORE_LOADS}\n")


def print_summary(
    summary: dict[str, Any],
    brief: bool = False,
    placements: list[dict[str, Any]] | None = None,
    order: Order | None = None,
    best: Best | None = None,
) -> None:
    """`placements` are the summaries whose users are listed. A `brief` one ends a run."""
    points = summary.get("points", [summary])
    wanted = LEADING if "points" in summary else HEADLINE if brief else LABELS.keys()
    if best and points:
        print(best.heading(points))
        points = best.among(points)
        wanted = LEADING - {COST, *unranked_in(points)} | {best.metric}
    titles = short_keys(list(dict.fromkeys(key for p in points for key in p.get("swept", {}))))
    rows = [
        (
            {title: str(point["swept"].get(key, "-")) for key, title in titles.items()}
            | {"scheme": point["labels"][name]},
            metrics,
        )
        for point in points
        for name, metrics in point["schemes"].items()
    ]
    if not rows:
        print("This sweep is unfinished, and no point holds results yet.")
        return
    printer = _Printer(points)
    printer.print(rows[:_MOST_ROWS], wanted)
    if len(rows) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {len(rows)} rows.")
    if best:
        say(FLATTERED)
    elif "points" in summary:
        print("summary.csv in the sweep's folder holds every metric of every complete point.\n")
        if summary["highest_loads"]:
            _print_loads(summary, titles)
    elif paired := summary["differences"]:
        labels = summary["labels"]
        print(f"Paired differences: each scheme minus {labels[next(iter(summary['schemes']))]}")
        keys = comparable(LEADING, summary["unranked"])
        printer.print([({"scheme": labels[name]}, d) for name, d in paired.items()], keys, "+")
    if placements:
        _print_users(printer, placements, titles, order)
    _print_notes(printer, points)
    for note in () if brief else starving_notes(points):  # a run has warned already
        say(f"Warning: {note}")
    if summary["status"] != "complete":
        print(f"This run is unfinished ({summary['status']}): only its written slots count.")


def _print_notes(printer: _Printer, points: list[dict[str, Any]]) -> None:
    first = points[0]
    terms = " ".join(note for key, note in _NOTES.items() if key in printer.shown)
    rule = satisfaction(first["delay_target_ms"])
    say(terms.format(satisfaction=rule, outage_rate=first["outage_rate"]))
    for note in unranked_notes(unranked_in(points), printer.shown):
        say(note)
    if any(point["cells"] > 1 for point in points):
        per_cell = "Rate/cell is the network's sum rate over its cells. "
        say(per_cell * ("sum_rate_per_cell" in printer.shown) + NETWORK_NOTE)
    every = (metrics for point in points for metrics in point["schemes"].values())
    if "relative_leakage_db" in printer.shown and any(
        m["relative_leakage_db"] is None for m in every
    ):
        print("A leakage of none: the scheme serves every user, or its nulls are exact.")
    if first["drop"] is not None:
        print(f"Only drop {first['drop']} counts.")
    if any(point["subbands"] > 1 for point in points):
        say("Rates are over the whole band. Leakage is over the sub-bands that leave a user out.")
    if len(first["users"]) < first["users_logged"]:
        print(f"Only {len(first['users'])} users count, so sums such as R_avg are their part.")
    confidences = [point["confidence"] for point in points]
    notes = {each["method"]: each["note"] for each in confidences}
    if len({each["drops"] for each in confidences} - {1}) > 1:
        notes["drops"] = "95% intervals are across each point's independent drops."
    say(" ".join([*notes.values(), "± is the longer side of the interval."]))
    withheld = withheld_notes(confidences, printer.shown)
    explained = {key for each in confidences for own in each["withheld"].values() for key in own}
    if printer.lacking_intervals - explained:
        also = ", or withheld" * bool(withheld)
        print(f"{NO_INTERVAL}: too little independent data for an interval{also}.")
        print(f"Add drops: {more_drops()}.")
    elif printer.lacking_intervals:
        print(f"{NO_INTERVAL}: the interval is withheld.")
    for note in withheld:
        say(note)
    if skipped := sorted({point["skipped_intervals"] for point in points} - {0}):
        print(f"The first {' or '.join(map(str, skipped))} intervals of a drop are not counted.")
