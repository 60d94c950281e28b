"""The report's file and its words. test_report_browser.py opens it."""

import base64
import html
import json
import re
import tomllib
from unittest.mock import Mock

import h5py
import numpy as np
import pytest

import simulator
from simulator.analysis.plots import view
from simulator.analysis.report import timeline, write_report
from simulator.analysis.report.packing import BUDGET, pack
from simulator.analysis.report.verdict import _card
from simulator.analysis.statistics import users
from simulator.analysis.statistics.confidence import Dependence, Estimate
from simulator.analysis.statistics.metrics import Metrics
from simulator.analysis.statistics.series import distribution
from simulator.analysis.wording import cell
from simulator.errors import InputError
from tests.joint.test_joint_transmission import JOINT, NETWORK
from tests.support import BUSY, assert_same_results, datasets, small

MRT = {"mrt": {"type": "mrt", "select": 3}}


def read(result):
    """The page up to its scripts, and its data."""
    page = write_report(result).read_text("utf-8")
    body, data = re.search(r'(.*?)<script [^>]*id="data">(.*?)</script>', page, re.S).groups()
    return body, json.loads(data)


def unpack(packed):
    codes = np.frombuffer(base64.b64decode(packed["codes"]), "<u2")
    return np.append([np.nan, 0], np.geomspace(packed["least"], packed["most"], 65534))[codes]


def unfinish(path, intervals):
    with h5py.File(path, "r+") as file:
        file.attrs["status"] = "interrupted"
        file["intervals_done"][:] = intervals


def test_packing_keeps_four_digits_and_tells_zero_from_none():
    values = np.append(10 ** np.random.default_rng(0).uniform(-15, -3, 1000), [0, np.nan])
    np.testing.assert_allclose(unpack(pack(values)), values, rtol=2.2e-4)


def test_thinned_series_keep_each_users_extremes(run, monkeypatch):
    monkeypatch.setattr(timeline, "_MOST_SPANS", 5)
    log = run(small(BUSY | {"run.intervals": 40}, schemes=MRT))
    (shown,), logged = read(log)[1]["timeline"]["schemes"], datasets(log)
    for name in ("rate", "sinr", "leakage", "queue_bits"):
        values = logged[f"schemes/mrt/{name}"][0].T.reshape(6, 5, 24)
        values = np.ma.masked_array(values, (values == 0) & (name in ("sinr", "leakage")), float)
        for part, of in (("low", values.min), ("mean", values.mean), ("high", values.max)):
            expected = of(axis=2).filled(np.nan).ravel()
            np.testing.assert_allclose(unpack(shown[name][part]), expected, rtol=2e-4)


def test_256_users_and_eight_schemes_with_traffic_take_under_ten_megabytes(run):
    schemes = {f"mrt{n}": {"type": "mrt", "select": n} for n in range(1, 9)}
    spans = BUDGET // (256 * 8 * 15)
    changes = {"users.count": 256, "run.intervals": 2 * spans, "frame.downlink_slots": 1}
    traffic = {"model": "poisson", "packets_per_s": 50}
    log = run(small(changes, schemes=schemes, traffic=traffic, cell={"path_loss": "umi"}))
    assert len(read(log)[1]["timeline"]["edges_s"]) == spans + 1
    assert log.path.with_suffix(".html").stat().st_size < 10e6


def test_the_charts_show_what_numpy_finds(run):
    log = run(small({"run.drops": 3, "run.warmup_intervals": 1}, schemes=MRT))
    charts, logged = read(log)[1]["charts"], datasets(log)
    rate, leakage = (logged[f"schemes/mrt/{name}"][:, 3:] for name in ("rate", "leakage"))
    (point,), (steps,) = charts["tradeoff"]["curves"], charts["rates"]["curves"]
    assert point["x"] + point["y"] == pytest.approx(
        [10 * np.log10(2 * leakage.mean()), 2 * rate.mean()]
    )
    interval = log.summary()["schemes"]["mrt"]["average_throughput_ci95"]
    assert point["y_low"] + point["y_high"] == pytest.approx(interval)
    assert steps["x"][1:] == pytest.approx(np.sort(rate.mean(axis=1), axis=None))
    assert steps["y"] == pytest.approx(np.arange(19) / 18)


def test_a_thinned_distribution_is_exact_at_its_steps_and_keeps_both_ends():
    values = np.random.default_rng(0).random(5000)
    x, y = distribution(values)
    assert (x[1], x[-1]) == (values.min(), values.max())
    np.testing.assert_allclose(y[1:], (values <= x[1:, None]).mean(axis=1))


@pytest.mark.parametrize(
    ("key", "gaps", "leader", "words"),
    [
        ("average_throughput", [0.1, 0.11, 0.09, 0.1], "b", "Ahead of every other"),
        ("relative_leakage_db", [0.1, 0.11, 0.09, 0.1], "a", "Ahead of every other"),
        ("average_throughput", [0.5, -0.4, 0.3, -0.1], "b", "Not told apart from a"),
        ("average_throughput", [0.1], "b", "No interval for the lead over a"),
        ("average_throughput", [0, 0, 0, 0], "", "The same for a, b"),
    ],
)
def test_a_lead_is_called_clear_only_if_the_paired_interval_says_so(key, gaps, leader, words):
    def metrics(drops):
        others = (drops.sum() - drops) / 3 if drops.size > 1 else None
        return Metrics(
            {key: Estimate(drops.mean(), others, Dependence(2, 4, True))}, {}, *[drops] * 4
        )

    drops = np.array([1.0, 5, 9, 3])[: len(gaps)]
    card = _card(key, {"a": metrics(drops), "b": metrics(drops + gaps)}, "W")
    assert (card.scheme, card.sure) == (leader, words.startswith("Ahead"))
    assert card.words.startswith(words)


def test_a_cell_has_the_labels_unit_and_digits_enough_for_its_interval():
    figures = {"delay_mean_s": -0.0123456, "delay_mean_s_ci95": [-0.0123476, -0.0123436]}
    assert cell(figures, "delay_mean_s", "W", True) == ("−12.346", "−12.348 to −12.344", "lower")


def test_sections_without_data_are_left_out(run):
    def sections(scenario):
        return set(re.findall(r'<section id="(.*?)"', read(run(scenario))[0]))

    plain = sections(small({"users.count": 1, "schemes.mrt.select": 1}, schemes=MRT))
    of_users = {"ranking", "one-user", "maps", "disturbance"}
    assert plain == of_users | {"verdict", "rates", "sinr", "scenario"}
    assert sections(small(schemes=MRT)) - plain == {"fairness"}
    assert sections(small(BUSY, schemes=MRT)) - plain == {
        "cell",
        "estimation",
        "error_by_age",
        "delay",
    }


def test_the_causes_and_their_charts_share_one_account(run, monkeypatch):
    log = run(small({"users.gain_db": [-30, 0, 0, 0, 0, 0], "run.intervals": 40}, schemes=MRT))
    counted = Mock(wraps=users.account)
    for module in (users, view):
        monkeypatch.setattr(module, "account", counted)
    assert read(log)[1]["ranking"]["schemes"][0]["causes"][0] == "weak signal"
    assert counted.call_count == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_sweep_with_joint_transmission_does_not_rank_leakage(run):
    schemes = {"mrt": {"type": "mrt", "select": 1}, "jt": JOINT}
    scenario = NETWORK | {"run": {"intervals": 2}, "schemes": schemes, "sweep": {"seed": [1, 2]}}
    body, _ = read(run(scenario, workers=1))
    assert 'id="chart-relative_leakage_db"' in body
    assert "<h3>relative leakage" not in body and 'id="tradeoff"' not in body


def test_a_scheme_that_serves_everyone_does_not_win_on_leakage(run):
    body, _ = read(run(small(schemes=MRT | {"all": {"type": "mrt", "select": 6}})))
    assert re.search(r"relative leakage</h3>\s*<p[^\n]*</i>(\w+)", body)[1] == "mrt"
    assert "no leakage to show or rank for all:" in body


def test_an_unfinished_log_says_so_and_names_the_drop_shown(run):
    log = run(small({"run.drops": 2, "run.warmup_intervals": 2}, schemes=MRT))
    assert "unfinished" not in read(log)[0]
    unfinish(log.path, [0, 4])
    body, _ = read(log)
    assert "unfinished (interrupted)" in body and "12 of 36 slots" in body
    assert "drop 1 only" in body and 'id="verdict"' in body
    unfinish(log.path, [1, 0])
    assert "no verdict yet" in read(log)[0]
    unfinish(log.path, 0)
    with pytest.raises(InputError, match="unfinished"):
        write_report(log)


def test_a_sweep_shows_its_summaries_and_says_what_is_missing(tmp_path):
    scenario = small({"run.drops": 2}, schemes=MRT, sweep={"base_station.antennas": [8, 4, 16]})
    sweep = simulator.run(scenario, output=tmp_path / "v1.2", workers=1)
    assert write_report(sweep) == tmp_path / "v1.2.html"
    body, data = read(sweep)
    (line,) = data["axes"][0]["views"][0]["charts"]["sum_rate"]["curves"]
    rates = [6 * datasets(log)["schemes/mrt/rate"].mean() for _, log in sweep.points]
    assert line["x"] == [4, 8, 16] and line["y"] == pytest.approx([rates[n] for n in (1, 0, 2)])
    assert "unfinished" not in body
    unfinish(sweep.path / "point_001.h5", [6, 2])
    (sweep.path / "point_002.h5").unlink()
    body, _ = read(sweep)
    assert "Complete points: 1 of 3" in body and "Missing: 1" in body
    assert body.count("<mark>unfinished") == 1


@pytest.mark.parametrize(
    "lines",
    [
        {"users.count": [4, 6], "schemes.*.select": [1, 2]},
        {"users.count, base_station.antennas": [[4, 8], [6, 4]], "users.snr_db": [0, 5]},
        {"seed": [3], "schemes.mrt.type": ["zf", "group_lasso"]},
    ],
)
def test_a_sweeps_scenario_has_its_lines_and_gives_the_same_logs(run, lines):
    """The pilots' length follows the number of users, and a scheme's defaults follow its type."""
    sweep = run(small({"run.intervals": 2}, schemes=MRT, sweep=lines), workers=1)
    shown = tomllib.loads(html.unescape(re.search(r"<pre.*?>(.*)</pre>", read(sweep)[0], re.S)[1]))
    assert shown["sweep"] == lines
    assert_same_results(sweep, run(shown, workers=1))


def test_a_sweeps_verdict_names_the_points_at_which_a_scheme_is_ahead(run):
    """Zero forcing beats MRT where interference limits the rate, and loses where noise does."""
    keys = {"users.snr_db": [-20, 30], "base_station.antennas": [4, 5]}
    schemes = MRT | {"zf": {"type": "zf", "select": 3}}
    body, _ = read(run(small({"run.drops": 8}, schemes=schemes, sweep=keys), workers=1))
    assert re.findall(r"<summary>(.*?)</summary><ul><li>(.*?)</li></ul>", body)[:2] == [
        ("higher at 2 of 4 points", "SNR = 30 dB; number of antennas = 4, 5"),
        ("lower at 2 of 4 points", "SNR = -20 dB; number of antennas = 4, 5"),
    ]


def test_a_report_replaces_only_a_report(run, tmp_path):
    log = run(small(schemes=MRT))
    notes = tmp_path / "notes.html"
    notes.write_text("<!doctype html>my notes")
    for path in (notes, log.path, tmp_path):
        with pytest.raises(InputError, match=r"is no report|a report is a web page"):
            write_report(log, path)
    with pytest.raises(InputError, match="cannot be written"):
        write_report(log, notes / "page.html")
    assert notes.read_text() == "<!doctype html>my notes"
    assert write_report(log) == write_report(log)
