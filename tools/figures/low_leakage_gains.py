"""What `low_leakage` gains over Algorithm 1 and over `slnr`, all at the leakage of Algorithm 1."""

import argparse
import tempfile
import tomllib
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy.optimize import brentq

import simulator

DENSE_CELL = Path(__file__).parents[2] / "scenarios" / "dense_cell.toml"
SIZES = (
    (64, 16, 8),
    (64, 16, 4),
    (32, 16, 8),
    (64, 64, 32),
    (64, 64, 20),
    (16, 16, 4),
    (32, 96, 8),
)
LEAST_BUDGET = 1e-6  # with M well above K, Algorithm 1 leaks nothing but rounding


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


def compare(scenario: dict[str, Any], **keys: Any) -> tuple[list[np.ndarray], str]:
    """The rates of Algorithm 1, `slnr` and `low_leakage`, and a line on their leakage."""
    lasso, leakage = measure(scenario, {"type": "group_lasso"} | keys)
    budget = max(leakage, LEAST_BUDGET)

    def slnr(log_mu: float) -> tuple[np.ndarray, float]:
        return measure(scenario, {"type": "slnr", "leakage_weight": np.exp(log_mu)} | keys)

    log_mu = brentq(lambda x: np.log(slnr(x)[1] / budget), -9, 9, xtol=0.002)
    closed_form, matched = slnr(log_mu)
    ours, used = measure(scenario, {"type": "low_leakage", "leakage_budget": budget} | keys)
    return [lasso, closed_form, ours], (
        f"budget {budget:.3g}, μ {np.exp(log_mu):.3g}, used {matched / budget:.1%} and "
        f"{used / budget:.1%}"
    )


def advantage(ours: np.ndarray, theirs: np.ndarray) -> str:
    """The ratio of two paired means, with its 95% confidence interval."""
    ratio = ours.mean() / theirs.mean()
    error = 1.96 * np.std(ours - ratio * theirs, ddof=1) / (theirs.mean() * np.sqrt(ours.size))
    return f"{ratio - 1:+.1%} ± {error:.1%}"


def paper_setting(antennas: int, users: int, select: int, intervals: int, seed: int) -> str:
    scenario = {
        "seed": seed,
        "run": {"intervals": intervals},
        "base_station": {"antennas": antennas},
        "users": {"count": users},
    }
    rates, leakage = compare(scenario, select=select)
    lasso, slnr, ours = (rate[0].sum(axis=1) / select for rate in rates)
    return (
        f"({antennas}, {users}, {select}): {lasso.mean():.2f}, {slnr.mean():.2f}, "
        f"{ours.mean():.2f}; {advantage(ours, lasso)}, {advantage(ours, slnr)}; {leakage}"
    )


def dense_cell(fairness_intervals: int, seed: int) -> str:
    """Compares geometric means of the users' rates, which proportional fairness maximises."""
    scenario = tomllib.loads(DENSE_CELL.read_text("utf-8"))
    scenario |= {"seed": seed, "run": {"intervals": fairness_intervals}}
    scenario["pilots"] = {"estimator": "perfect"}
    rates, leakage = compare(scenario, select=16, fairness="proportional")
    lasso, slnr, ours = (np.exp(np.log(rate[0].mean(axis=0)).mean()) for rate in rates)
    return (
        f"dense cell, seed {seed}: {lasso:.2f}, {slnr:.2f}, {ours:.2f}; "
        f"{ours / lasso - 1:+.1%}, {ours / slnr - 1:+.1%}; {leakage}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--intervals", type=int, default=400, help="in the paper's setting")
    parser.add_argument("--cell-intervals", type=int, default=100)
    parser.add_argument("--cells", type=int, default=3, help="placements of the dense cell")
    options = parser.parse_args()
    print("Algorithm 1, slnr, low_leakage; the gain of the last over the other two; the leakage")
    for size in SIZES:
        print(paper_setting(*size, options.intervals, options.seed), flush=True)
    for cell in range(options.cells):
        print(dense_cell(options.cell_intervals, options.seed + cell), flush=True)


if __name__ == "__main__":
    main()
