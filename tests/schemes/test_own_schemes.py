"""Users' own schemes, and the engine's checks on them."""

from pathlib import Path

import numpy as np
import pytest

import simulator
from tests.support import assert_same_data, datasets, small

SOURCE = """import numpy as np
import simulator

class Mine(simulator.Scheme):
    def __init__(self, level=0.1):
        self.level = float(level)

    def precode(self, slot):
        V = np.zeros(slot.estimate.shape)
        V[0, 0] = self.level
        if slot.index == 4:
            {fault}
        return V
"""


def mine(cli, *keys, fault="pass", kind="mine:Mine"):
    Path("mine.py").write_text(SOURCE.format(fault=fault))
    sets = [f"--set=schemes.own.{key}" for key in (f"type={kind}", "select=2", *keys)]
    return cli("cell.toml", "-o", "a.h5", "--quiet", *sets)


def test_a_file_beside_the_scenario_runs_with_its_own_keys(cli, run, monkeypatch):
    assert mine(cli, "level=0.5")[0] == 0
    path = Path("a.h5").absolute()
    np.testing.assert_array_equal(datasets(path)["schemes/own/power"][0, :, 0], 0.25)
    monkeypatch.chdir("..")
    assert_same_data(path, run(simulator.open_log(path).scenario))


def test_a_package_may_import_its_own_modules(cli):
    Path("lab").mkdir()
    Path("lab/__init__.py").touch()
    Path("lab/inner.py").write_text(SOURCE.format(fault="pass"))
    Path("lab/outer.py").write_text("from .inner import Mine")
    assert mine(cli, kind="lab.outer:Mine")[0] == 0


def test_a_built_in_scheme_loaded_as_a_users_own_gives_the_same_numbers(cli):
    assert mine(cli, "select=3", kind="simulator.schemes.group_lasso:GroupLasso")[0] == 0
    data = datasets("a.h5")
    np.testing.assert_array_equal(data["schemes/own/rate"], data["schemes/lasso/rate"])


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("V = V.T", "shape (6, 8). It must be (8, 6)"),
        ("V = None", "returned NoneType"),
        ("V[2, 1] = np.nan", "user 1 holds NaN"),
        ("V[2, 1] = 2", "power is 4.01, but the limit is 1"),
        ("V[0] = 0.1", "6 users are served, but select is 2"),
        ("1 / 0", "ZeroDivisionError: division by zero (mine.py, line 12)"),
        ("slot.estimate[0] = 0", "read-only"),
    ],
)
def test_a_wrong_precoder_names_the_scheme_and_the_slot(cli, fault, words):
    code, _, error = mine(cli, fault=fault)
    assert code == 1 and "scheme own, slot 4: " in error and words in error


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        (["levl=1"], {}, "schemes.own.levl is not a key of Mine. Did you mean level?"),
        (["level=high"], {}, "could not convert"),
        ([], {"kind": "mine:Mines"}, "Did you mean Mine?"),
        ([], {"kind": "absent:Mine"}, "No module named 'absent'"),
        ([], {"fault": "("}, "SyntaxError"),
    ],
)
def test_a_scheme_that_cannot_be_built_is_refused_before_the_run(cli, keys, options, words):
    code, _, error = mine(cli, *keys, **options)
    assert code == 2 and words in error and not Path("a.h5").exists()


def test_a_reused_precoder_may_not_serve_a_user_whose_queue_has_emptied(run, tmp_path):
    class Blind(simulator.Scheme):
        memory = False

        def precode(self, slot):
            return np.eye(8, 6) * (np.arange(6) == 0)

    (tmp_path / "t.csv").write_text("time_s,user,bits\n0,0,8\n")
    traffic = {"model": "trace", "path": tmp_path / "t.csv"}
    with pytest.raises(simulator.RunError, match="slot 1: user 0 is served, but is not in"):
        run(small(traffic=traffic, schemes={"s": {"type": Blind, "select": 1}}))
