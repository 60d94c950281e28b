"""The README's picture. It runs scenarios/frontier.toml, and reads docs/data/verdict/."""

import csv
from functools import partial
from pathlib import Path

from frontier import measure
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

#: What tools/verdict.py wrote.
STUDY = Path(__file__).parents[2] / "docs/data/verdict"
LASSO, OURS, RIVAL = "#D55E00", "#0072B2", "#6b7280"
SCHEMES = {
    "lasso": "group LASSO,\neach cell alone",
    "lasso_neighbours": "group LASSO,\nsparing neighbours",
    "slnr_neighbours": "SLNR,\nsparing neighbours",
    "joint": "WMMSE, cells\ndecide jointly",
    "joint_equal": "the same,\nwithout fairness",
}
#: The part of the study, its metric, and how they are drawn.
CASES = (
    ("full", "geometric_mean_bps", "full buffers", "black", "o"),
    ("heavy", "perceived_mean_bps", "files, heavy load", "#009E73", "s"),
    ("light", "perceived_mean_bps", "files, light load", "#CC79A7", "^"),
)


def one_cell(axis: Axes) -> None:
    points = measure()
    curve = [point for name, point in points.items() if name.startswith("budget")]
    axis.plot(*zip(*curve, strict=True), color=OURS, lw=2.5)
    note = partial(axis.annotate, textcoords="offset points", ha="center")
    note("best found for\neach leakage\n(low_leakage)", curve[3], (-42, 6), color=OURS)
    for name, label, colour, offset in (
        ("group LASSO", "group LASSO", LASSO, (0, -18)),
        ("MRT, random", "MRT", RIVAL, (-22, -4)),
        ("RZF, semi-orthogonal", "RZF", RIVAL, (0, -20)),
    ):
        axis.plot(*points[name], "o", color=colour, ms=9)
        note(label, points[name], offset, color=colour)
    axis.set(xlabel="relative leakage (dB)", ylabel="rate per served user (bit/s/Hz)")
    axis.set_xlim(right=2)
    axis.set_title("One cell: less leakage costs rate", loc="left", weight="bold")
    axis.grid(alpha=0.25)


def gains_over_rzf(part: str, metric: str) -> dict[str, list[float]]:
    """For each scheme, the gain and the ends of its confidence interval."""
    with (STUDY / f"{part}.csv").open(encoding="utf-8") as file:
        return {
            row["case"]: [float(row[column]) for column in ("mean", "low", "high")]
            for row in csv.DictReader(file)
            if (row["baseline"], row["metric"]) == ("rzf", metric) and row["case"] in SCHEMES
        }


def network(axis: Axes) -> None:
    for number, (part, metric, label, colour, marker) in enumerate(CASES):
        gains = gains_over_rzf(part, metric)
        gain, low, high = zip(*gains.values(), strict=True)
        places = [list(SCHEMES).index(name) + 0.22 * (number - 1) for name in gains]
        axis.hlines(places, low, high, color=colour)
        axis.plot(gain, places, marker, color=colour, label=label)
    axis.axvline(0, color=RIVAL, lw=1)
    axis.set_yticks(range(len(SCHEMES)), list(SCHEMES.values()))
    axis.invert_yaxis()
    axis.set_xticks([-0.5, 0, 0.5, 1])
    axis.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axis.set_xlabel("gain in users' throughput over RZF")
    axis.set_title("21 sectors: joint decisions can pay", loc="left", weight="bold")
    axis.grid(axis="x", alpha=0.25)
    axis.legend(loc="upper right", frameon=False, handletextpad=0.1, borderaxespad=0)


if __name__ == "__main__":
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    for axis, draw in zip(figure.subplots(1, 2), (one_cell, network), strict=True):
        draw(axis)
        axis.spines[["top", "right"]].set_visible(False)
    figure.savefig("outputs/overview.png", dpi=150)
    print("Wrote outputs/overview.png")
