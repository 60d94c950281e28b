"""Run scenarios/speed_sweep.toml, and draw throughput and leakage against speed."""

from pathlib import Path

from matplotlib.figure import Figure

import simulator

SCHEMES = {"lasso": ("group LASSO", "o-", "#0072B2"), "mrt": ("MRT", "s--", "#D55E00")}
LABELS = {
    "average_throughput": "average throughput (bit/s/Hz)",
    "relative_leakage_db": "relative leakage (dB)",
}

if __name__ == "__main__":
    scenario, folder = (
        Path(__file__).parents[2] / "scenarios/speed_sweep.toml",
        Path("outputs/speed"),
    )
    points = simulator.run(scenario, folder, force=True).summary()["points"]
    speeds = [point["swept"]["users.speed_kmh"] for point in points]
    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axis, (metric, label) in zip(figure.subplots(1, 2), LABELS.items(), strict=True):
        for scheme, (name, style, colour) in SCHEMES.items():
            values = [point["schemes"][scheme][metric] for point in points]
            axis.plot(speeds, values, style, color=colour, label=name)
        axis.set(xlabel="speed (km/h)", ylabel=label)
        axis.grid(alpha=0.3)
    axis.legend()
    figure.savefig(folder / "speed.png", dpi=110)
    print(f"Wrote {folder / 'speed.png'}")
