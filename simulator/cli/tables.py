"""A summary as a table in the terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

_NOTE = (
    "Rates are bit/s/Hz in downlink slots; throughput is per selected user (the paper's R_avg).\n"
    "Mbit/s are the whole cell's, with pilots and guards counted. Leakage is the power at a\n"
    "non-selected user. Geometric mean, least and Jain are of the users' mean rates."
)


def _cells(figures: dict[str, Any]) -> dict[str, str]:
    ci95 = figures["average_throughput_ci95"]
    return {
        "throughput": f"{figures['average_throughput']:.3f}",
        "95%": f"±{(ci95[1] - ci95[0]) / 2:.3f}" if ci95 else "too few",
        "Shannon Mbit/s": f"{figures['net_throughput_bps'] / 1e6:.1f}",
        "leakage": f"{figures['leakage_per_user']:.3g}",
        "geo. mean": f"{figures['geometric_mean_rate']:.3f}",
        "least": f"{figures['least_user_rate']:.3f}",
        "Jain": f"{figures['jain']:.3f}",
    } | (
        {"secrecy": f"{figures['secrecy_throughput']:.3f}"}
        if "secrecy_throughput" in figures
        else {}
    )


def _traffic_cells(figures: dict[str, Any]) -> dict[str, str]:
    def cell(key: str, factor: float, form: str) -> str:
        return "-" if figures.get(key) is None else format(figures[key] * factor, form)

    return {
        "offered Mbit/s": cell("offered_bps", 1e-6, ".1f"),
        "delivered": cell("delivered_bps", 1e-6, ".1f"),
        "loss": cell("loss", 1, ".2%"),
        "delay ms: 50%": cell("delay_p50_s", 1e3, ".2f"),
        "95%": cell("delay_p95_s", 1e3, ".2f"),
        "99%": cell("delay_p99_s", 1e3, ".2f"),
        "BLER": cell("block_error_rate", 1, ".3f"),
    }


def print_table(rows: list[dict[str, str]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in rows[0] if rows else ():
        table.add_column(column, justify="left" if column == "scheme" else "right", no_wrap=True)
    for row in rows:
        table.add_row(*row.values())
    # Users' names stay text, and a narrow terminal never cuts a number short.
    Console(markup=False, emoji=False, highlight=False, width=10_000).print(table)


def print_summary(summary: dict[str, Any]) -> None:
    rows = [
        (
            {key.rpartition(".")[2]: str(value) for key, value in point.get("swept", {}).items()}
            | {"scheme": name},
            figures,
        )
        for point in summary.get("points", [summary])
        for name, figures in point["schemes"].items()
    ]
    print_table([names | _cells(figures) for names, figures in rows])
    if queued := [names | _traffic_cells(figures) for names, figures in rows if "loss" in figures]:
        print()
        print_table(queued)
    print(f"\n{_NOTE}")
    if summary["status"] != "complete":
        print(f"This run is unfinished ({summary['status']}): only its written slots count.")
