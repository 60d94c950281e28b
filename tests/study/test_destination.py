"""Odd places for a log, and logs that are in use."""

import os
from pathlib import Path

import h5py
import pytest

import simulator
from simulator.engine.drop import Drop
from simulator.errors import InputError
from simulator.log.files import write_atomically
from simulator.study.execution import jobs
from tests.study.test_resume import after, fail, interrupt
from tests.support import assert_same_data, small

posix = pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")


@posix
def test_a_pipe_is_never_replaced(cli):
    os.mkfifo("pipe")
    code, _, error = cli("cell.toml", "-o", "pipe", "--force")
    assert code == 2 and "pipe is a device or a pipe" in error
    with pytest.raises(InputError, match="device or a pipe"):
        write_atomically(Path("pipe"), b"report")
    assert Path("pipe").is_fifo()


@posix
def test_a_log_is_written_through_a_link(cli):
    Path("disk").mkdir()
    Path("a.h5").symlink_to("disk/a.h5")
    assert cli("cell.toml", "-o", "a.h5")[0] == 0
    assert Path("a.h5").is_symlink() and simulator.open_log("disk/a.h5").status == "complete"
    Path("loop").symlink_to("loop")
    code, _, error = cli("cell.toml", "-o", "loop")
    assert code == 2 and "loop cannot be written" in error


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert simulator.run(small(), "~/a.h5").path == tmp_path / "home/a.h5"


def test_a_log_that_is_open_in_a_notebook_can_be_read_and_resumed(run, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    scenario, path = small(), tmp_path / "a.h5"
    interrupt(monkeypatch, scenario, path, 2)
    with h5py.File(path) as file:
        assert file.attrs["status"] == "interrupted"
        assert simulator.open_log(path).summary()["slots"] == 6
        assert simulator.run(scenario, path, resume=True).status == "complete"
    assert_same_data(path, run(scenario))


def test_force_leaves_nothing_of_a_longer_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    folder = tmp_path / "sweep"
    interrupt(monkeypatch, small(sweep={"seed": [1, 2]}), folder, 8)
    assert (folder / "point_001.h5.resume").exists()
    for ending in ("new", "lock"):
        (folder / f".point_001.h5.{ending}").touch()
    simulator.run(small(sweep={"seed": [1]}), folder, force=True)
    assert sorted(os.listdir(folder)) == ["point_000.h5", "summary.csv", "sweep.json"]


def test_a_sweep_whose_point_failed_is_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    scenario = small(sweep={"seed": [1, 2]})
    whole = simulator.run(scenario, tmp_path / "whole")
    after(monkeypatch, Drop, "advance", 3, fail(ValueError("no luck")))
    with pytest.raises(simulator.RunError, match="1 of 2 points failed"):
        simulator.run(scenario, tmp_path / "sweep")
    resumed = simulator.run(scenario, tmp_path / "sweep", resume=True)
    assert sorted(os.listdir(resumed.path)) == sorted(os.listdir(whole.path))
    assert_same_data(resumed.points[0][1], whole.points[0][1])
