"""A log's file, under limits and beside other readers."""

import os
import subprocess
import sys

import pytest
import tomli_w

from simulator.study.execution import chunks
from tests.support import BUSY, ROOT, small

#: The user holds the log open from its first progress report on.
HELD_OPEN = """
import sys, h5py
from simulator.api.run import carry_out
from simulator.study.plan import make_plan

held = []

def progress(done, total):
    if not held:
        held.append(h5py.File("a.h5", "r", locking=False))
        assert held[0].attrs["status"] == "running" and not held[0]["intervals_done"][0]
        held.append(held[0]["intervals_done"])

log = carry_out(make_plan("cell.toml"), "a.h5", False, False, 1, None, progress)
print(log.status, log._read().intervals_done[0])
del held[0]  # the dataset alone keeps the file open
print(log.status, log._read().intervals_done[0])
"""
#: Each limit strikes at another point of making the log.
LIMITED = """
import resource, simulator
from pathlib import Path

size = simulator.run("cell.toml", "whole.h5", workers=1).path.stat().st_size
for limit in (100, 4096, 8192, size // 2, size - 1):
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    try:
        simulator.run("cell.toml", "a.h5", workers=1)
    except simulator.RunError as error:
        print(error)
"""


def python(folder, code, scenario, **variables):
    (folder / "cell.toml").write_text(tomli_w.dumps(scenario))
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    command = [sys.executable, "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


@pytest.mark.parametrize("variables", [{}, {"HDF5_USE_FILE_LOCKING": "FALSE"}])
def test_a_log_that_the_user_holds_open_is_read_afresh(tmp_path, variables):
    assert python(tmp_path, HELD_OPEN, small(), **variables) == ["complete 6"] * 2


@pytest.mark.skipif(os.name != "posix", reason="needs ulimit")
def test_a_limit_on_a_files_size_is_told_and_leaves_nothing_behind(tmp_path):
    lines = python(tmp_path, LIMITED, small(BUSY))
    assert lines == ["a.h5: writing failed: File too large. Mend that, then use --resume."] * 5
    assert {path.name for path in tmp_path.iterdir()} == {"cell.toml", "whole.h5"}


def test_a_log_has_the_same_bytes_however_its_chunks_were_cut(run, monkeypatch):
    """Joint beams without power hold zeros of either sign."""
    joint = {"type": "wmmse", "select": 2, "fairness": "proportional", "coordination": "joint"}
    scenario = small(
        {"run.intervals": 60, "frame.downlink_slots": 4, "log.arrays": True},
        network={"layout": "square", "sites": 4, "site_distance_m": 80},
        base_station={"antennas": 4, "power_dbm": 30},
        users={"per_cell": 3},
        schemes={"joint": joint},
    )
    monkeypatch.setattr("time.thread_time", lambda: 0.0)  # the schemes' cost is logged
    logs = []
    for seconds in (0, 1000):
        monkeypatch.setattr(chunks, "_CHUNK_SECONDS", seconds)
        logs.append(run(scenario, workers=1).path.read_bytes())
    assert logs[0] == logs[1]
