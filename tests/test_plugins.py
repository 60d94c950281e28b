"""A user's class runs as the user holds it: here, on workers and after a resume, or not at all."""

import dataclasses
import enum
import importlib
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import simulator
from simulator.engine.drop import Drop
from simulator.extensions import plugins
from simulator.study.execution import jobs, runner
from tests.support import datasets, small

SCHEME = """import numpy as np
import simulator
from lab_tools import constants

GAIN = np.ones(1)

class Mine(simulator.Scheme):
    def precode(self, slot):
        V = np.zeros(slot.estimate.shape)
        V[0, 0] = constants.LEVEL * GAIN[0]
        return V

class Other(Mine):
    pass
"""


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lab_tools").mkdir()
    Path("lab_tools/constants.py").write_text("LEVEL = 0.5")
    Path("lab_scheme.py").write_text(SCHEME)
    yield
    for name in [name for name in sys.modules if name.startswith(("lab_", "_plugin_"))]:
        del sys.modules[name]


@pytest.fixture
def imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    return importlib.import_module("lab_scheme")


def cell(kind="lab_scheme:Mine", **tables):
    return small({"run.drops": 2}, **tables) | {"schemes": {"own": {"type": kind, "select": 1}}}


def amplitude(log):
    (power,) = np.unique(datasets(log)["schemes/own/power"][..., 0])
    return np.sqrt(power)


def constant(level):
    class Beam(enum.Enum):
        FIRST = 0

    @dataclasses.dataclass
    class Setting:
        amplitude: float = level

    class Constant(simulator.Scheme):
        def precode(self, slot):
            V = np.zeros(slot.estimate.shape)
            V[Beam.FIRST.value, 0] = Setting().amplitude
            return V

    return Constant


def begin(scenario, monkeypatch):
    """Leave a.h5 unfinished, within its first drop."""
    advance = Drop.advance

    def stop(drop, count):
        if drop.intervals_done == 2:
            raise KeyboardInterrupt
        return advance(drop, count)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(jobs, "SECONDS", 1e-9)
        patch.setattr(Drop, "advance", stop)
        simulator.run(scenario, "a.h5")


def test_an_edited_neighbour_counts_in_the_next_run_and_stops_a_resume(run, monkeypatch):
    begin(cell(), monkeypatch)
    Path("lab_tools/constants.py").write_text("LEVEL = .25")
    with pytest.raises(simulator.InputError, match=r"lab_tools\.constants, which schemes\.own"):
        simulator.run(cell(), "a.h5", resume=True)
    assert amplitude(run(cell())) == 0.25
    Path("lab_tools/constants.py").write_text("LEVEL = 0.5")
    with pytest.raises(simulator.InputError, match='is "Other", but was "Mine"'):
        simulator.run(cell("lab_scheme:Other"), "a.h5", resume=True)
    assert amplitude(simulator.run(cell(), "a.h5", resume=True)) == 0.5


def test_a_file_that_is_edited_during_a_run_changes_nothing(run, monkeypatch):
    advance = Drop.advance

    def edit(drop, count):
        Path("lab_scheme.py").write_text(SCHEME.replace("ones", "zeros"))
        return advance(drop, count)

    monkeypatch.setattr(Drop, "advance", edit)
    assert amplitude(run(cell())) == 0.5


@pytest.mark.parametrize("as_class", [False, True])
def test_an_imported_module_is_used_as_it_is(run, imported, monkeypatch, as_class):
    scenario = cell(imported.Mine if as_class else "lab_scheme:Mine")
    imported.GAIN[0] = 0.5
    assert amplitude(run(scenario)) == 0.25
    begin(scenario, monkeypatch)
    imported.constants.LEVEL = 1.0
    with pytest.raises(simulator.InputError, match="a value that it uses, has changed"):
        simulator.run(scenario, "a.h5", resume=True)
    imported.constants.LEVEL = 0.5
    log = simulator.run(scenario, "a.h5", resume=True)
    assert amplitude(log) == 0.25
    assert log.scenario["schemes"]["own"]["type"] == f"{Path('lab_scheme.py').absolute()}:Mine"


def test_state_that_workers_would_miss_keeps_them_off(run, imported, monkeypatch):
    imported.GAIN[0] = 0.5
    with pytest.raises(simulator.InputError, match="cannot reach a worker: it differs"):
        simulator.run(cell(), "a.h5", workers=2)
    assert not Path("a.h5").exists()
    monkeypatch.setattr(runner, "_WORTH_WORKERS_SECONDS", 1e-9)
    monkeypatch.setattr(runner, "_cores", lambda: 2)
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    with pytest.warns(simulator.ScenarioWarning, match="stays on one core"):
        assert amplitude(run(cell())) == 0.25


def test_state_on_a_module_that_a_method_imports_is_noticed(imported):
    class Late(simulator.Scheme):
        def precode(self, slot):
            from lab_tools import constants

            return np.eye(8, 6) * (np.arange(6) == 0) * vars(constants)["LEVEL"]

    imported.constants.LEVEL = 1.0
    with pytest.raises(simulator.InputError, match="cannot reach a worker: it differs"):
        simulator.run(cell(Late), "a.h5", workers=2)


def test_classes_of_one_name_and_an_untouched_module_reach_workers(imported):
    kinds = [constant(0.125), constant(0.25), imported.Mine]
    sweep = simulator.run(cell(sweep={"schemes.own.type": kinds}), "sweep", workers=2)
    assert [amplitude(log) for _, log in sweep.points] == [0.125, 0.25, 0.5]


def test_a_scripts_class_resumes_in_another_process_only_as_it_was():
    tail = f"""
import sys
GAIN[0] = float(sys.argv[1])
scenario = {cell()!r}
scenario["schemes"]["own"]["type"] = Mine
simulator.run(scenario, "a.h5", resume=True)
"""
    Path("script.py").write_text(SCHEME + tail)
    command = [sys.executable, "script.py"]
    ends = [subprocess.run([*command, g], capture_output=True) for g in ("0.5", "0.5", "1")]
    assert [end.returncode for end in ends] == [0, 0, 1] and b"has changed" in ends[2].stderr
    assert amplitude("a.h5") == 0.25
    with pytest.raises(simulator.InputError, match="the class itself"):
        simulator.run(simulator.open_log("a.h5").scenario)


def test_what_pickle_cannot_save_is_told_before_the_run(run, monkeypatch):
    kind = constant(0.5)
    kind.lock = threading.Lock()
    with pytest.warns(simulator.ScenarioWarning, match="neither use workers nor be resumed"):
        begin(cell(kind), monkeypatch)
        for options in ({"resume": True}, {"workers": 2, "force": True}):
            with pytest.raises(simulator.InputError, match="pickle cannot save"):
                simulator.run(cell(kind), "a.h5", **options)
        assert amplitude(run(cell(kind))) == 0.5


def test_a_class_is_checked_against_the_base_that_is_asked_for():
    name = f"{Path('lab_scheme.py').absolute()}:Mine"
    assert plugins.load_class(name, simulator.Scheme).__name__ == "Mine"
    with pytest.raises(simulator.InputError, match=r"no subclass of simulator\.Slot"):
        plugins.load_class(name, simulator.Slot)
