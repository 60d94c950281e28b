"""Imports run one way, and compiled code works where the package cannot be written."""

import ast
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

SHARED = ["errors", "arrays", "jit"]
PHYSICS = ["radio", "lasso", "schemes", "link"]
ORDER = [*SHARED, "scenario", *PHYSICS, "engine", "log", "study", "analysis", "api", "cli"]


def imports(layer):
    for path in [*ROOT.glob(f"simulator/{layer}.py"), *ROOT.glob(f"simulator/{layer}/**/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield node.module
            elif isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", ORDER)
def test_a_package_imports_only_from_those_above_it(layer):
    names = set(imports(layer))
    own = {name.split(".")[1] for name in names if name.startswith("simulator.")}
    assert own <= set(ORDER[: ORDER.index(layer) + 1])
    assert ("simpy" in names) == (layer == "engine")
    assert layer != "analysis" or not own & {"engine", "study"}
    assert layer not in PHYSICS or not {name.split(".")[0] for name in names} & {"rich", "tomllib"}


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_compiled_code_works_from_an_install_that_cannot_be_written(tmp_path, home_is_writable):
    """A file in the place of each __pycache__ stops root too."""
    shutil.copytree(
        ROOT / "simulator", tmp_path / "simulator", ignore=shutil.ignore_patterns("__py*")
    )
    for package in tmp_path.glob("simulator/**/__init__.py"):
        (package.parent / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    code = "from simulator.lasso.spectrum import *; print(strengths(np.array([[3 + 4j]]))[2])"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert float(output) == 25
    assert any(tmp_path.glob("home/**/*.nbi")) == home_is_writable
