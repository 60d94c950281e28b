"""A log in which one scheme sends jointly and another does not."""

import csv

import h5py
import numpy as np
import pytest
from scipy.io import loadmat

import simulator
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.symbols import send_symbols
from simulator.log.reader import LogReader
from tests.joint.test_joint_transmission import JOINT, NETWORK
from tests.support import datasets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RZF = {"type": "rzf", "select": 2}
MIXED = NETWORK | {"run": {"intervals": 3, "drops": 2}, "schemes": {"rzf": RZF, "jt": JOINT}}


@pytest.fixture(scope="module", params=[1, 2], ids=["one antenna", "two antennas"])
def log(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("mixed") / "log.h5"
    return simulator.run(MIXED, path, overrides={"users.antennas": request.param})


def test_symbols_confirm_the_log_until_one_mast_is_out_of_phase(log, tmp_path):
    for scheme in ("rzf", "jt"):
        found = send_symbols(LogReader(log.path), scheme, symbols=2000, slots=6)
        for name in ["sinr", "interference"] + ["leakage"] * (found["leakage"].logged.size > 9):
            assert 0.6 < found[name].deviation < 1.5, name
    (turned := tmp_path / "turned.h5").write_bytes(log.path.read_bytes())
    with h5py.File(turned, "r+") as file:
        file["schemes/jt/precoder"][:, :, :, 4] *= 1j
    assert send_symbols(LogReader(turned), "jt", symbols=2000, slots=2)["sinr"].deviation > 3


def test_xarray_puts_a_lone_masts_beams_at_the_serving_cell(log, run):
    moving = {"users.speed_kmh": 500, "cell.shadowing_distance_m": 1, "network.handover_db": 0}
    log = run(
        MIXED, overrides=moving | {"users.antennas": log.scenario["users"].get("antennas", 1)}
    )
    stored = datasets(log)
    assert np.diff(stored["serving_cell"], axis=1).any()
    expected = np.zeros_like(stored["schemes/jt/precoder"])
    for drop, slot, user in np.ndindex(2, 6, 7):
        cell = stored["serving_cell"][drop, slot // 2, user]
        beam = stored["schemes/rzf/precoder"][drop, slot, :, :, user]
        expected[drop, slot, :, cell, :, user] = beam
    V = log.to_xarray()["precoder"]
    np.testing.assert_array_equal(V, [expected, stored["schemes/jt/precoder"]])
    for part in ({"slot": 3, "cell": [1, 4, 8]}, {"drop": 1, "user": 2}, {"slot": slice(1, 6, 2)}):
        lazy = log.to_xarray()["precoder"].isel(scheme=0, **part)
        np.testing.assert_array_equal(lazy, V.load().isel(scheme=0, **part))


def test_exports_leave_the_masts_of_other_schemes_blank(log, cli):
    stored = datasets(log)
    masts = stored["schemes/jt/masts"]
    assert log.to_xarray()["mast_served"].sel(scheme="rzf").isnull().all()
    blank, means = log.windowed("masts", 6).values[:, :, 0]
    assert np.isnan(blank).all()
    np.testing.assert_allclose(means, masts.mean(axis=1))
    for name in ("a.csv", "a.mat"):
        assert cli("export", log.path, "-o", name)[0] == 0
    with open("a.csv") as file:
        column = [row["masts"] for row in csv.DictReader(file)]
    assert column[: masts.size] == [""] * masts.size
    assert list(map(float, column[masts.size :])) == masts.ravel().tolist()
    for name, scheme in loadmat("a.mat", simplify_cells=True)["schemes"].items():
        np.testing.assert_array_equal(scheme["precoder"], stored[f"schemes/{name}/precoder"])


def test_the_map_shows_the_masts_whose_precoders_hold_the_user(log):
    V = datasets(log)["schemes/jt/precoder"][1].reshape(6, 2, 9, 3, 7, -1)
    chart = LogCharts(log._view(drop=1, users=[5])).masts()
    assert list(chart.shares) == ["jt"]
    np.testing.assert_allclose(chart.shares["jt"], V[..., 5, :].any(axis=(1, 3, 4)).mean(axis=0))
    assert np.count_nonzero(chart.shares["jt"]) > 1


def test_what_assumes_one_mast_declines(log):
    summary = log.summary(drop=0, window_slots=1)
    causes = set(summary["schemes"]["jt"]["user_cause"]) - {None, "seldom served", "few streams"}
    assert causes == {"low SINR"}
    assert "relative_leakage_db" in summary["unranked"]
    assert not log.summary(schemes=["rzf"])["unranked"]
    assert LogCharts(log._view(schemes=["jt"])).beam() is None


@pytest.mark.parametrize(
    "words", ["report -o a.html", "export --figures -o tables", "summary --per-user"]
)
def test_the_commands_read_it(log, cli, words):
    command, *options = words.split()
    code, _, error = cli(command, log.path, *options)
    assert code == 0, error
