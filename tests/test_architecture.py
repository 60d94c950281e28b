"""Imports run one way."""

import ast
import importlib
import inspect
import re
import textwrap
from collections import Counter

import pytest

from simulator.engine.downlink import Downlink
from tests.support import ROOT

SHARED = ["errors", "arrays", "frame", "sources", "stopwatch", "jit"]
PHYSICS = ["radio", "precoding", "schemes", "link"]
ORDER = [
    *SHARED,
    "scenario",
    "extensions",
    "inputs",
    *PHYSICS,
    "engine",
    "log",
    "study",
    "analysis",
    "api",
    "cli",
]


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


def test_the_manual_shows_the_real_loop_and_real_functions():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert textwrap.dedent(inspect.getsource(Downlink.slot)) in page
    names = re.findall(r"`((?:link|precoding)(?:\.\w+)+)`", page)
    assert len(names) > 8
    for name in names:
        module, _, function = name.rpartition(".")
        assert hasattr(importlib.import_module(f"simulator.{module}"), function), name


def test_no_two_classes_share_a_name():
    sources = (path.read_text("utf-8") for path in ROOT.glob("simulator/**/*.py"))
    names = Counter(name for text in sources for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []
