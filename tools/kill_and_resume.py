"""Kill a run at random moments. Every log must open, and resume to equal the unbroken run.

Every second kill hits a forced rerun, which must leave the old log untouched or the new one whole.
With --update, every kill hits an update that adds a drop and a scheme, under the same rule.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np

#: What is run. This one has ageing, traffic and HARQ.
SCENARIO = [str(Path(__file__).parent.parent / "scenarios/mixed_traffic.toml")]
NETWORK = [
    "--set=network={layout='square', sites=4, site_distance_m=60, handover_db=1}",
    "--set=cell={path_loss='umi'}",
    "--set=channel={}",
    "--set=users.speed_kmh=60",
    "--set=carrier.subbands=2",
]


#: What the log lacks before an update.
SMALLER = ["--set=run.drops=1"]
ADDED = ["--set=schemes.added={type='mrt', select=2}"]


def command(log: Path, intervals: int, *options: str) -> list[str]:
    settings = ["--set=run.drops=2", f"--set=run.intervals={intervals}"]
    return [
        sys.executable,
        "-m",
        "simulator",
        *SCENARIO,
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


def wait_for(log: Path, run: subprocess.Popen) -> None:
    while run.poll() is None:
        with suppress(FileNotFoundError):
            if log.stat().st_size:
                return
        time.sleep(0.002)


def writing_seconds(words: list[str], written: Path) -> float:
    """From the moment that file exists until the run ends, or moves it into place."""
    with subprocess.Popen(words) as run:
        wait_for(written, run)
        start = time.perf_counter()
        while run.poll() is None and written.exists():
            time.sleep(0.01)
        return time.perf_counter() - start


def kill_and_resume(
    log: Path,
    intervals: int,
    seconds: float,
    whole: dict[str, np.ndarray],
    old: bytes = b"",
    option: str = "--force",
) -> str:
    """Raises AssertionError on any fault. `seconds` counts from the moment the new log exists.

    `old` is a log of another scenario, which the run then replaces with `option`.
    """
    written = log.with_name(f"{log.name}.rerun") if old else log
    if old:
        log.write_bytes(old)
    with subprocess.Popen(command(log, intervals, "--workers=1", *[option] * bool(old))) as run:
        wait_for(written, run)
        time.sleep(seconds)
        run.kill()
    kept = bool(old) and log.read_bytes() == old
    status, data = read(written if kept else log)
    assert kept or not old or status == "complete"
    done = data["intervals_done"]
    assert status != "complete" or (done == intervals).all()
    for name, values in whole.items():
        if values.ndim == 3:
            for drop, rows in enumerate(done * values.shape[1] // intervals):
                assert np.array_equal(data[name][drop, :rows], values[drop, :rows]), name
    going_on = "--update" if option == "--update" else "--resume"
    subprocess.run(command(log, intervals, going_on, "--workers=1"), check=True)
    final, data = read(log)
    assert final == "complete" and data.keys() == whole.keys()
    for name, values in whole.items():
        assert data[name].tobytes() == values.tobytes(), name
    assert written == log or not written.exists()
    log.unlink()
    fate = f"old log {'kept' if kept else 'replaced'}, rerun " * bool(old)
    return f"{fate}{status}, with {done.tolist()} of {intervals} intervals"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--intervals", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--network", action="store_true", help="four cells, handover and sub-bands")
    parser.add_argument("--update", action="store_true", help="kill updates")
    arguments = parser.parse_args()
    SCENARIO.extend(NETWORK * arguments.network)
    moments = random.Random(arguments.seed)
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log.h5")
        smaller = (arguments.intervals, *SMALLER) if arguments.update else (5,)
        subprocess.run(command(log, *smaller), check=True)
        SCENARIO.extend(ADDED * arguments.update)
        old = log.read_bytes()
        log.unlink()
        duration = writing_seconds(command(log, arguments.intervals, "--workers=1"), log)
        whole = read(log)[1]
        if arguments.update:
            log.write_bytes(old)
            update = command(log, arguments.intervals, "--workers=1", "--update")
            duration = writing_seconds(update, log.with_name(f"{log.name}.rerun"))
        log.unlink()
        if arguments.network:
            print(np.count_nonzero(np.diff(whole["serving_cell"], axis=1)), "handovers")
        for number in range(1, arguments.kills + 1):
            seconds = moments.uniform(0, duration)
            replaced = b"" if number % 2 and not arguments.update else old
            option = "--update" if arguments.update else "--force"
            found = kill_and_resume(log, arguments.intervals, seconds, whole, replaced, option)
            print(f"kill {number} after {seconds:.2f} s: {found}; resumed bit for bit", flush=True)


if __name__ == "__main__":
    main()
