"""An update computes only what has changed, loses nothing, and equals a fresh run."""

import shutil
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pytest

import simulator
from simulator import sources
from simulator.engine.drop import Drop
from simulator.study import identity, rerun
from simulator.study.execution import jobs
from tests.study.test_resume import after, fail, run_here
from tests.support import BUSY, ROOT, assert_same_results, small
from tools import kill_and_resume

ZF = {"schemes.zf": {"type": "zf", "select": 2}}
OWN = """
import numpy as np
import simulator

class {name}(simulator.Scheme):
    def precode(self, slot):
        V = np.zeros(slot.estimate.shape, complex)
        V[0, 0] = {amplitude} * slot.eligible[0]
        return V
"""


@pytest.fixture
def computed(monkeypatch):
    """Counts the intervals that this process simulates, by scheme and drop."""
    counts, advance = Counter(), Drop.advance

    def counted(self, count):
        chunk = advance(self, count)
        counts.update({(name, self.index): len(chunk.intervals) for name in self.scenario.schemes})
        return chunk

    monkeypatch.setattr(Drop, "advance", counted)
    return counts


@pytest.fixture
def update(run, computed):
    """Updates, holds the result to a fresh run, and returns the schemes and drops computed."""

    def update(scenario, result, **options):
        computed.clear()
        simulator.run(scenario, result.path, update=True, **options)
        work = set(computed)
        assert_same_results(result, run(scenario))
        assert not [*result.path.parent.glob("**/*.rerun*")]
        return work

    return update


def contents(path):
    return {file.name: file.read_bytes() for file in [path, *path.glob("*")] if file.is_file()}


def write_scheme(path, name="Own", amplitude=0.5):
    path.write_text(OWN.format(name=name, amplitude=amplitude))
    return {"type": f"{path}:{name}", "select": 1}


def test_only_new_drops_and_new_or_edited_schemes_are_computed(run, update, capsys):
    changes = BUSY | {"log.arrays": True}
    log = run(small(changes))
    changes |= ZF | {"run.drops": 3, "schemes.fair.fairness_window_slots": 5}
    old_drops = {(name, drop) for name in ("zf", "fair") for drop in (0, 1)}
    new_drop = {(name, 2) for name in ("lasso", "fair", "mrt", "zf")}
    assert update(small(changes), log) == old_drops | new_drop
    told = capsys.readouterr().err
    assert "lasso: keeps 2 drops, computes 1\n" in told
    assert "zf: keeps 0 drops, computes 3 (new scheme)" in told
    assert "(schemes.fair.fairness_window_slots is 5.0, but was 100.0)" in told


def test_labels_order_and_warm_up_cost_nothing(run, update):
    log = run(small())
    scenario = small({"schemes.mrt.label": "MRT", "run.warmup_intervals": 2})
    scenario["schemes"] = dict(reversed(scenario["schemes"].items()))
    assert update(scenario, log) == set()
    written = log.path.stat().st_mtime_ns
    assert update(scenario, log) == set()
    assert log.path.stat().st_mtime_ns == written


def test_large_drops_are_copied_in_pieces(run, update, monkeypatch):
    log = run(small(BUSY))
    monkeypatch.setattr("simulator.log.rewrite._PIECE_BYTES", 200)
    monkeypatch.setattr("simulator.log.reader._PIECE_BYTES", 200)
    assert update(small(BUSY | {"run.drops": 3}), log) == {(name, 2) for name in small()["schemes"]}


@pytest.mark.parametrize("changes", [{}, BUSY])
def test_kept_slots_keep_their_processor_time(run, monkeypatch, changes):
    """Two kept drops at 1,000 ms a slot and two new ones at next to nothing, with a break."""
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    log = run(small(changes | {"run.drops": 2}))
    with h5py.File(log.path, "r+") as file:
        file["schemes/mrt"].attrs.modify("cpu_ms_per_slot", 1000.0)
    scenario = small(changes | ZF | {"run.drops": 4})
    after(monkeypatch, Drop, "advance", 3, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(scenario, log.path, update=True)
    simulator.run(scenario, log.path, update=True)
    with h5py.File(log.path) as file:
        assert file["schemes/mrt"].attrs["timed_slots"] == 4 * 18
        assert 500 <= file["schemes/mrt"].attrs["cpu_ms_per_slot"] < 700


def test_other_libraries_keep_nothing(run, computed, monkeypatch, capsys):
    with monkeypatch.context() as earlier:
        earlier.setattr(identity, "versions", lambda: "numpy = '1.0'")
        log = run(small())
    computed.clear()
    simulator.run(small(), log.path, update=True)
    assert len(computed) == 3 and "a library has changed" in capsys.readouterr().err


def test_a_sweep_keeps_its_points_wherever_they_move(run, update, computed):
    sweep = run(small(sweep={"users.snr_db": [0, 10]}))
    computed.clear()
    scenario = small(ZF, sweep={"users.snr_db": [-5, 0, 10]})
    simulator.run(scenario, sweep.path, update=True)
    assert computed == {("lasso", 0): 6, ("fair", 0): 6, ("mrt", 0): 6, ("zf", 0): 18}
    assert update(scenario, sweep) == set()


def test_a_new_value_of_one_schemes_key_keeps_its_rivals(run, update):
    sweep = run(small(sweep={"schemes.lasso.eta": [1.0]}))
    assert update(small(sweep={"schemes.lasso.eta": [0.5, 1.0]}), sweep) == {("lasso", 0)}


def test_sweeping_another_key_discards_nothing(run, update):
    sweep = run(small(sweep={"users.snr_db": [0]}))
    update(small(sweep={"users.snr_db": [0], "seed": [1, 2]}), sweep)


@pytest.mark.parametrize(
    ("before", "now", "lost"),
    [
        (small(ZF), small(), "the scheme zf"),
        (small({"run.drops": 4}), small({"run.drops": 2}), "drops 2 to 3"),
        (small(sweep={"seed": [1, 2]}), small(sweep={"seed": [2]}), "the point seed = 1"),
    ],
)
def test_nothing_is_discarded_without_force(run, update, before, now, lost):
    result = run(before)
    old = contents(result.path)
    with pytest.raises(simulator.InputError, match=f"(?s)would discard {lost}.*--force.*keeps"):
        simulator.run(now, result.path, update=True)
    assert contents(result.path) == old
    assert update(now, result, force=True) == set()


def test_precision_stops_where_a_fresh_run_does(run, update):
    loose = {"run.intervals": 2, "run.precision": 0.15}
    tight = loose | {"run.precision": 0.06}
    log = run(small(loose))
    drops = log.scenario["run"]["drops"]
    assert min(drop for _, drop in update(small(tight), log)) == drops
    old = contents(log.path)
    with pytest.raises(simulator.InputError, match=f"would discard drops {drops} to"):
        simulator.run(small(loose), log.path, update=True)
    assert contents(log.path) == old
    assert update(small(loose), log, force=True) == set()


@pytest.mark.parametrize("option", ["update", "resume"])
@pytest.mark.parametrize("sweep", [{}, {"sweep": {"seed": [1]}}])
def test_an_interrupted_update_goes_on_within_its_drop(run, computed, monkeypatch, option, sweep):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    result = run(small(BUSY, **sweep))
    old = contents(result.path)
    scenario = small(BUSY | ZF | {"run.drops": 3}, **sweep)
    after(monkeypatch, Drop, "advance", 8, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(scenario, result.path, update=True)
    assert contents(result.path).items() >= old.items()
    computed.clear()
    simulator.run(scenario, result.path, **{option: True})
    assert computed == {("zf", 1): 4} | {(name, 2): 6 for name in scenario["schemes"]}
    assert_same_results(result, run(scenario))


def test_real_kills_during_an_update_lose_nothing(tmp_path, monkeypatch):
    log = tmp_path / "log.h5"
    run_here(kill_and_resume.command(log, 60, *kill_and_resume.SMALLER))
    old = log.read_bytes()
    monkeypatch.setattr(
        kill_and_resume, "SCENARIO", kill_and_resume.SCENARIO + kill_and_resume.ADDED
    )
    run_here(kill_and_resume.command(log, 60, "--force"))
    whole = kill_and_resume.read(log)[1]
    found = [kill_and_resume.kill_and_resume(log, 60, s, whole, old, "--update") for s in (0, 0.3)]
    assert "old log kept" in found[0]
    assert list(tmp_path.iterdir()) == []


def test_a_forced_rerun_that_is_resumed_keeps_nothing(run, computed, monkeypatch):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    log = run(small({"run.drops": 2}))
    after(monkeypatch, Drop, "advance", 1, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(small({"run.drops": 2}), log.path, force=True)
    computed.clear()
    simulator.run(small({"run.drops": 2}), log.path, resume=True)
    assert computed["mrt", 1] == 6


def test_an_unfinished_log_gives_its_finished_drops(tmp_path, update, monkeypatch):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    after(monkeypatch, Drop, "advance", 9, fail(KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        simulator.run(small(BUSY), tmp_path / "a.h5")
    work = update(small(BUSY | ZF), simulator.open_log(tmp_path / "a.h5"))
    assert {name for name, drop in work if drop == 0} == {"zf"}


def test_a_sweep_stopped_while_it_takes_over_loses_no_point(run, update, monkeypatch):
    sweep = run(small(sweep={"seed": [1, 2]}))
    removed = []

    def remove(path):
        path.unlink()
        removed.append(path)
        if len(removed) == 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(rerun, "remove", remove)
        simulator.run(small(sweep={"seed": [1, 2, 3]}), sweep.path, update=True)
    assert update(small(ZF, sweep={"seed": [1, 2, 3]}), sweep) == {("zf", 0)}


def test_a_failing_scheme_leaves_the_old_results(run, update, tmp_path):
    log = run(small({"run.drops": 2}))
    old = contents(log.path)
    failing = write_scheme(tmp_path / "own.py", amplitude="0.5 / (slot.index < 9)")
    scenario = small({"run.drops": 2, "schemes.own": failing})
    with pytest.raises(simulator.RunError, match="still holds the earlier results"):
        simulator.run(scenario, log.path, update=True)
    assert contents(log.path) == old
    write_scheme(tmp_path / "own.py")
    assert update(scenario, log) == {("own", 0), ("own", 1)}


def test_workers_update_a_sweep(run, update, tmp_path):
    sweep = run(small(BUSY, sweep={"seed": [1]}))
    changes = BUSY | {"run.drops": 3, "schemes.own": write_scheme(tmp_path / "own.py")}
    assert update(small(changes, sweep={"seed": [2, 1]}), sweep, workers=2) == set()


def test_editing_one_class_keeps_its_rivals_in_any_file(run, update, tmp_path):
    shared = tmp_path / "shared.py"
    shared.write_text(OWN.format(name="A", amplitude=0.5) + OWN.format(name="B", amplitude=0.6))
    schemes = {name: {"type": f"{shared}:{name}", "select": 1} for name in "AB"}
    scenario = small(schemes=schemes | {"C": write_scheme(tmp_path / "apart.py")})
    log = run(scenario)
    shared.write_text(shared.read_text().replace("0.6", "0.7"))
    assert update(scenario, log) == {("B", 0)}
    write_scheme(tmp_path / "apart.py", amplitude=0.1)
    assert update(scenario, log) == {("C", 0)}


def test_decisions_made_from_python_are_neither_kept_nor_lost(tmp_path, update):
    with simulator.Simulation(small(), "mrt", output=tmp_path / "a.h5") as simulation:
        while not simulation.finished:
            simulation.apply(np.zeros((8, 6)))
    with pytest.raises(simulator.InputError, match="a Python program made for mrt"):
        simulator.run(small(), tmp_path / "a.h5", update=True)
    assert update(small(), simulator.open_log(tmp_path / "a.h5"), force=True) == {("mrt", 0)}


@pytest.mark.parametrize("force", [[], ["--force"]])
@pytest.mark.parametrize("version", ["version_1", "version_2"])
def test_a_log_of_an_earlier_release_is_refused_and_untouched(cli, version, force):
    folder = Path(shutil.copytree(ROOT / "tests/fixtures" / version, version))
    old = contents(folder)
    code, _, error = cli(folder / "scenario.toml", "-o", folder / "log.h5", "--update", *force)
    assert code == 2 and "cannot be updated" in error and "release" in error
    assert contents(folder) == old


def test_other_code_of_the_simulator_is_refused(run, monkeypatch):
    log = run(small())
    monkeypatch.setattr(sources, "DIGEST", "other")
    with pytest.raises(simulator.InputError, match="revision of the code"):
        simulator.run(small({"run.drops": 2}), log.path, update=True)


def test_the_advice_of_tables_and_refusals_can_be_followed(cli):
    still = "cell.toml", "--set=channel.doppler_hz=0"
    code, out, _ = cli(*still, "--update")  # with nothing to update, it runs
    advice = " ".join(out.split()).partition("repeat the run's command with ")[2].split()[:3]
    assert code == 0 and advice == ["--update", "--set", "run.drops=20."]
    assert "--update" in cli(*still, "--resume", "--set=run.drops=20")[2]
    code, out, error = cli(*still, "--update", "--set", "run.drops=20")
    assert "across 20 independent drops" in out and "mrt: keeps 1 drop, computes 19" in error
    assert [path.name for path in Path("outputs").iterdir()] == ["cell.h5"]
    assert cli(*still, "--update", "--set=run.drops=21", "--quiet") == (0, "", "")
