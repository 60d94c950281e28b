"""What reads a network's log, against plain sums over its datasets."""

import h5py
import numpy as np
import pandas
import pytest
import tomli_w
from scipy.io import loadmat

from simulator.analysis.export.files import export
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.symbols import send_symbols
from simulator.log.reader import LogReader
from tests.support import ROOT, assert_mean, datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
#: Users are fast enough to change cells within a drop.
NETWORK = {
    "network": {"layout": "square", "sites": 4, "site_distance_m": 40, "handover_db": 0},
    "cell.min_distance_m": 3,
    "users": {"count": 18, "speed_kmh": 400},
    "frame.slot_ms": 4,
    "run": {"drops": 2, "intervals": 6, "warmup_intervals": 1},
    "log.arrays": True,
    "schemes": {"mrt": {"type": "mrt", "select": 3}},
}


@pytest.fixture
def log(run):
    return run(small(NETWORK))


def test_throughput_is_per_cell_and_the_sum_rate_is_the_networks(run):
    log = run(small(NETWORK | {"eavesdroppers.count": 1}))
    data, found = datasets(log), log.summary()["schemes"]["mrt"]
    rate, secret = (data[f"schemes/mrt/{k}"][:, 3:].sum(2).mean() for k in ("rate", "secrecy_rate"))
    assert found["sum_rate"] == pytest.approx(rate)
    assert found["sum_rate_per_cell"] == pytest.approx(rate / 4)
    assert found["average_throughput"] == pytest.approx(rate / 4 / 3)
    assert found["secrecy_throughput"] == pytest.approx(secret / 4 / 3)


def test_symbols_pass_through_every_cell(log):
    found = send_symbols(LogReader(log.path), "mrt")
    for each in (found["sinr"], found["leakage"], found["interference"]):
        scores = (each.measured - each.logged) / each.standard_error
        assert_mean(scores**2, 19 / 17, within=0.4)


def test_the_commands_tell_of_the_network(cli, tmp_path):
    (tmp_path / "net.toml").write_text(tomli_w.dumps(small(NETWORK)))
    checked, table = cli("check", "net.toml")[1], cli("net.toml", "-o", "a.h5")[1]
    data = datasets("a.h5")
    serving, gain = data["serving_cell"][0, 0], data["gain"][0, 0]
    sir, counts = 10 * np.log10(gain / (data["link_gain"][0].sum(0) - gain)), np.bincount(serving)
    assert f"{sir.min():.1f} to {sir.max():.1f} dB, median {np.median(sir):.1f}" in checked
    assert f"{counts.min()} to {counts.max()} users per cell" in checked
    assert table.split()[:5] == ["scheme", "rate/cell", "geo.", "mean", "5%"]
    assert cli("verify", "a.h5")[0] == 0
    with h5py.File("a.h5", "r+") as file:
        file["schemes/mrt/interference"][...] *= 1.1
    assert "interference of mrt" in cli("verify", "a.h5")[2]


def test_exports_name_the_cells_and_leave_out_unwritten_drops(log, tmp_path):
    data = datasets(log)
    rows = pandas.read_csv(export(log, tmp_path / "a.csv"))
    assert np.array_equal(rows.serving_cell, data["serving_cell"].repeat(3, axis=1).ravel())
    some = pandas.read_csv(export(log, tmp_path / "b.csv", users=[11, 2], start_s=0.01))
    for name in ("slot", "user", "serving_cell", "rate"):
        whole = rows[name].to_numpy().reshape(2, 18, 18)
        assert np.array_equal(some[name], whole[:, 3:, [11, 2]].ravel())
    for done in ([6, 2], [2, 0]):
        with h5py.File(log.path, "r+") as file:
            file["intervals_done"][:], file.attrs["status"] = done, "interrupted"
        expected = np.where(np.array(done)[:, None, None], data["link_gain"], np.nan)
        np.testing.assert_array_equal(log.to_xarray().link_gain, expected)
        matlab = loadmat(export(log, tmp_path / "a.mat", force=True))
        np.testing.assert_array_equal(matlab["link_gain"], expected)
    assert np.array_equal(log.to_xarray().link_gain.site_x, data["site_x"])


@pytest.mark.parametrize(
    "words",
    [
        ["-o", "slots.csv"],
        ["-o", "users.csv", "--per-user"],
        ["-o", "log.mat"],
        ["-o", "tables", "--figures"],
    ],
)
def test_force_knows_every_export_of_a_network_with_sub_bands_and_traffic(cli, words):
    stored = ROOT / "tests/fixtures/version_2/log.h5"
    assert [cli("export", stored, *words, *more)[0] for more in ([], [], ["--force"])] == [0, 2, 0]


def test_a_cells_load_follows_its_users_through_handovers(log):
    data, charts = datasets(log), LogCharts(log._view())
    serving = data["serving_cell"][0].repeat(3, axis=0)[3:]
    assert np.any(serving != serving[0])
    served, attached = charts.cell_load().curves
    for curve, values in (
        (attached, np.ones(serving.shape)),
        (served, data["schemes/mrt/selected"][0, 3:]),
        (charts.cell_rates().curves[0], data["schemes/mrt/rate"][0, 3:]),
    ):
        expected = [values[serving == cell].sum() / 15 for cell in range(4)]
        assert curve.columns["y"] == pytest.approx(expected)


def test_the_sinrs_distribution_is_of_served_users_after_the_warm_up(log):
    sinr = datasets(log)["schemes/mrt/sinr"][:, 3:]
    decibels = 10 * np.log10(sinr[sinr > 0])
    curve = LogCharts(log._view()).sinr().curves[0].columns
    assert curve["y"] == pytest.approx([np.mean(decibels < level) for level in curve["x"]])
    assert (curve["y"][0], curve["y"][-1]) == (0, 1)


def test_a_path_is_not_drawn_across_the_wrapped_plane(log):
    path = Ground.of(LogReader(log.path)).paths(np.array([[37.0], [39], [-39]]), np.zeros((3, 1)))
    np.testing.assert_array_equal(path.real, [37, 39, np.nan, -39, np.nan])
