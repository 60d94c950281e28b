"""Run the paper's scenarios A and B, and draw its four figures with its points beside ours.

Exits with 1 if a point is outside its tolerance. The points in docs/data/paper_figures.csv are
those plotted by Asaad, Bereyhi, Müller and Schaefer (arXiv:1910.10967).
"""

import argparse
import csv
import sys
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import simulator

ROOT = Path(__file__).parents[2]
LABELS = {
    "average_throughput": "average throughput (bit/s/Hz)",
    "leakage_per_user": "leakage per non-selected user",
}
SCHEMES = {"group_lasso": ("Group LASSO", "#0072B2"), "mrt": ("MRT", "#D55E00")}
LOADS = {"A": ("L = ⌈0.3M⌉", "L = M/2"), "B": ("L = 8", "L = 4")}
ROUNDING = 1e-20  # leakage below this is zero to rounding, and is drawn here

Point = dict[str, Any]


def paper_points() -> list[Point]:
    with open(ROOT / "docs/data/paper_figures.csv", encoding="utf-8") as file:
        return [
            row
            | {key: int(row[key]) for key in ("figure", "antennas", "users", "select")}
            | {"value": float(row["value"])}
            for row in csv.DictReader(file)
        ]


def vanishes(point: Point) -> bool:
    """With M ≥ 2K the leakage is a rare event or rounding, so a ratio says nothing."""
    return point["figure"] == 4 and point["scheme"] == "group_lasso" and point["antennas"] >= 32


def agrees(point: Point, ours: float) -> bool:
    """The tolerances allow for the Monte Carlo noise in the paper's own points."""
    if vanishes(point):
        return ours < (5e-4 if point["antennas"] == 32 else ROUNDING)
    tolerance = 0.04 if point["scheme"] == "group_lasso" else 0.07
    if point["metric"] == "leakage_per_user":
        tolerance = 0.12
    return bool(abs(ours / point["value"] - 1) <= tolerance)


def simulate(folder: Path) -> dict[tuple[int, int, int], dict[str, Any]]:
    """The schemes' summaries, by (M, K, L)."""
    results = {}
    for name in ("paper_a", "paper_b"):
        print(f"Running scenarios/{name}.toml", file=sys.stderr)
        sweep = simulator.run(ROOT / f"scenarios/{name}.toml", folder / name, force=True)
        for point in sweep.summary()["points"]:
            swept = point["swept"]
            sizes = swept["base_station.antennas"], swept.get("users.count", 16)
            results[*sizes, swept["schemes.*.select"]] = point["schemes"]
    return results


def draw(points: list[Point], path: Path) -> None:
    figure = Figure(figsize=(5.2, 4.2), layout="constrained")
    axis = figure.subplots()
    first = points[0]
    for scheme, (name, colour) in SCHEMES.items():
        own = [point for point in points if point["scheme"] == scheme]
        for load, curve, dashes in zip(
            LOADS[first["scenario"]], (own[:5], own[5:]), ("-", "--"), strict=True
        ):
            antennas = [point["antennas"] for point in curve]
            ours = [max(point["ours"], ROUNDING) for point in curve]
            axis.plot(antennas, ours, dashes, color=colour, label=f"{name}, {load}")
            axis.plot(antennas, [point["value"] for point in curve], "o", color=colour, mfc="none")
    axis.set(xlabel="antennas M", ylabel=LABELS[first["metric"]], xticks=antennas)
    axis.set_title(f"Figure {first['figure']}: scenario {first['scenario']}", loc="left")
    if first["metric"] == "leakage_per_user":
        axis.set_yscale("log")
    axis.grid(alpha=0.3)
    paper = Line2D([], [], ls="", marker="o", color="black", mfc="none", label="the paper's points")
    handles = [*axis.get_legend_handles_labels()[0], paper]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=110)
    print(f"Wrote {path}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("outputs/paper"))
    folder = parser.parse_args().output
    results, points = simulate(folder), paper_points()
    worst: dict[str, float] = {}
    for point in points:
        schemes = results[point["antennas"], point["users"], point["select"]]
        point["ours"] = schemes[point["scheme"]][point["metric"]]
        kind = f"{point['scheme']} {point['metric']}"
        if not vanishes(point):
            worst[kind] = max(worst.get(kind, 0), abs(point["ours"] / point["value"] - 1))
    for number in (1, 2, 3, 4):
        draw([p for p in points if p["figure"] == number], folder / f"paper_figure_{number}.png")
    for kind, deviation in worst.items():
        print(f"{kind}: largest deviation {deviation:.1%}")
    outside = [point for point in points if not agrees(point, point["ours"])]
    for point in outside:
        print(f"Outside its tolerance: {point}")
    print(f"{len(points) - len(outside)} of {len(points)} points agree with the paper.")
    return 1 if outside else 0


if __name__ == "__main__":
    sys.exit(main())
