"""The study of docs/dense-urban.md and docs/coordination.md, on the ITU's dense urban network.

    itu           scenarios/itu_dense_urban.toml, with all of its sites and sub-bands
    assumptions   what RZF loses as one assumption after another is made harsher
    tune          each scheme's `select`, on a seed of its own
    full, light, heavy   the tuned schemes with full buffers, and with files at two loads

All but `itu` run on a reduced network, unless the options enlarge it. Each part prints its rows,
and writes them to OUTPUT/PART.csv. The logs are kept, so adding drops computes only the new ones.
"""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

import simulator

Keys = dict[str, Any]
#: For each metric, its value in each drop.
Samples = dict[str, np.ndarray]

SCENARIOS = Path(__file__).parents[1] / "scenarios"
TUNING_SEED = 101
SELECTS = (8, 12, 16, 24)
#: In bit/s. A user counts with at least this in the geometric mean, which one zero would wipe out.
LEAST_RATE = 1e5
FILES_PER_S = {"light": 2.5, "heavy": 15}
SCHEMES: dict[str, Keys] = {
    "rzf": {"type": "rzf", "selection": "sus"},
    "lasso": {"type": "group_lasso"},
    "lasso_neighbours": {"type": "group_lasso", "coordination": "neighbours"},
    "slnr_neighbours": {
        "type": "slnr",
        "selection": "sus",
        "leakage_weight": 0,
        "coordination": "neighbours",
    },
    "joint": {"type": "wmmse", "coordination": "joint"},
}
#: Each scheme is compared with RZF, and these with a second baseline too.
SECOND_BASELINES = {"lasso_neighbours": "lasso", "joint": "slnr_neighbours"}


class CoarseFeedback(simulator.Estimator):
    """Least squares, plus white noise of a tenth of its power. It stands in for a codebook."""

    RELATIVE_ERROR = 0.1

    def estimate(self, pilots: Any) -> np.ndarray:
        heard = pilots.received / np.sqrt(pilots.energy)
        rng = np.random.default_rng([pilots.interval, *pilots.users])
        noise = rng.normal(size=heard.shape) + 1j * rng.normal(size=heard.shape)
        variance = self.RELATIVE_ERROR * np.mean(abs(heard) ** 2, axis=0)
        return np.asarray(heard + noise * np.sqrt(variance / 2))

    def error_variance(self, pilots: Any) -> np.ndarray:
        least_squares = super().error_variance(pilots)
        return np.asarray(least_squares + self.RELATIVE_ERROR * (pilots.gain + least_squares))


#: Each step changes one assumption of the step that it names.
STEPS: dict[str, tuple[str, Keys]] = {
    "no_predictor": ("example", {"pilots.predictor": "none"}),
    "sounding_5_ms": ("no_predictor", {"frame.sounding_period": 2}),
    "least_squares": ("sounding_5_ms", {"pilots.estimator": "ls"}),
    "coarse_feedback": ("least_squares", {"pilots.estimator": CoarseFeedback}),
    "four_pilot_symbols": ("example", {"pilots.length": 48, "pilots.reuse": 1}),
    "calibration_error": (
        "example",
        {"base_station.calibration_amplitude_db": 1, "base_station.calibration_phase_deg": 10},
    ),
    "mrc": ("example", {"users.receiver": "mrc"}),
}


def scheme(name: str, select: int) -> Keys:
    return SCHEMES[name] | {"select": select, "streams": 2, "fairness": "proportional"}


def metrics_of(summary: Keys) -> dict[str, float]:
    """Of one scheme in one drop."""
    if summary.get("perceived_mean_bps") is not None:
        keys = ("perceived_mean_bps", "perceived_p5_bps", "utilisation", "radiated_power")
        return {key: summary[key] for key in keys}
    rates = np.maximum(summary["user_delivered_bps"], LEAST_RATE)
    keys = ("spectral_efficiency", "p5_spectral_efficiency", "block_error_rate", "radiated_power")
    return {key: summary[key] for key in keys} | {"geometric_mean_bps": stats.gmean(rates)}


def mean_and_interval(by_drop: np.ndarray) -> np.ndarray:
    """The mean, and the ends of its 95% confidence interval by Student's t. One drop has none."""
    if by_drop.size == 1:
        return by_drop
    half = stats.sem(by_drop) * stats.t.ppf(0.975, by_drop.size - 1)
    return np.asarray(by_drop.mean() + np.array([0, -half, half]))


def rows(found: dict[str, Samples], pairs: list[tuple[str, str]]) -> Iterator[list[Any]]:
    """Each case's own values, and then its gains over its baselines, paired drop by drop."""
    for name, samples in found.items():
        for metric, values in samples.items():
            yield [name, "", metric, values.size, *mean_and_interval(values)]
    for name, baseline in pairs:
        for metric, values in found[name].items():
            gain = np.expm1(mean_and_interval(np.log(values / found[baseline][metric])))
            yield [name, baseline, metric, values.size, *gain]


class Study:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options
        self.length = {
            "run.drops": options.drops,
            "run.intervals": options.intervals,
            "run.warmup_intervals": options.warmup,
        }
        self.size = self.length | {
            "network.sites": options.sites,
            "users.count": 30 * options.sites,
            "carrier.subbands": options.subbands,
        }

    def measure(self, name: str, example: str, changes: Keys) -> dict[str, Samples]:
        """By scheme."""
        log = simulator.run(
            SCENARIOS / f"{example}_dense_urban.toml",
            self.options.output / f"{name}.h5",
            overrides=changes,
            workers=self.options.workers,
            update=True,
        )
        drops = [log.summary(drop=drop)["schemes"] for drop in range(changes["run.drops"])]
        found = {}
        for each in drops[0]:
            by_drop = [metrics_of(drop[each]) for drop in drops]
            found[each] = {key: np.array([one[key] for one in by_drop]) for key in by_drop[0]}
        return found

    def itu(self) -> Iterator[list[Any]]:
        found = self.measure("itu", "itu", self.length)
        return rows(found, [("lasso", "rzf")])

    def assumptions(self) -> Iterator[list[Any]]:
        cases = {"example": self.size | {"schemes": {"rzf": scheme("rzf", 12)}}}
        for name, (before, change) in STEPS.items():
            cases[name] = cases[before] | change
            period = change.get("frame.sounding_period", 1)  # The drop keeps its duration.
            cases[name]["run.intervals"] //= period
            cases[name]["run.warmup_intervals"] //= period
        found = {}
        for name, keys in cases.items():
            efficiency = self.measure(name, "itu", keys)["rzf"]["spectral_efficiency"]
            found[name] = {"spectral_efficiency": efficiency}
        return rows(found, [(name, before) for name, (before, _) in STEPS.items()])

    def tune(self) -> Iterator[list[Any]]:
        """The geometric mean of the users' delivered rates, in one drop with full buffers."""
        schemes = {f"{name}_{n}": scheme(name, n) for name in SCHEMES for n in SELECTS}
        changes = self.size | {"seed": TUNING_SEED, "run.drops": 1, "schemes": schemes}
        for name, samples in self.measure("tune", "itu", changes).items():
            yield [name, "", "geometric_mean_bps", 1, samples["geometric_mean_bps"].item()]

    def tuned_schemes(self) -> dict[str, Keys]:
        path = self.options.output / "tune.csv"
        if not path.exists():
            raise SystemExit(f"{path} is missing. Run the part `tune` first.")
        with path.open(encoding="utf-8") as file:
            trials = {row["case"]: float(row["mean"]) for row in csv.DictReader(file)}
        schemes = {}
        for name in SCHEMES:
            best = np.argmax([trials[f"{name}_{select}"] for select in SELECTS])
            schemes[name] = scheme(name, SELECTS[best])
        return schemes

    def contest(self, traffic: str) -> Iterator[list[Any]]:
        schemes = self.tuned_schemes()
        pairs = [(name, "rzf") for name in schemes if name != "rzf"] + [*SECOND_BASELINES.items()]
        # RZF does almost equally well with the example's 12 streams, which are kinder to the edge.
        schemes["rzf_12"] = scheme("rzf", 12)
        pairs += [("rzf_12", "rzf"), ("lasso_neighbours", "rzf_12"), ("joint", "rzf_12")]
        if traffic == "full":
            return rows(self.measure(traffic, "itu", self.size | {"schemes": schemes}), pairs)
        # Under proportional fairness, `joint` silences the network for each user who is new.
        for name in ("rzf", "joint"):
            schemes[f"{name}_equal"] = schemes[name] | {"fairness": "none"}
        pairs += [("rzf_equal", "rzf"), ("joint_equal", "rzf"), ("joint_equal", "rzf_equal")]
        files = {
            "traffic.file_bits": self.options.file_bits,
            "traffic.files_per_s": FILES_PER_S[traffic] * 8e5 / self.options.file_bits,
        }
        return rows(self.measure(traffic, "ftp", self.size | files | {"schemes": schemes}), pairs)

    def part(self, name: str) -> Iterator[list[Any]]:
        named = {"itu": self.itu, "assumptions": self.assumptions, "tune": self.tune}
        return named[name]() if name in named else self.contest(name)


def write(path: Path, table: list[list[Any]]) -> None:
    """A row with a baseline is a gain over it, so that 0.1 is 10% more."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["case", "baseline", "metric", "drops", "mean", "low", "high"])
        for row in table:
            writer.writerow(row[:4] + [f"{value:.4g}" for value in row[4:]])
    print(path.read_text("utf-8"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parts = ("itu", "assumptions", "tune", "full", *FILES_PER_S)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--drops", type=int, default=3, help="one gives no confidence intervals")
    parser.add_argument("--sites", type=int, default=7, help="the example has 19")
    parser.add_argument("--subbands", type=int, default=1, help="the example has 6")
    parser.add_argument("--intervals", type=int, default=48, help="of 2.5 ms, with the warm-up")
    parser.add_argument("--warmup", type=int, default=20, help="intervals; the cell edge needs 20")
    parser.add_argument("--file-bits", type=int, default=800_000, help="the load stays the same")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("-o", "--output", type=Path, default=Path("outputs/verdict"))
    options = parser.parse_args()
    options.output.mkdir(parents=True, exist_ok=True)
    for part in options.parts:
        write(options.output / f"{part}.csv", list(Study(options).part(part)))


if __name__ == "__main__":
    main()
