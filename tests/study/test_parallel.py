"""Workers change no bit, and a failure stays with its point."""

import csv
import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pytest
import tomli_w
from distributed import Client

import simulator
from simulator import sources
from simulator.engine import inputs
from simulator.study import capacity
from simulator.study.execution import cluster, runner
from tests.support import BUSY, ROOT, assert_same_data, gaussian, small

SCHEME = """import os
from pathlib import Path
import numpy as np
import simulator

class Counting(simulator.Scheme):
    def __init__(self, trouble="none", note=""):
        self.trouble, self.note, self.calls = trouble, Path(note), 0

    def precode(self, slot):
        self.calls += 1
        if self.calls == 5 and self.trouble == "raise":
            raise ValueError("no luck")
        if self.calls == 5 and self.trouble == "die once" and not self.note.exists():
            self.note.touch()
            os.kill(os.getpid(), 9)
        if self.trouble == "die":
            os._exit(9)
        V = np.zeros_like(slot.estimate)
        V[0, np.flatnonzero(slot.eligible)[:1]] = 1 / self.calls
        return V
"""


def counting(folder, **keys):
    (folder / "counting.py").write_text("from counting_body import Counting")
    (folder / "counting_body.py").write_text(SCHEME)
    return {"schemes.own": {"type": f"{folder}/counting.py:Counting", "select": 1} | keys}


def untimed_rows(sweep):
    rows = csv.DictReader((sweep.path / "summary.csv").read_text().splitlines())
    return [row | {"cpu_ms_per_slot": None} for row in rows]


def assert_same_sweep(first, second):
    assert untimed_rows(first) == untimed_rows(second)
    for (_, one), (_, other) in zip(first.points, second.points, strict=True):
        assert_same_data(one, other)


def test_two_workers_give_the_same_bits_although_one_is_killed(tmp_path, monkeypatch):
    sweep = {"base_station.antennas": [4, 8]}
    whole = simulator.run(
        small(BUSY | counting(tmp_path), sweep=sweep), tmp_path / "one", workers=1
    )
    dying = counting(tmp_path, trouble="die once", note=str(tmp_path / "died"))
    listening, next_outcome = set(), cluster.Cluster.next_outcome

    def watch(self):
        result = next_outcome(self)
        for process in (psutil.Process(), *psutil.Process().children()):
            if process.status() != "zombie":
                listening.update(
                    c.laddr.ip for c in process.net_connections() if c.status == "LISTEN"
                )
        return result

    monkeypatch.setattr(cluster.Cluster, "next_outcome", watch)
    assert_same_sweep(
        whole, simulator.run(small(BUSY | dying, sweep=sweep), tmp_path / "two", workers=2)
    )
    assert (tmp_path / "died").exists()
    assert listening == {"127.0.0.1"} and not psutil.Process().children()


@pytest.fixture
def scheduler(tmp_path):
    """`dask scheduler` and two `dask worker` processes, on loopback."""
    file, dask = tmp_path / "scheduler.json", [sys.executable, "-m", "dask"]
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    local.append(f"--scheduler-file={file}")
    with ExitStack() as stack:
        for role in (["scheduler", "--port=0"], *[["worker", "--nthreads=1", "--no-nanny"]] * 2):
            process = subprocess.Popen([*dask, *role, *local], stderr=subprocess.DEVNULL, cwd=ROOT)
            stack.enter_context(process)
            stack.callback(process.kill)
        for _ in range(600):
            if file.exists() and file.read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield json.loads(file.read_text())["address"]


@pytest.mark.filterwarnings("ignore:the scheduler has no workers")
def test_a_real_cluster_gives_the_same_bits_without_our_files(tmp_path, scheduler, monkeypatch):
    folder = tmp_path / "inputs"
    folder.mkdir()
    np.save(folder / "h.npy", gaussian(2, 6, 8, 6))
    rows = "".join(f"{0.0002 * n},{n % 6},9000\n" for n in range(55))
    (folder / "t.csv").write_text(f"time_s,user,bits\n{rows}")
    scenario = small(
        counting(folder) | {"link.model": "nr", "pilots.estimator": "ls"},
        channel={
            "model": "file",
            "path": folder / "h.npy",
            "axes": ["drop", "interval", "antenna", "user"],
        },
        traffic={"model": "trace", "path": folder / "t.csv"},
        sweep={"seed": [1, 2]},
    )
    whole = simulator.run(scenario, tmp_path / "one", workers=1)
    monkeypatch.setattr(inputs, "_EXCERPT_BYTES", 700)
    submit = cluster.Cluster.submit

    def submit_then_hide(self, job, ticket):
        """The files are there only while no job is at work."""
        submit(self, job, ticket)
        folder.rename(tmp_path / "hidden")
        for future in self._running:
            future.exception()
        (tmp_path / "hidden").rename(folder)

    monkeypatch.setattr(cluster.Cluster, "submit", submit_then_hide)
    assert_same_sweep(whole, simulator.run(scenario, tmp_path / "far", scheduler=scheduler))
    monkeypatch.undo()
    busy = small(BUSY)
    with Client(scheduler, set_as_default=False) as client:
        far = simulator.run(busy, tmp_path / "far.h5", scheduler=client)
        monkeypatch.setattr(sources, "DIGEST", "other")
        with pytest.raises(simulator.RunError, match="not have the same lasso-mimo sources"):
            simulator.run(busy, tmp_path / "other.h5", scheduler=client)
        monkeypatch.undo()
    for wrong in (client, 8786):
        with pytest.raises(simulator.InputError, match="scheduler is a"):
            simulator.run(busy, tmp_path / "none.h5", scheduler=wrong)
    assert_same_data(far, simulator.run(busy, tmp_path / "one.h5", workers=1))


def test_a_scheduler_that_dies_ends_the_run_with_one_message(tmp_path, scheduler):
    endless = ["--set=run.intervals=100000", "--set=run.drops=2", f"--scheduler={scheduler}"]
    (tmp_path / "cell.toml").write_text(tomli_w.dumps(small({"frame.downlink_slots": 1})))
    command = [sys.executable, "-m", "simulator", tmp_path / "cell.toml", "-o", tmp_path / "a.h5"]
    (victim,) = (
        child
        for child in psutil.Process().children()
        if {"scheduler", f"--scheduler-file={tmp_path / 'scheduler.json'}"} <= set(child.cmdline())
    )
    with subprocess.Popen(
        [*command, "--quiet", *endless], stderr=subprocess.PIPE, text=True, cwd=ROOT
    ) as process:
        while process.poll() is None and not (tmp_path / "a.h5.resume").exists():
            time.sleep(0.1)
        victim.kill()
        try:
            lines = process.communicate(timeout=30)[1].splitlines()
        finally:
            process.kill()
    assert process.returncode == 1
    assert [line for line in lines if not line.startswith("Warning")] == [
        f"the scheduler at {scheduler} is gone. Continue with --resume."
    ]


def test_a_large_study_moves_to_workers_by_itself(run, monkeypatch):
    scenario, started, connect = small(BUSY | {"run.drops": 5}), [], runner.Resources.start_workers
    monkeypatch.setattr(
        runner.Resources, "start_workers", lambda *a: started.append(a[1]) or connect(*a)
    )
    monkeypatch.setattr("dask.system.CPU_COUNT", 2)
    whole = run(scenario)
    assert not started
    monkeypatch.setattr(runner, "_WORTH_WORKERS_SECONDS", 1e-6)
    assert_same_data(whole, run(scenario))
    assert started == [2]
    monkeypatch.setattr(capacity, "_WORKER_BYTES", psutil.virtual_memory().total // 2)
    run(scenario)
    assert started == [2]


def test_a_point_that_kills_its_worker_fails_alone(tmp_path):
    sweep = {"seed": [1, 2], "schemes.own.trouble": ["die", "none"]}
    scenario = small(schemes={"own": counting(tmp_path)["schemes.own"]}, sweep=sweep)
    with pytest.raises(simulator.RunError, match="2 of 4 points failed"):
        simulator.run(scenario, tmp_path / "sweep", workers=2)
    rows = csv.DictReader((tmp_path / "sweep/summary.csv").read_text().splitlines())
    assert {row["log"] for row in rows} == {"point_001.h5", "point_003.h5"}


def test_workers_take_nothing_from_the_working_folder(run, tmp_path, monkeypatch):
    (tmp_path / "simulator.py").write_text("open('executed', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", tmp_path, *sys.path])
    scenario = small(schemes={"own": counting(tmp_path)["schemes.own"]})
    assert_same_data(run(scenario, workers=2), run(scenario))
    assert not Path("executed").exists()


def test_one_failing_point_does_not_end_a_sweep(cli):
    Path("counting.py").write_text(SCHEME)
    own = ["--set=schemes.own.type=counting:Counting", "--set=schemes.own.select=1"]
    sweep = '--set=sweep.schemes.own.trouble=["none", "raise", "fine"]'
    code, _, error = cli("cell.toml", "-o", "sweep", "--quiet", *own, sweep)
    assert code == 1 and 'schemes.own.trouble = "raise"' in error and "no luck" in error
    rows = csv.DictReader(Path("sweep/summary.csv").read_text().splitlines())
    assert {row["log"] for row in rows} == {"point_000.h5", "point_002.h5"}


def test_an_unreachable_scheduler_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:  # bound, and not listening
        ours.bind(("127.0.0.1", 0))
        code, _, error = cli("cell.toml", f"--scheduler=tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert code == 2 and "cannot be reached" in error and not Path("outputs").exists()
