"""The table of docs/coordination.md: what coordination is worth in nine cells."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import simulator

SCENARIO = Path(__file__).parents[2] / "scenarios/nine_cells.toml"
LARGE: dict[str, Any] = {
    "base_station.antennas": 64,
    "users.per_cell": 24,
    "schemes.*.select": 8,
    "channel.model": "local_scattering",
    "run.drops": 3,
}
CASES: dict[str, dict[str, Any]] = {
    "(32, 12, 4), Rayleigh, perfect": {"run.drops": 6, "run.intervals": 400},
    "(64, 24, 8), scattering, perfect": LARGE,
    "the same, MMSE with reuse 3": LARGE | {"pilots.estimator": "mmse", "pilots.reuse": 3},
    "the same, MMSE with reuse 1": LARGE | {"pilots.estimator": "mmse"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    workers = parser.parse_args().workers
    for row, (case, changes) in enumerate(CASES.items()):
        with tempfile.TemporaryDirectory() as folder:
            log = simulator.run(SCENARIO, f"{folder}/log.h5", overrides=changes, workers=workers)
            schemes = log.summary()["schemes"]
        if row == 0:
            print("| |", " | ".join(schemes), "|")
        cells = [f"{s['geometric_mean_rate']:.3f}, {s['p5_rate']:.3f}" for s in schemes.values()]
        print("|", " | ".join([case, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
