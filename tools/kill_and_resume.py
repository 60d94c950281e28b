"""Kill a run at random moments. Every log must open, and resume to equal the unbroken run."""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

SCENARIO = Path(__file__).parent.parent / "scenarios/mixed_traffic.toml"  # ageing, traffic, HARQ


def command(log: Path, intervals: int, *options: str) -> list[str]:
    settings = ["--set=run.drops=2", f"--set=run.intervals={intervals}"]
    return [
        sys.executable,
        "-m",
        "simulator",
        str(SCENARIO),
        "-o",
        str(log),
        "--quiet",
        *settings,
        *options,
    ]


def read(log: Path) -> tuple[str, dict[str, np.ndarray]]:
    """With plain h5py."""
    data = {}

    def keep(name: str, item: h5py.HLObject) -> None:
        if isinstance(item, h5py.Dataset):
            data[name] = item[()]

    with h5py.File(log) as file:
        file.visititems(keep)
        return file.attrs["status"], data


def kill_and_resume(log: Path, intervals: int, seconds: float, whole: dict[str, np.ndarray]) -> str:
    """Raises AssertionError on any fault. `seconds` counts from the moment the log exists."""
    with subprocess.Popen(command(log, intervals, "--workers=1")) as run:
        while not log.exists() and run.poll() is None:
            time.sleep(0.002)
        time.sleep(seconds)
        run.kill()
    status, data = read(log)
    done = data["intervals_done"]
    assert status != "complete" or (done == intervals).all()
    for name, values in whole.items():
        if values.ndim == 3:
            for drop, rows in enumerate(done * values.shape[1] // intervals):
                assert np.array_equal(data[name][drop, :rows], values[drop, :rows]), name
    subprocess.run(command(log, intervals, "--resume", "--workers=1"), check=True)
    final, data = read(log)
    assert final == "complete" and data.keys() == whole.keys()
    for name, values in whole.items():
        assert data[name].tobytes() == values.tobytes(), name
    log.unlink()
    return f"{status}, with {done.tolist()} of {intervals} intervals"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--intervals", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    moments = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.h5")
        with subprocess.Popen(command(log, arguments.intervals, "--workers=1")) as run:
            while not log.exists() and run.poll() is None:
                time.sleep(0.002)
            start = time.perf_counter()
        duration, whole = time.perf_counter() - start, read(log)[1]
        log.unlink()
        for number in range(1, arguments.kills + 1):
            seconds = moments.uniform(0, duration)
            found = kill_and_resume(log, arguments.intervals, seconds, whole)
            print(f"kill {number} after {seconds:.2f} s: {found}; resumed bit for bit", flush=True)


if __name__ == "__main__":
    main()
