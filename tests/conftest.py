import gc
import itertools

import dask.system
import pytest
import tomli_w
from hypothesis import settings

import simulator
from simulator.analysis.plots import pictures
from simulator.cli.main import main
from simulator.study.execution.chunks import one_blas_thread
from tests.support import small

pytest_plugins = ["tests.workers"]
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
one_blas_thread()  # the tests run side by side, and more threads would fight for the cores
dask.system.CPU_COUNT = 1  # and so would the workers that a long run starts by itself


def pytest_collection_finish():
    """The libraries and the tests' own objects stay to the end, so nobody need search them."""
    gc.freeze()


@pytest.fixture
def first_format(monkeypatch):
    """Every figure is drawn, but saved in one format only. For tests that open none of them."""
    plot = pictures.plot

    def plot_once(result, named=None, formats=pictures.FORMATS, **options):
        return plot(result, named, formats[:1], **options)

    monkeypatch.setattr(pictures, "plot", plot_once)


@pytest.fixture
def run(tmp_path):
    """Run a scenario dict and return its log, under a fresh name each time."""
    numbers = itertools.count()

    def run(scenario, **options):
        ending = "" if isinstance(scenario, dict) and "sweep" in scenario else ".h5"
        return simulator.run(scenario, tmp_path / f"log{next(numbers)}{ending}", **options)

    return run


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in an empty folder that holds cell.toml: (exit code, stdout, stderr)."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.toml").write_text(tomli_w.dumps(small()), encoding="utf-8")
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())
