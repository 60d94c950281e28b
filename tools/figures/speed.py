"""Run scenarios/speed_sweep.toml, and draw and print throughput and leakage against speed."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import simulator

SCENARIO = Path(__file__).parents[2] / "scenarios/speed_sweep.toml"
FOLDER = Path("outputs/speed")
#: By scheme and predictor.
CURVES = {
    ("lasso", "wiener"): ("group LASSO, predicted", "o-", "#0072B2"),
    ("lasso", "none"): ("group LASSO, held", "o--", "#56B4E9"),
    ("mrt", "wiener"): ("MRT, predicted", "s-", "#D55E00"),
    ("mrt", "none"): ("MRT, held", "s--", "#E69F00"),
}
LABELS = {
    "average_throughput": "average throughput (bit/s/Hz)",
    "relative_leakage_db": "relative leakage (dB)",
}

if __name__ == "__main__":
    points = simulator.run(SCENARIO, FOLDER, force=True).summary()["points"]
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    for axis, (metric, label) in zip(figure.subplots(1, 2), LABELS.items(), strict=True):
        for (scheme, predictor), (name, style, colour) in CURVES.items():
            own = [point for point in points if point["swept"]["pilots.predictor"] == predictor]
            speeds = [point["swept"]["users.speed_kmh"] for point in own]
            values = np.array([point["schemes"][scheme][metric] for point in own])
            ends = np.array([point["schemes"][scheme][f"{metric}_ci95"] for point in own])
            errors = np.abs(ends.T - values)
            axis.errorbar(speeds, values, errors, fmt=style, color=colour, ms=4, label=name)
            for speed, value, error in zip(speeds, values, errors.max(axis=0), strict=True):
                print(f"{label}, {name}, {speed} km/h: {value:.2f} ± {error:.2f}")
        axis.set(xlabel="speed (km/h)", ylabel=label)
        axis.grid(alpha=0.3)
    figure.legend(*axis.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(FOLDER / "speed.png", dpi=110)
    print(f"Wrote {FOLDER / 'speed.png'}")
