"""What schemes log, and their processor time, in arrays, exports, figures and tables."""

import shutil

import h5py
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import simulator
from simulator import InputError, Scheme
from simulator.analysis.export.files import export
from simulator.analysis.export.pgfplots import write_figure_tables
from simulator.analysis.plots.pictures import charts_of, plot
from simulator.analysis.report import write_report
from simulator.analysis.report.log_page import log_page
from simulator.analysis.report.sweep_page import sweep_page
from tests.support import ROOT, datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
SLOTS = np.arange(18)


class Place(Scheme):
    """Two of its attributes are named like datasets, and one is no name in MATLAB."""

    log_attributes = ("rate", "interference", "_end")
    interference = -1
    _end = np.inf

    def precode(self, slot):
        self.rate = 100 * slot.index + 10 * slot.subband + slot.cell
        return Scheme.built_in("mrt").precode(slot)


class Other(Place):
    log_attributes = ("rate", "arm")
    arm = 3


SCHEMES = {
    "plain": {"type": "mrt", "select": 2},
    "place": {"type": Place, "select": 2},
    "other": {"type": Other, "select": 2},
}
NETWORK = {
    "cell.path_loss": "umi",
    "network": {"layout": "square", "sites": 4, "site_distance_m": 60},
    "users.count": 3,  # so a cell is empty
}
SHAPES = {
    "cell": {},
    "subbands": {"carrier.subbands": 2},
    "network": NETWORK,
    "both": NETWORK | {"carrier.subbands": 2},
}


@pytest.fixture(scope="module", params=SHAPES)
def log(request, tmp_path_factory):
    scenario = small(SHAPES[request.param] | {"run.drops": 2}, schemes=SCHEMES)
    return simulator.run(scenario, tmp_path_factory.mktemp("own") / "log.h5", workers=1)


def test_xarray_has_each_attribute_and_nan_for_the_other_schemes(log):
    data = log.to_xarray()
    stored = datasets(log)
    np.testing.assert_array_equal(data.rate.sel(scheme="place"), stored["schemes/place/rate"])
    assert (data.own_interference >= 0).all()
    found = data.logged_rate.sel(scheme="other")
    assert "user" not in found.dims
    np.testing.assert_array_equal(found, stored["schemes/other/own/rate"])
    expected = 100 * found.slot + 10 * found.coords.get("subband", 0) + found.coords.get("cell", 0)
    assert abs(found - expected).max() == 0
    assert data.logged_arm.sel(scheme="place").isel(slot=[1, 4]).isnull().all()
    highest = log.to_xarray().logged_arm.to_numpy().reshape(3, -1)
    np.testing.assert_array_equal(np.fmax.reduce(highest, axis=1), [np.nan, np.nan, 3])
    with pytest.raises(InputError, match="no dataset by slot and user"):
        log.windowed("own/rate", 2)


def test_a_row_of_the_csv_has_its_own_cells_attributes(log, tmp_path):
    rows = pandas.read_csv(export(log, tmp_path / "a.csv", users=[2, 0], start_s=0.003))
    columns = [name for name in rows if name.startswith("logged_rate")]
    assert columns in (["logged_rate"], ["logged_rate[0]", "logged_rate[1]"])
    assert len(columns) == log.summary()["subbands"]
    for subband, column in enumerate(columns):
        expected = 100 * rows.slot + 10 * subband + rows.get("serving_cell", 0)
        np.testing.assert_array_equal(rows[column], expected.where(rows.scheme != "plain"))
    assert rows.rate.max() < 100
    for options in ({"schemes": ["plain"]}, {"window_slots": 1}):
        assert "logged" not in export(log, tmp_path / "a.csv", True, **options).read_text()


def test_matlab_has_the_attributes_and_the_processor_time(log, tmp_path):
    schemes = loadmat(export(log, tmp_path / "a.mat"), simplify_cells=True)["schemes"]
    stored = datasets(log)
    assert "own" not in schemes["plain"]
    for field, name in (("rate", "rate"), ("x_end", "_end")):
        expected = stored[f"schemes/place/own/{name}"]
        np.testing.assert_array_equal(schemes["place"]["own"][field], expected)
    with h5py.File(log.path) as file:
        assert schemes["plain"]["cpu_ms_per_slot"] == file["schemes/plain"].attrs["cpu_ms_per_slot"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_figure_is_a_mean_over_the_decisions_that_were_made(log):
    stored = datasets(log)
    cells = np.unique(stored["serving_cell"][1]) if "serving_cell" in stored else [0]
    offset = np.mean(cells) + 5 * (log.summary()["subbands"] - 1)
    ax = log.plot("logged_rate", Figure().subplots(), drop=1, window_slots=3)
    assert [line.get_label() for line in ax.lines] == ["place", "other"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 100 * SLOTS[1::3] + offset)
    assert ("mean over" in ax.get_ylabel()) == bool(offset or len(cells) > 1)
    with pytest.raises(InputError, match="logged_arm"):
        log.plot("logged_ram")
    logged = log_page(log._view(schemes=["plain", "other"]))["data"]["timeline"]["logged"]
    assert list(logged) == ["logged_arm", "logged_rate"]
    plain, other = logged["logged_arm"]["schemes"]
    assert plain is None and set(other["mean"]) == {3}


def test_the_files_of_an_attribute_go_when_it_does(run, tmp_path):
    log = run(small({"run.intervals": 2, "users.count": 2}, schemes=SCHEMES))
    folder = tmp_path / "tables"
    write_figure_tables(log, folder)
    assert np.loadtxt(folder / "logged_arm_1.dat", skiprows=2)[:, 1].tolist() == [3] * 6
    write_figure_tables(log, folder, True, schemes=["plain"])
    assert not list(folder.glob("logged_*"))
    assert "logged__end.png" in [path.name for path in plot(log, formats=["png"])]
    assert 'id="chart-logged_arm"' in write_report(log).read_text("utf-8")


def test_unwritten_slots_of_an_attribute_are_not_shown(log, tmp_path):
    path = shutil.copy(log.path, tmp_path / "cut.h5")
    with h5py.File(path, "r+") as file:
        file["intervals_done"][:] = [4, 1]
    found = simulator.open_log(path).to_xarray().logged_arm.sel(scheme="other")
    written = found.notnull().any(set(found.dims) - {"drop", "slot"})
    assert written.sum("slot").values.tolist() == [12, 3]


def set_times(path, **times):
    with h5py.File(path, "r+") as file:
        for name, value in times.items():
            file["schemes"][name].attrs.modify("cpu_ms_per_slot", value)


def test_the_processor_time_is_shown_and_ranks_nothing(cli):
    cli("cell.toml", "-o", "a.h5")
    set_times("a.h5", lasso=12.375, fair=0.625, mrt=np.nan)
    log = simulator.open_log("a.h5")
    summary = log.summary(users=[0], start_s=0.003)
    assert [m["cpu_ms_per_slot"] for m in summary["schemes"].values()] == [12.375, 0.625, None]
    assert "cpu_ms_per_slot_ci95" not in summary["schemes"]["lasso"]
    assert "cpu" not in str(summary["differences"])
    tables, differences = cli("summary", "a.h5", "--notes")[1].split("Paired differences")
    assert " 12.375\n" in tables and " 0.625\n" in tables
    assert "CPU/slot" not in differences and "compares code" in " ".join(differences.split())
    assert "CPU" not in cli("compare", "a.h5", "a.h5")[1]
    assert "<td>0.625</td>" in log._repr_html_()
    verdict = log_page(log._view())["verdict"]
    assert verdict["tables"][-1]["rows"]["fair"][-1] == ("0.625", "", "")
    assert "CPU" not in str([verdict["cards"], verdict["differences"]])


def test_a_sweep_lists_the_processor_time_and_draws_it_on_request(cli):
    out = cli("cell.toml", "-o", "out", "--set", 'sweep={"users.snr_db"=[0, 5]}')[1]
    assert "CPU/slot" in out
    sweep = simulator.open_log("out")
    times = []
    for _, log in sweep.points:
        with h5py.File(log.path) as file:
            times.append(file["schemes/lasso"].attrs["cpu_ms_per_slot"])
    rows = pandas.read_csv("out/summary.csv")
    assert rows[rows.scheme == "lasso"].cpu_ms_per_slot.tolist() == pytest.approx(times)
    assert (
        sweep.plot("cpu_ms_per_slot", ax=Figure().subplots()).lines[0].get_ydata().tolist() == times
    )
    page = sweep_page(sweep, {})
    assert page["points"][0]["tables"][-1]["columns"][-1] == "CPU time per slot (ms)"
    assert "cpu" not in str([page["data"], page["tallies"], list(charts_of(sweep))]).lower()


def test_an_old_log_has_no_processor_time(cli):
    path = next((ROOT / "tests/fixtures/version_2").glob("*.h5"))
    log = simulator.open_log(path)
    assert {m["cpu_ms_per_slot"] for m in log.summary()["schemes"].values()} == {None}
    assert "CPU" not in cli("summary", path)[1] + log._repr_html_()
