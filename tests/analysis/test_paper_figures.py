"""`log.plot` and `sweep.plot`: what the axes hold, and how they look."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import simulator
from simulator.analysis.plots.pictures import charts_of
from simulator.analysis.report import write_report
from tests.support import BUSY, datasets, small

MRT = {"mrt": {"type": "mrt", "select": 3}}


@pytest.fixture(autouse=True)
def no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize(("antennas", "scale"), [([4, 8, 16], "log"), ([3, 23, 43], "linear")])
def test_a_sweeps_axes_have_words_and_fitting_scales(run, antennas, scale):
    keys = {"base_station.antennas": antennas}
    sweep = run(
        small(
            {"schemes.mrt.label": "_MRT $5"}, schemes=MRT, traffic={"model": "poisson"}, sweep=keys
        )
    )
    ax = sweep.plot("sum_rate", by="base_station.antennas")
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("number of antennas", "sum rate (bit/s/Hz)")
    assert (ax.get_xscale(), ax.get_yscale(), legend(ax)) == (scale, "linear", [r"_MRT \$5"])
    rates = [6 * datasets(log)["schemes/mrt/rate"].mean() for _, log in sweep.points]
    assert ax.lines[0].get_ydata() == pytest.approx(rates)
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.count_contains(box.corners()) == 4
    assert not ax.transData.transform_path(ax.lines[0].get_path()).intersects_bbox(box, False)
    assert sweep.plot("delay_p95_s").get_yscale() == "log"
    for arguments in (["sumrate"], ["sum_rate", "seed"]):
        with pytest.raises(simulator.InputError, match=r"sum_rate|base_station.antennas"):
            sweep.plot(*arguments)


def test_the_users_style_and_axes_are_kept(run):
    log, before = run(small(schemes=MRT)), dict(matplotlib.rcParams)
    assert log.plot("sinr").xaxis.label.get_size() == 7.5 and dict(matplotlib.rcParams) == before
    cycle = matplotlib.cycler(color=["red"])
    with matplotlib.rc_context(
        {"font.size": 12, "figure.figsize": (5, 4), "axes.prop_cycle": cycle}
    ):
        ax = log.plot("sinr")
    assert (ax.xaxis.label.get_size(), ax.figure.get_figwidth()) == (12, 5)
    assert ax.lines[0].get_color() == "red"
    for name, own in zip(("user_rates", "selection"), pyplot.subplots(2)[1], strict=True):
        assert log.plot(name, own) is own and own.has_data()


def test_the_figures_show_the_chosen_part(run):
    log = run(small({"run.drops": 2, "run.intervals": 12}))
    part = {
        "users": [4, 0, 2],
        "drop": 1,
        "schemes": ["mrt", "fair"],
        "start_s": 0.004,
        "stop_s": 0.02,
    }
    charts, data = charts_of(log, **part, window_slots=5), datasets(log)
    rate, sinr, served = (data[f"schemes/fair/{n}"][1, 6:30] for n in ("rate", "sinr", "selected"))
    means = np.array([each.mean(axis=0) for each in np.split(rate, range(5, 24, 5))])
    assert charts["user_rate"].curves[1].columns["y"] == pytest.approx(means[:, 4])
    users = charts["rate_over_time"].users
    assert (np.diff(data["schemes/mrt/rate"][1, 6:30, users].mean(axis=1)) < 0).all()
    np.testing.assert_allclose(charts["rate_over_time"].values["fair"], means[:, users])
    ticks = log.plot("rate_over_time", **part).get_yticklabels()
    assert [int(tick.get_text()) for tick in ticks] == users.tolist()
    both = [
        [np.mean(served[:, j] & served[:, k]) if j != k else np.nan for j in (4, 0, 2)]
        for k in (4, 0, 2)
    ]
    np.testing.assert_allclose(charts["together"].values["fair"], both)
    levels, curve = np.ma.log10(sinr[:, users]).compressed() * 10, charts["sinr"].curves[1].columns
    assert curve["y"] == pytest.approx([np.mean(levels < level) for level in curve["x"]])


@pytest.mark.parametrize("rows", [1, 2])
def test_zero_forcing_puts_its_nulls_on_the_other_users_directions(run, rows):
    degrees = np.array([20, -35, 50])
    places = (80 * np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]).T).tolist()
    cell = {"positions_m": places, "base_station_height_m": 1.5}
    changes = {
        "users.count": 3,
        "channel.rician_k_db": 60,
        "log.arrays": True,
        "base_station.rows": rows,
    }
    log = run(small(changes, cell=cell, schemes={"zf": {"type": "zf", "select": 3}}))
    pattern, own, others = (curve.columns for curve in charts_of(log, users=[0])["beam"].curves)
    assert [*own["x"], *others["x"]] == pytest.approx(degrees, abs=0.3)
    h, v = (datasets(log)[name][0, 0, :, 0] for name in ("channel", "schemes/zf/precoder"))
    gain = 10 * np.log10(8 * abs(h @ v) ** 2 / np.vdot(h, h).real / np.vdot(v, v).real)
    line = np.interp(degrees, pattern["x"], pattern["y"])
    assert [own["y"][0], line[0]] == pytest.approx([gain, gain], abs=0.05)
    assert max(*others["y"], *line[1:]) < -30


def test_leakage_is_left_out_where_everyone_is_served(run, cli):
    log = run(small({"schemes.mrt.select": 6}, schemes=MRT))
    assert not charts_of(log).keys() & {"leakage", "rate_and_leakage", "selection", "together"}
    assert "leakage" not in cli("summary", log.path)[1].lower()
    with pytest.raises(simulator.InputError, match="a scheme that leaks"):
        log.plot("leakage")


def test_exact_nulls_neither_stretch_an_axis_nor_win(run):
    nulling = {"lasso": {"type": "group_lasso", "select": 3, "eta": 100}}
    log = run(small({"base_station.antennas": 32}, schemes=nulling | MRT))
    assert 0 < datasets(log)["schemes/lasso/leakage"].max() < 1e-20
    ax = log.plot("rate_and_leakage")
    assert ax.get_xlim()[0] > -10 and legend(ax) == ["lasso (no leakage)", "mrt"]
    assert log.plot("leakage").get_ylim()[0] > -20
    assert "Least relative leakage" not in write_report(log).read_text("utf-8")


def test_rates_against_leakage_start_at_zero_and_hold_every_bar(run):
    log = run(small({"run.drops": 5}))
    low, high = log.plot("rate_and_leakage").get_ylim()
    chart = charts_of(log)["rate_and_leakage"]
    assert low == 0 and 1 < high / max(curve.columns["y_high"][0] for curve in chart.curves) < 1.2


@pytest.mark.parametrize("name", ["rate_over_time", "user_rate", "map"])
def test_a_rate_that_is_not_delivered_says_so(run, name):
    figure = run(small(BUSY)).plot(name).figure
    assert any("Shannon rate" in ax.get_xlabel() + ax.get_ylabel() for ax in figure.axes)


def test_an_own_scheme_gets_its_label_only_if_it_takes_one(run):
    class Plain(simulator.Scheme):
        def precode(self, slot):
            return np.eye(8, 6) * (np.arange(6) == getattr(self, "user", 0))

    class Labelled(Plain):
        def __init__(self, label):
            self.user = int(label)

    kinds = {"a": (Plain, "5"), "b": (Labelled, "5"), "c": (Labelled, 2)}
    log = run(
        small(schemes={n: {"type": k, "select": 1, "label": v} for n, (k, v) in kinds.items()})
    )
    assert [datasets(log)[f"schemes/{n}/selected"][0, 0].argmax() for n in kinds] == [0, 5, 2]
    assert legend(log.plot("user_rates")) == ["5 (a)", "5 (b)", "c"]
