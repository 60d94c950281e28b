"""Compiled code lasts as long as the sources that it was made from, and no longer."""

import gc
import os
import shutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
from numba.extending import is_jitted

from simulator import jit, sources
from tests.support import ROOT

#: The table's cell for an SINR of 0 dB, which lies 30 dB above its start.
LOOK_UP = "from simulator.link.adaptation import grid_place as at; print(at(1.0, 0.0, 10**6))"


@pytest.fixture
def clone(tmp_path):
    """Runs code on a copy of the package: (its output, whether it had to compile)."""
    ignore = shutil.ignore_patterns("__py*")
    shutil.copytree(ROOT / "simulator", tmp_path / "simulator", ignore=ignore)
    dropped = ("NUMBA_CACHE_DIR", "PYTHONPATH", "LASSO_MIMO_QUIET")
    environment = {k: v for k, v in os.environ.items() if k not in dropped}
    environment |= {"HOME": f"{tmp_path}/home", "XDG_CACHE_HOME": f"{tmp_path}/home/cache"}

    def run(code=LOOK_UP):
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        assert done.returncode == 0, done.stderr
        return int(done.stdout), b"Compiling" in done.stderr

    return run


EDIT = (
    "import pathlib; p = pathlib.Path('simulator/link/mcs.py'); "
    "p.write_text(p.read_text('utf-8').replace('-30.0, 0.02', '-30.0, 0.05'), 'utf-8'); "
)


def test_a_constant_of_another_file_renews_the_cache_and_the_old_one_goes(clone, tmp_path):
    assert clone() == (30 / 0.02, True)
    assert clone() == (30 / 0.02, False)
    clone(EDIT + "print(0)")
    assert clone() == (30 / 0.05, True)
    assert len([*tmp_path.glob("simulator/__pycache__/compiled-*/*")]) == 1


#: The second is compiled with all that it takes from the first.
PARTS = """
from typing import NamedTuple
import numpy as np
from simulator.jit import compiled

class Pair(NamedTuple):
    first: int; second: int

UNUSED = 1
SCALE = 10
TABLE = np.arange(2000)

@compiled
def inner(x, offset=100):
    "A docstring."
    return x + offset + 1000
"""
WHOLE = """
from simulator import parts
from simulator.jit import compiled
from simulator.parts import TABLE, inner

@compiled
def whole(pair):
    return inner(pair.first) + parts.SCALE + TABLE[1000]
"""


def test_only_what_compiled_code_can_see_renews_it(clone, tmp_path):
    parts = tmp_path / "simulator/parts.py"
    parts.write_text(PARTS)
    (tmp_path / "simulator/whole.py").write_text(WHOLE)

    def after(old, new):
        assert old in parts.read_text()
        parts.write_text(parts.read_text().replace(old, new))
        return clone("from simulator.whole import *; print(whole(parts.Pair(1, 2)))")

    assert after("UNUSED = 1", "UNUSED = 1") == (2111, True)
    parts.write_text(f"# A comment.\n{PARTS}".replace("A docstring", "Other words"))
    assert after("UNUSED = 1", "UNUSED = 2") == (2111, False)
    assert after("SCALE = 10", "SCALE = 20") == (2121, True)
    assert after("np.arange(2000)", "np.arange(2000); TABLE[1000] = 3000") == (4121, True)
    assert after("offset=100", "offset=200") == (4221, True)
    assert after("offset + 1000", "offset + 2000") == (5221, True)
    assert after("first: int; second: int", "second: int; first: int") == (5222, True)


def test_no_loop_depends_on_the_whole_package():
    for path in sorted(ROOT.glob("simulator/**/*.py")):
        if "\n@compiled" in path.read_text("utf-8"):
            module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            for loop in filter(is_jitted, vars(module).values()):
                assert sources.DIGEST not in [*jit._visible(loop, set())], loop


def test_an_edit_under_a_running_process_neither_reads_nor_spoils_the_cache(clone, tmp_path):
    source = tmp_path / "simulator/link/mcs.py"
    before = source.read_bytes()
    clone()
    assert clone(f"import simulator; {EDIT}{LOOK_UP}") == (30 / 0.05, True)
    source.write_bytes(before)
    assert clone() == (30 / 0.02, False)


def test_a_damaged_cache_is_rebuilt(clone, tmp_path):
    clone()
    (path,) = tmp_path.glob("simulator/**/*.code")
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    assert clone() == (30 / 0.02, True)
    assert clone() == (30 / 0.02, False)


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_an_install_that_cannot_be_written_works(clone, tmp_path, home_is_writable):
    """A file in the place of a folder stops root too."""
    (tmp_path / "simulator/__pycache__").touch()
    if not home_is_writable:
        (tmp_path / "home").touch()
    assert clone() == (30 / 0.02, True)
    assert any(tmp_path.glob("home/**/*.code")) == home_is_writable


def test_a_loop_is_compiled_once_for_calls_that_need_no_other_code(monkeypatch):
    monkeypatch.setattr(jit, "_cache_folder", lambda: None)

    @jit.compiled
    def entry(values, place):
        return values[place]

    @jit.compiled
    def rest(values):
        return values[1:]

    @jit.compiled
    def change(fixed, free):
        rest(free)[0] = rest(fixed)[0] + entry(fixed, 0) + entry(free, 2)

    fixed, free = np.array([1.0, 10.0]), np.array([0.0, 0.0, 100.0])
    fixed.setflags(write=False)
    rest(fixed)  # whose answer cannot be written, so `free` needs a version of its own
    change(fixed, free)
    assert free[1] == 111 and len(entry.signatures) == 1 and gc.isenabled()
