"""Nothing is lost, and a resumed run equals an unbroken one."""

import errno
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import simulator
from simulator import sources
from simulator.cli.main import main
from simulator.engine.drop import Drop
from simulator.log.writer import LogWriter
from simulator.study.execution import jobs
from tests.network.test_slots import BUSY as HANDOVERS
from tests.network.test_slots import network
from tests.support import BUSY, assert_same_data, datasets, gaussian, small
from tools import kill_and_resume


@pytest.fixture(autouse=True)
def short_jobs(monkeypatch):
    """One interval per job."""
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)


def after(monkeypatch, owner, method, calls, action):
    """Do something in place of one call of a method. Returns the list of all calls' arguments."""
    real, seen = getattr(owner, method), []

    def counted(self, *arguments):
        seen.append(arguments)
        if len(seen) == calls + 1:
            action()
        return real(self, *arguments)

    monkeypatch.setattr(owner, method, counted)
    return seen


def fail(error):
    def action():
        raise error

    return action


def interrupt(monkeypatch, scenario, path, intervals):
    seen = after(monkeypatch, Drop, "advance", intervals, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(scenario, path, workers=1)
    return seen


def run_here(command):
    """A command of `kill_and_resume` that nobody kills, and that so needs no process of its own."""
    assert main(command[command.index("simulator") + 1 :]) == 0


def test_real_kills_leave_logs_that_open_and_resume_bit_for_bit(tmp_path, monkeypatch):
    """Only the kill that comes after a checkpoint needs a long run."""
    monkeypatch.undo()  # jobs of the usual length, as in the runs that are killed
    log, whole = tmp_path / "log.h5", {}
    for intervals in (60, 400):
        run_here(kill_and_resume.command(log, intervals, "--force"))
        whole[intervals] = kill_and_resume.read(log)[1]
    old = simulator.run(small(), log, force=True).path.read_bytes()
    log.unlink()
    at_once = kill_and_resume.kill_and_resume(log, 60, 0, whole[60])
    assert at_once.startswith(("running", "interrupted"))
    kill_and_resume.kill_and_resume(log, 400, 1.6, whole[400])
    assert "old log kept" in kill_and_resume.kill_and_resume(log, 60, 0.05, whole[60], old)
    assert list(tmp_path.iterdir()) == []


def test_a_network_resumes_across_handovers(run, tmp_path, monkeypatch):
    scenario, path = (
        network(HANDOVERS | {"carrier.subbands": 2, "run.intervals": 18}),
        tmp_path / "a.h5",
    )
    whole = run(scenario)
    serving = datasets(whole)["serving_cell"][0]
    assert np.diff(serving[:12], axis=0).any() and np.diff(serving[12:], axis=0).any()
    seen = interrupt(monkeypatch, scenario, path, 12)
    assert_same_data(whole, simulator.run(scenario, path, resume=True))
    assert len(seen) == 18 + 1


def test_a_resume_goes_on_within_the_drop(run, tmp_path, monkeypatch):
    scenario, path = small(BUSY), tmp_path / "a.h5"
    whole = run(scenario)
    seen = interrupt(monkeypatch, scenario, path, 9)
    assert datasets(path)["intervals_done"].tolist() == [6, 3]
    assert simulator.open_log(path).summary()["slots"] == 27
    assert simulator.open_log(path).status == "interrupted"
    assert_same_data(whole, simulator.run(scenario, path, resume=True))
    assert len(seen) == 12 + 1


@pytest.mark.parametrize(
    "damage", [lambda file: file.unlink(), lambda file: file.write_bytes(b"x")]
)
def test_without_its_checkpoint_a_drop_starts_again(run, tmp_path, monkeypatch, damage):
    scenario, path = small(BUSY), tmp_path / "a.h5"
    whole = run(scenario)
    interrupt(monkeypatch, scenario, path, 9)
    damage(tmp_path / "a.h5.resume/drop_1.state")
    assert_same_data(whole, simulator.run(scenario, path, resume=True))


@pytest.mark.parametrize(("sweep", "intervals"), [({}, 4), ({"sweep": {"seed": [1, 2]}}, 6)])
def test_other_code_adds_nothing_to_a_log_or_a_sweep(tmp_path, monkeypatch, sweep, intervals):
    scenario, path = small(**sweep), tmp_path / ("sweep" if sweep else "a.h5")
    interrupt(monkeypatch, scenario, path, intervals)
    (path / "point_001.h5" if sweep else tmp_path / "none").unlink(missing_ok=True)
    with monkeypatch.context() as other:
        other.setattr(sources, "DIGEST", "other")
        with pytest.raises(simulator.InputError, match="own code has changed"):
            simulator.run(scenario, path, resume=True)
    simulator.run(scenario, path, resume=True)
    monkeypatch.setattr(sources, "DIGEST", "other")
    assert simulator.run(scenario, path, resume=True).status == "complete"


def test_code_that_changes_under_a_run_stops_it(tmp_path, monkeypatch):
    after(monkeypatch, Drop, "advance", 2, lambda: monkeypatch.setattr(sources, "unchanged", bool))
    with pytest.raises(simulator.RunError, match="own code has changed"):
        simulator.run(small(), tmp_path / "a.h5")
    assert datasets(tmp_path / "a.h5")["intervals_done"].tolist() == [2]


def test_a_lack_of_memory_gets_a_cure(cli, monkeypatch):
    after(monkeypatch, Drop, "advance", 1, fail(MemoryError()))
    code, _, error = cli("cell.toml")
    assert code == 1 and "memory ran out" in error


@pytest.mark.parametrize("writes", [30, 333, 600])
def test_a_full_disk_leaves_a_log_that_resumes(run, tmp_path, monkeypatch, writes):
    scenario, path = small(BUSY), tmp_path / "a.h5"
    whole = run(scenario)
    after(monkeypatch, LogWriter, "_put", writes, fail(OSError(errno.ENOSPC, "full")))
    with pytest.raises(simulator.RunError, match="No space left on device"):
        simulator.run(scenario, path)
    with h5py.File(path) as file:
        assert file.attrs["status"] == "interrupted"
    assert_same_data(whole, simulator.run(scenario, path, resume=True))


def test_a_changed_scenario_or_file_is_refused_by_its_key(tmp_path, monkeypatch):
    np.save(tmp_path / "h.npy", gaussian(6, 8, 6))
    channel = {"model": "file", "path": tmp_path / "h.npy", "axes": ["interval", "antenna", "user"]}
    scenario, path = small(channel=channel), tmp_path / "a.h5"
    interrupt(monkeypatch, scenario, path, 2)
    with pytest.raises(simulator.InputError, match=r"schemes\.lasso\.eta is 0\.5, but was 1\.0"):
        simulator.run(scenario, path, resume=True, overrides={"schemes.lasso.eta": 0.5})
    moved = shutil.copy(tmp_path / "h.npy", tmp_path / "moved.npy")
    np.save(tmp_path / "h.npy", gaussian(6, 8, 6, seed=1))
    with pytest.raises(simulator.InputError, match=r"the file of channel\.path has changed"):
        simulator.run(scenario, path, resume=True)
    log = simulator.run(scenario, path, resume=True, overrides={"channel.path": moved})
    assert log.status == "complete"


def test_a_resumed_sweep_runs_only_what_is_missing(tmp_path, monkeypatch):
    scenario = small(sweep={"seed": [1, 2, 3]})
    seen = interrupt(monkeypatch, scenario, tmp_path / "sweep", 8)
    with pytest.raises(simulator.InputError, match="differ in seed"):
        simulator.run(small(sweep={"seed": [1, 2]}), tmp_path / "sweep", resume=True)
    assert (
        simulator.run(scenario, tmp_path / "sweep", resume=True).summary()["status"] == "complete"
    )
    assert len(seen) == 18 + 1


def test_resume_without_a_path_takes_the_latest_log(cli, monkeypatch):
    cli("cell.toml")
    after(monkeypatch, Drop, "advance", 2, fail(KeyboardInterrupt))
    assert cli("cell.toml")[0] == 130
    assert cli("cell.toml", "--resume")[0] == 0
    assert sorted(path.name for path in Path("outputs").iterdir()) == ["cell-2.h5", "cell.h5"]
    assert_same_data("outputs/cell.h5", "outputs/cell-2.h5")


def test_a_running_log_can_be_read_but_not_written(cli, monkeypatch, first_format):
    cli("cell.toml", "-o", "whole.h5")
    found = []

    def visit():
        found.extend(cli(command, "a.h5") for command in ("summary", "plot"))
        found.extend(cli("cell.toml", "-o", "a.h5", flag) for flag in ("--force", "--resume"))
        found.append(datasets("a.h5")["intervals_done"].tolist())

    after(monkeypatch, Drop, "advance", 3, visit)
    assert cli("cell.toml", "-o", "a.h5", "--quiet")[0] == 0
    assert [each[0] for each in found] == [0, 0, 2, 2, 3]
    assert "unfinished" in found[0][1] and "another run" in found[2][2]
    assert_same_data("a.h5", "whole.h5")


def test_drops_are_added_until_the_precision_is_reached(run, tmp_path, monkeypatch):
    changes = BUSY | {"run.intervals": 2, "run.precision": 0.12}
    log = run(small(changes))
    drops = log.scenario["run"]["drops"]
    assert 8 < drops < 1000
    for figures in log.summary()["schemes"].values():
        assert (
            np.ptp(figures["average_throughput_ci95"]) / 2 <= 0.12 * figures["average_throughput"]
        )
    assert_same_data(log, run(small(BUSY | {"run.intervals": 2, "run.drops": drops})))
    interrupt(monkeypatch, small(changes), tmp_path / "a.h5", 19)
    assert_same_data(log, simulator.run(small(changes), tmp_path / "a.h5", resume=True))
    with pytest.warns(simulator.ScenarioWarning, match="max_drops = 3 is reached"):
        run(small(changes | {"run.max_drops": 3, "run.precision": 1e-4}))


def test_a_changed_trace_is_refused(tmp_path, monkeypatch):
    trace, path = tmp_path / "t.csv", tmp_path / "a.h5"
    trace.write_text("time_s,user,bits\n0,0,800\n")
    scenario = small(traffic={"model": "trace", "path": trace})
    interrupt(monkeypatch, scenario, path, 2)
    trace.write_text("time_s,user,bits\n0,1,800\n")
    with pytest.raises(simulator.InputError, match=r"the file of traffic\.path has changed"):
        simulator.run(scenario, path, resume=True)


def test_a_drop_that_starts_again_keeps_the_slots_that_it_had(tmp_path, monkeypatch):
    scenario, path = small(), tmp_path / "a.h5"
    interrupt(monkeypatch, scenario, path, 4)
    (tmp_path / "a.h5.resume/drop_0.state").unlink()
    after(monkeypatch, Drop, "advance", 1, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(scenario, path, resume=True, workers=1)
    assert simulator.open_log(path).summary()["slots"] == 4 * 3


def test_a_checkpoint_ahead_of_its_log_leaves_no_hole(run, tmp_path, monkeypatch):
    """As after a power cut, or when an older copy of the log is put back."""
    scenario, path = small(), tmp_path / "a.h5"
    whole = run(scenario)
    interrupt(monkeypatch, scenario, tmp_path / "older.h5", 2)
    interrupt(monkeypatch, scenario, path, 4)
    shutil.copy(tmp_path / "older.h5", path)
    assert_same_data(whole, simulator.run(scenario, path, resume=True))


def test_a_job_that_is_cut_short_hands_back_all_of_its_other_drops(run, monkeypatch):
    scenario = small({"run.drops": 5})
    whole = run(scenario, workers=1)
    monkeypatch.setattr(jobs, "SECONDS", 1e9)  # a job takes all drops that are left
    monkeypatch.setattr(jobs, "_MOST_BYTES", 1)  # and ends after one chunk
    cut = run(scenario, workers=1)
    assert datasets(cut)["intervals_done"].tolist() == [6] * 5
    assert_same_data(whole, cut)
