"""What `low_leakage` gains over Algorithm 1 and over `slnr`, all at the leakage of Algorithm 1."""

import argparse
import tempfile
import tomllib
from collections.abc import Callable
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
MOST_MU = 1e4
LEAST_BUDGET = 1e-6  # with M well above K, Algorithm 1 leaks nothing but rounding


def measure(
    scenario: dict[str, Any], table: dict[str, Any], share: float = 1.0
) -> tuple[np.ndarray, float]:
    """The rates (drop, slot, user), and the mean of leakage / (gain · P) over users left out.

    The scheme is given this share of P.
    """
    station = dict(scenario["base_station"])
    power = 10 ** (station.pop("power_dbm", 30) / 10 - 3)
    scenario = scenario | {"base_station": station | {"power": share * power}}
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


def slnr_within(
    budget: float, scenario: dict[str, Any], keys: dict[str, Any]
) -> tuple[np.ndarray, float, str]:
    """`slnr` with the μ that meets the budget.

    With more users than antennas no μ may, or only a ruinous one. The power is then lowered
    instead, at the best of three μ.
    """

    def slnr(mu: float, share: float) -> tuple[np.ndarray, float]:
        return measure(scenario, {"type": "slnr", "leakage_weight": mu} | keys, share)

    def meeting(leakage: Callable[[float], float], low: float, high: float) -> float:
        ends = np.log([low, high])
        return np.exp(brentq(lambda x: np.log(leakage(np.exp(x)) / budget), *ends, xtol=0.002))

    def lowered(mu: float) -> float:
        return meeting(lambda share: slnr(mu, share)[1], 0.01, 1)

    if scenario["users"]["count"] <= scenario["base_station"]["antennas"]:
        settings = [(meeting(lambda mu: slnr(mu, 1)[1], 1 / MOST_MU, MOST_MU), 1.0)]
    else:
        settings = [(mu, lowered(mu)) for mu in (0.02, 0.05, 0.1)]
    runs = [(*slnr(mu, share), f"μ {mu:.3g} at {share:.0%} of P") for mu, share in settings]
    return max(runs, key=lambda run: run[0].sum())


def compare(scenario: dict[str, Any], **keys: Any) -> tuple[list[np.ndarray], str]:
    """The rates of Algorithm 1, `slnr` and `low_leakage`, and a line on their leakage."""
    lasso, leakage = measure(scenario, {"type": "group_lasso"} | keys)
    budget = max(leakage, LEAST_BUDGET)
    slnr, matched, setting = slnr_within(budget, scenario, keys)
    ours, used = measure(scenario, {"type": "low_leakage", "leakage_budget": budget} | keys)
    shares = f"used {matched / budget:.1%} and {used / budget:.1%}"
    return [lasso, slnr, ours], f"budget {budget:.3g}, {shares}; {setting}"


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
