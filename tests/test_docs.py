"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import griffe
import nbclient
import nbformat
import pytest

import simulator
from simulator.scenario.reference import reference
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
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
def test_examples_run(page, cli, first_format):
    """A page runs from top to bottom, on shortened copies of the example scenarios.

    A block with a file name after its language is saved under that name. One marked `manual`
    needs something that a test cannot have.
    """
    shutil.copytree(ROOT / "scenarios", "scenarios")
    for path in Path("scenarios").glob("*.toml"):
        text = re.sub(r"(?m)^intervals = \d+", "intervals = 8", path.read_text("utf-8"))
        text = re.sub(r"(?m)^(warmup_intervals|drops) = ([2-9]|\d\d+)\b", r"\1 = 2", text)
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


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert not [page for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme]


def test_the_site_builds_without_a_broken_link_or_a_page_left_out(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "Simulate a scenario" in (tmp_path / "api.html").read_text("utf-8")


def test_the_api_reference_explains_every_public_name():
    paths = re.findall(r"(?m)^::: simulator\.(\S+)", (ROOT / "docs/api.md").read_text("utf-8"))
    assert set(simulator.__all__) <= set(paths)
    package = griffe.load("simulator", search_paths=[ROOT])
    for named in (package[path] for path in paths):
        members = [member for name, member in named.all_members.items() if name[0] != "_"]
        assert not [each.path for each in (named, *members) if each.docstring is None]


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tour.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
