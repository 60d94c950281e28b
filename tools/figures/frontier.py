"""Run scenarios/frontier.toml, and draw every scheme's throughput against its leakage."""

from itertools import cycle
from pathlib import Path

from matplotlib.figure import Figure

import simulator

SCENARIO = Path(__file__).parents[2] / "scenarios/frontier.toml"


def measure() -> dict[str, tuple[float, float]]:
    """Each scheme's relative leakage in dB, and its average throughput."""
    log = simulator.run(SCENARIO, "outputs/frontier.h5", force=True)
    return {
        name: (metrics["relative_leakage_db"], metrics["average_throughput"])
        for name, metrics in log.summary()["schemes"].items()
    }


if __name__ == "__main__":
    points = measure()
    figure = Figure(figsize=(7.5, 3.8), layout="constrained")
    axis = figure.subplots()
    for prefix, style, colour, label in (
        ("budget", ".-", "black", "low_leakage, over its budget"),
        ("slnr", "x--", "darkturquoise", "slnr, over its weight μ"),
    ):
        curve = [points.pop(name) for name in list(points) if name.startswith(prefix)]
        axis.plot(*zip(*curve, strict=True), style, color=colour, label=label)
    for (name, point), marker in zip(points.items(), cycle("osv^DPX*"), strict=False):
        axis.plot(*point, marker, ms=8, mfc="none", mew=1.5, label=name)
    axis.set(xlabel="relative leakage (dB)", ylabel="average throughput (bit/s/Hz)")
    axis.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig("outputs/frontier.png", dpi=110)
    print("Wrote outputs/frontier.png")
