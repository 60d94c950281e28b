"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from simulator.scenario.reference import reference
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: (\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:python -m simulator|lasso-mimo) (.*)$", re.MULTILINE)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def is_runnable(language, name, text):
    return name != "manual" and (language == "python" or bool(COMMAND.search(text)))


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if any(is_runnable(*block) for block in BLOCK.findall(p.read_text("utf-8")))],
    ids=lambda page: page.name,
)
def test_examples_run(page, cli):
    """A page runs from top to bottom, on shortened copies of the example scenarios.

    A block with a file name after its language is saved under that name. One marked `manual`
    needs something that a test cannot have.
    """
    shutil.copytree(ROOT / "scenarios", "scenarios")
    for path in Path("scenarios").glob("*.toml"):
        text = re.sub(r"(?m)^intervals = \d+", "intervals = 8", path.read_text("utf-8"))
        path.write_text(text, "utf-8")
    names = {}
    for language, name, text in BLOCK.findall(page.read_text("utf-8")):
        if name == "manual":
            continue
        if name:
            Path(name).write_text(text, "utf-8")
        elif language == "python":
            exec(text, names)
        elif language == "sh":
            for command in COMMAND.findall(text.replace("\\\n", " ")):
                code, _, error = cli(*shlex.split(command, comments=True))
                assert code == 0, f"{command}: {error}"


@each_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


def test_the_key_reference_is_current():
    assert (ROOT / "docs/scenario-keys.md").read_text("utf-8") == reference()
