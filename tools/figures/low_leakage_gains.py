"""What `low_leakage` gains over Algorithm 1 when its budget is the leakage of Algorithm 1."""

import argparse
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import h5py
import numpy as np

import simulator

DENSE_CELL = Path(__file__).parents[2] / "scenarios" / "dense_cell.toml"
SIZES = ((64, 64, 20), (16, 16, 4), (32, 96, 8))


def measure(scenario: dict[str, Any], table: dict[str, Any]) -> tuple[np.ndarray, float]:
    """The rates (drop, slot, user), and the mean of leakage / (gain · P) over users left out."""
    station = scenario["base_station"]
    power = 10 ** (station["power_dbm"] / 10 - 3) if "power_dbm" in station else 1.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.h5"
        simulator.run(scenario | {"schemes": {"only": table}}, output=path)
        with h5py.File(path) as log:
            rate, leakage, selected = (
                log[f"schemes/only/{name}"][()] for name in ("rate", "leakage", "selected")
            )
            gain = log["gain"][()]
    gain = gain.repeat(rate.shape[1] // gain.shape[1], axis=1)
    return rate, float((leakage / (gain * power))[~selected].mean())


def compare(scenario: dict[str, Any], **keys: Any) -> tuple[np.ndarray, np.ndarray, str]:
    """The rates of Algorithm 1 and of `low_leakage`, and a line on their leakage."""
    theirs, budget = measure(scenario, {"type": "group_lasso"} | keys)
    ours, leakage = measure(scenario, {"type": "low_leakage", "leakage_budget": budget} | keys)
    served = np.count_nonzero(ours, axis=2).mean()
    return theirs, ours, f"budget {budget:.4f}, used {leakage / budget:.2%}, {served:.1f} served"


def paper_setting(antennas: int, users: int, select: int, intervals: int, seed: int) -> str:
    scenario = {
        "seed": seed,
        "run": {"intervals": intervals},
        "base_station": {"antennas": antennas},
        "users": {"count": users},
    }
    *rates, leakage = compare(scenario, select=select)
    theirs, ours = (rate[0].sum(axis=1) / select for rate in rates)
    ratio = ours.mean() / theirs.mean()
    error = 1.96 * np.std(ours - ratio * theirs, ddof=1) / (theirs.mean() * np.sqrt(intervals))
    return (
        f"({antennas}, {users}, {select}): throughput {theirs.mean():.3f} to {ours.mean():.3f}, "
        f"{ratio - 1:+.1%} ± {error:.1%}; {leakage}"
    )


def dense_cell(fairness_intervals: int, seed: int) -> str:
    scenario = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    scenario |= {"seed": seed, "run": {"intervals": fairness_intervals}}
    scenario["pilots"] = {"estimator": "perfect"}
    *rates, leakage = compare(scenario, select=16, fairness="proportional")
    theirs, ours = (np.exp(np.log(rate[0].mean(axis=0)).mean()) for rate in rates)
    return (
        f"dense cell, both fair, seed {seed}: geometric mean {theirs:.3f} to {ours:.3f}, "
        f"{ours / theirs - 1:+.1%}; {leakage}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--intervals", type=int, default=400, help="in the paper's setting")
    parser.add_argument("--cell-intervals", type=int, default=100)
    parser.add_argument("--cells", type=int, default=3, help="placements of the dense cell")
    options = parser.parse_args()
    for size in SIZES:
        print(paper_setting(*size, options.intervals, options.seed), flush=True)
    for cell in range(options.cells):
        print(dense_cell(options.cell_intervals, options.seed + cell), flush=True)


if __name__ == "__main__":
    main()
