"""Compiled code never outlives the sources that it was made from."""

import os
import shutil
import subprocess
import sys

import pytest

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
    assert len([*tmp_path.glob("simulator/__pycache__/compiled-*")]) == 1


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
