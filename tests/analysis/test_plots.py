"""Figures, and their data as tables."""

import xml.etree.ElementTree as ElementTree

import matplotlib
import numpy as np
import pytest

from simulator.analysis.export.pgfplots import write_figure_tables
from simulator.analysis.plots import drawing, style
from simulator.analysis.plots.log_charts import log_charts
from simulator.analysis.plots.pictures import plot
from tests.support import BUSY, datasets, small

NAMES = ["=1+1 <img src=x>", "$x^$ and $5", "[red]", "_低泄漏"]
pytestmark = pytest.mark.filterwarnings("ignore:no installed font", "ignore:Glyph")


def table(path):
    return np.genfromtxt(path, names=True, skip_header=1, encoding="utf-8", ndmin=1)


def test_names_stay_text_in_figures_one_column_wide(run, tmp_path):
    log = run(small(schemes={name: {"type": "mrt", "select": 2} for name in NAMES}))
    paths = plot(log, tmp_path / "one", figures=["user_rates"])
    assert {path.suffix for path in paths} == {".png", ".pdf", ".svg"}
    plot(log, tmp_path / "figures", ["svg"])
    for name in ("user_rates", "rate_over_time"):
        picture = ElementTree.parse(tmp_path / f"figures/{name}.svg").getroot()
        assert picture.get("width") == "252pt"
        assert set(NAMES) <= {text.strip() for text in picture.itertext()}


@pytest.mark.parametrize(("users", "schemes"), [(1, 1), (8, 8), (256, 3)])
def test_nothing_is_cut_off(run, users, schemes):
    tables = {
        f"a rather long name of scheme number {n}": {"type": "mrt", "select": 1}
        for n in range(schemes)
    }
    log = run(small(BUSY | {"users.count": users, "run.intervals": 4}, schemes=tables))
    with matplotlib.rc_context(style.style()):
        for name, chart in log_charts(log._view()):
            figure = drawing.draw(chart).figure
            figure.draw_without_rendering()
            box = figure.get_tightbbox()
            assert min(box.x0, box.y0) > -0.01, name
            assert (box.p1 < figure.get_size_inches() + 0.01).all(), name


def test_the_tables_hold_the_logs_numbers(run, tmp_path):
    log = run(small(BUSY | {"run.drops": 1}))
    write_figure_tables(log, tmp_path, window_slots=1)
    data = datasets(log)
    rate, delay = data["schemes/mrt/rate"][0], data["schemes/mrt/packets/delay"]
    over_time = table(tmp_path / "rate_over_time_3.dat")
    np.testing.assert_array_equal(
        over_time["z"], rate.T[over_time["user"][::18].astype(int)].ravel()
    )
    assert (
        np.diff(data["schemes/lasso/rate"][0].mean(0)[over_time["user"][::18].astype(int)]) <= 0
    ).all()
    delivered = data["schemes/mrt/delivered_bits"][0].sum(axis=0) / (6 * log._read().interval_s)
    np.testing.assert_allclose(
        table(tmp_path / "user_rates_3.dat")["x"][1:], np.sort(delivered) / 1e6
    )
    np.testing.assert_allclose(table(tmp_path / "map_3.dat")["z"], rate.mean(axis=0))
    for axis in "xy":
        assert np.array_equal(table(tmp_path / "map_3.dat")[axis], data[f"position_{axis}"][0, -1])
    np.testing.assert_allclose(
        table(tmp_path / "leakage_3.dat")["y"],
        10 * np.log10(1000 * data["schemes/mrt/leakage"][0].sum(axis=1)),
    )
    tail = table(tmp_path / "delay_3.dat")
    np.testing.assert_allclose(tail["y"], [np.mean(1000 * delay >= x) for x in tail["x"]])


def test_a_sweep_shows_each_figure_against_each_key(run, tmp_path):
    keys = {
        "base_station.antennas, users.count": [[8, 8], [4, 4]],
        "pilots.estimator": ["ls", "mmse"],
    }
    sweep = run(small({"run.drops": 3}, sweep=keys))
    write_figure_tables(sweep, tmp_path)
    path = tmp_path / "sum_rate_by_base_station_antennas_1.dat"
    assert path.read_text("utf-8").startswith("# lasso, estimator = ls; x: number of antennas")
    points, found = sweep.summary()["points"], table(path)
    assert found["x"].tolist() == [4, 8]
    assert found["y"].tolist() == [points[n]["schemes"]["lasso"]["sum_rate"] for n in (2, 0)]
    assert found["y_low"][1] == points[0]["schemes"]["lasso"]["sum_rate_ci95"][0]
    names = {path.name for path in plot(sweep, tmp_path / "figures", ["png"])}
    assert "jain_by_pilots_estimator.png" in names and not any("count" in name for name in names)
    assert len(plot(sweep, tmp_path / "others", ["pdf", "svg"], figures=["sum_rate"])) == 4
