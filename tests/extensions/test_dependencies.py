"""Which edits change a class's digest."""

import threading

import numpy as np
import pytest

from simulator.extensions.dependencies import dependency_digest
from simulator.extensions.plugins import gather

MINE = "class Mine:\n    def value(self):\n        return {}\n"
RIVAL = "class Rival:\n    def value(self):\n        return NUMBER\n"


def changes(path, text):
    """Whether the digest of Mine depends on NUMBER."""
    found = set()
    for number in "12":
        path.write_text(text.replace("NUMBER", number))
        found.add(dependency_digest(gather(f"{path}:Mine"), []))
    return len(found) > 1


@pytest.mark.parametrize(
    "text",
    [
        MINE.format("NUMBER"),
        MINE.format("Rival().value()") + RIVAL,
        MINE.format("globals()['Ri' + 'val']().value()") + RIVAL,
        MINE.format("by_name('Rival')") + RIVAL,
        RIVAL + "class Mine(Rival): pass\n",
        RIVAL + "class Middle(Rival): pass\n" + MINE.format("Middle().value()"),
        "import os\nos.environ.get('NUMBER')\n" + MINE.format(0),
        MINE.format(0) + "class Rival:\n    acts = print(NUMBER)\n",
        MINE.format(0) + "import math\nclass Rival:\n    math.edited = NUMBER\n",
        MINE.format(0) + "@id\n" + RIVAL,
    ],
)
def test_all_that_a_class_may_reach_counts(tmp_path, text):
    assert changes(tmp_path / "own.py", text)


@pytest.mark.parametrize(
    "text",
    [
        MINE.format(0) + "# NUMBER\n",
        MINE.format(0) + RIVAL,
        MINE.format(0) + "class HeirNUMBER(Mine):\n    memory = False\n",
    ],
)
def test_comments_and_other_classes_do_not_count(tmp_path, text):
    assert not changes(tmp_path / "own.py", text)


def test_a_data_file_that_the_code_names_counts(tmp_path):
    (tmp_path / "own.py").write_text(MINE.format("open('weights.npy')"))
    found = set()
    for weights in ([1], [1], [1, 2]):
        np.save(tmp_path / "weights.npy", weights)
        found.add(dependency_digest(gather(f"{tmp_path / 'own.py'}:Mine"), []))
    assert len(found) == 2


def test_a_notebooks_class_counts_by_its_arguments_names():
    found = set()
    for a, b in ("ab", "ab", "ba"):
        space = {"__name__": "__main__"}
        exec(f"class Mine:\n    def __init__(self, {a}, {b}):\n        self.x = {a}", space)
        found.add(dependency_digest(gather("__main__:Mine", space["Mine"]), []))
    assert len(found) == 2


@pytest.mark.parametrize(("code", "options"), [("'rule.py:Rule'", []), ("0", ["rule:Rule"])])
def test_a_class_that_loads_another_by_name_has_no_digest(tmp_path, monkeypatch, code, options):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "rule.py").write_text("class Rule: pass")
    (tmp_path / "own.py").write_text(MINE.format(code))
    assert dependency_digest(gather(f"{tmp_path / 'own.py'}:Mine"), options) is None


def test_a_class_that_cannot_be_compared_has_no_digest():
    kind = type("Mine", (), {"lock": threading.Lock()})
    assert dependency_digest(gather("__main__:Mine", kind), []) is None
