"""Updating and resuming a study with joint transmission."""

import h5py
import pytest

import simulator
from simulator.study.execution import jobs
from tests.joint.test_joint_analysis import MIXED, RZF
from tests.study.test_resume import interrupt
from tests.study.test_update import computed, update  # noqa: F401
from tests.support import assert_same_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BUSY = MIXED | {
    "users": {"count": 7, "speed_kmh": 30},
    "pilots": {"estimator": "mmse", "length": 7, "predictor": "wiener"},
    "traffic": {"model": "poisson", "packets_per_s": 2000},
    "link": {"model": "nr"},
}


def version(log):
    with h5py.File(log.path) as file:
        return file.attrs["format_version"]


def test_an_update_adds_and_removes_the_scheme_and_the_format_follows(run, update):  # noqa: F811
    plain = BUSY | {"schemes": {"rzf": RZF}}
    log = run(plain)
    assert update(BUSY, log) == {("jt", 0), ("jt", 1)}
    assert version(log) == 3
    assert update(plain, log, force=True) == set()
    assert version(log) == 2


def test_a_resumed_run_and_one_on_workers_equal_an_unbroken_one(
    run, tmp_path, monkeypatch, two_workers
):
    whole = run(BUSY, scheduler=two_workers)
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    interrupt(monkeypatch, BUSY, tmp_path / "cut.h5", 2)
    assert_same_data(whole, simulator.run(BUSY, tmp_path / "cut.h5", resume=True, workers=1))
