"""Run scenarios/dense_urban.toml with full buffers, and print it beside the ITU's requirement."""

import argparse
import tempfile
import tomllib
from pathlib import Path

import h5py
import numpy as np
from scipy import stats

import simulator

SCENARIO = Path(__file__).parents[1] / "scenarios/dense_urban.toml"
REQUIRED = 7.8, 0.225  # ITU-R M.2410, in bit/s/Hz: for a sector, and at the users' 5th percentile


def efficiencies(log: Path, scheme: str) -> np.ndarray:
    """(drop, user): the bits decoded after the warm-up, over the band and the whole time."""
    with h5py.File(log) as file:
        tables = tomllib.loads(file.attrs["scenario"])
        skipped, intervals = tables["run"]["warmup_intervals"], tables["run"]["intervals"]
        first = skipped * tables["frame"]["downlink_slots"]
        bits = file[f"schemes/{scheme}/delivered_bits"][:, first:].sum(axis=1)
        seconds = (intervals - skipped) * file.attrs["interval_s"]
    return np.asarray(bits / seconds / (tables["carrier"]["bandwidth_mhz"] * 1e6))


def _with_interval(value: float, by_drop: np.ndarray, digits: int) -> str:
    half = stats.sem(by_drop) * stats.t.ppf(0.975, by_drop.size - 1)
    return f"{value:.{digits}f} ± {half:.{digits}f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=4, help="at least 2")
    parser.add_argument("--sites", type=int, default=7, help="the ITU has 19")
    parser.add_argument("--workers", type=int, default=1)
    options = parser.parse_args()
    if options.drops < 2:
        parser.error("the confidence intervals need --drops 2 or more")
    scenario = tomllib.loads(SCENARIO.read_text("utf-8")) | {"traffic": {"model": "full_buffer"}}
    changes = {"run.drops": options.drops, "network.sites": options.sites}
    row = "{:<14}{:>16}{:>18}{:>24}".format
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.h5")
        summary = simulator.run(
            scenario, path, overrides=changes, workers=options.workers
        ).summary()
        print(row("bit/s/Hz", "per sector", "5th percentile", "failed first attempts"))
        print(row("ITU-R M.2410", *REQUIRED, ""))
        for name, metrics in summary["schemes"].items():
            users = efficiencies(path, name)
            sector = users.sum(axis=1) / summary["cells"]
            mean = _with_interval(sector.mean(), sector, 1)
            edge = _with_interval(np.percentile(users, 5), np.percentile(users, 5, axis=1), 3)
            print(row(name, mean, edge, f"{metrics['block_error_rate']:.3f}"))
    print("± is half of a 95% confidence interval, from the spread between the drops.")


if __name__ == "__main__":
    main()
