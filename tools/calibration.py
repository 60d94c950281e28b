"""Run 3GPP's large-scale calibration, and print the percentiles of coupling gain, SIR and SINR."""

import argparse
import csv
import tempfile
import tomllib
from pathlib import Path

import h5py
import numpy as np

import simulator

SCENARIOS = Path(__file__).parents[1] / "scenarios"
PERCENTILES = np.arange(5, 100, 5)


def simulated(model: str) -> dict[str, np.ndarray]:
    """In dB, at the PERCENTILES. Every sector sends its full power from one port."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.h5")
        scenario = tomllib.loads((SCENARIOS / f"calibration_{model}.toml").read_text("utf-8"))
        simulator.run(scenario, path, workers=1)
        power = 10 ** (scenario["base_station"]["power_dbm"] / 10 - 3)
        with h5py.File(path) as file:
            own, noise = file["gain"][:, 0], file["noise_variance"][()] / power
            others = file["link_gain"][()].sum(axis=1) - own
    metrics = {"coupling_gain": own, "SIR": own / others, "SINR": own / (others + noise)}
    return {name: np.percentile(10 * np.log10(x), PERCENTILES) for name, x in metrics.items()}


def published(path: Path, model: str, metric: str) -> np.ndarray:
    """The mean of the companies' curves."""
    with path.open(encoding="utf-8") as file:
        curve = {
            int(row["percentile"]): float(row["company_mean"])
            for row in csv.DictReader(file)
            if (row["case"], row["scenario"].lower(), row["metric"])
            == ("large_scale", model, metric)
        }
    return np.array([curve[percentile] for percentile in PERCENTILES.tolist()])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "curves",
        nargs="?",
        type=Path,
        help="3GPP's results (R1-165974) as CSV, with the columns case (large_scale), scenario, "
        "metric, percentile and company_mean",
    )
    curves = parser.parse_args().curves
    for model in ("uma", "umi"):
        for metric, ours in simulated(model).items():
            line = f"{model} {metric:<13} 5%, 50%, 95%: {ours[[0, 9, 18]].round(1)} dB"
            if curves is not None:
                miss = ours - published(curves, model, metric)
                worst = abs(miss).argmax()
                line += f"; farthest from 3GPP at {PERCENTILES[worst]}%, {miss[worst]:+.2f} dB"
            print(line)
