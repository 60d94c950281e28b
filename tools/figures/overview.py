"""The README's picture. It runs scenarios/frontier.toml, and reads docs/coordination.md's table."""

import re
from functools import partial
from pathlib import Path

import numpy as np
from frontier import measure
from matplotlib.axes import Axes
from matplotlib.figure import Figure

PAGE = Path(__file__).parents[2] / "docs/coordination.md"
LASSO, OURS, RIVAL = "#D55E00", "#0072B2", "#6b7280"
#: The table's columns.
SCHEMES = {
    "RZF, each cell alone": RIVAL,
    "group LASSO, each cell alone": LASSO,
    "group LASSO, sparing neighbours": LASSO,
    "SLNR, sparing neighbours": OURS,
    "WMMSE, cells decide jointly": OURS,
}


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


def network(axis: Axes) -> None:
    """The first row of the table has perfect estimates, like the left panel."""
    row = next(line for line in PAGE.read_text("utf-8").splitlines() if line.startswith("| (32"))
    edge = np.array(re.findall(r"\d\.\d+, (\d\.\d+)", row), float)
    bars = axis.barh(range(len(SCHEMES)), edge, 0.38, color=list(SCHEMES.values()))
    gains = [f"{gain:+.0%}".replace("-", "−") for gain in edge[1:] / edge[0] - 1]
    axis.bar_label(bars, ["baseline", *gains], padding=4)
    for place, name in enumerate(SCHEMES):
        axis.text(0.015, place - 0.27, name)
    axis.set(xlabel="cell-edge rate: users' 5th percentile (bit/s/Hz)", yticks=[])
    axis.set(xlim=(0, 1.15 * edge.max()), ylim=(len(SCHEMES) - 0.6, -0.7))
    axis.set_title("Nine cells: sparing the neighbours pays", loc="left", weight="bold")


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.3), layout="constrained")
    for axis, draw in zip(figure.subplots(1, 2), (one_cell, network), strict=True):
        draw(axis)
        axis.spines[["top", "right"]].set_visible(False)
    figure.savefig("outputs/overview.png", dpi=150)
    print("Wrote outputs/overview.png")
