"""Imports run one way."""

import ast

import pytest

from tests.support import ROOT

SHARED = ["errors", "arrays", "sources", "jit"]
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
