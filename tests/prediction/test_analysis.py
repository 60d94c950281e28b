"""What the analysis and `check` say of a run with a predictor."""

import re
import tracemalloc

import numpy as np
import pytest
import tomli_w
from scipy.special import j0

from simulator.analysis.compare import compare
from simulator.analysis.plots.log_charts import LogCharts, log_charts
from simulator.study.capacity import working_memory
from tests.prediction.probe import AGES_S, HISTORY, cell, clarke, decibels, doppler_hz
from tests.prediction.test_error import on_file, tones
from tests.support import datasets, joined_chunks, make_drop, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SETTLED = {"run.warmup_intervals": HISTORY}


@pytest.mark.parametrize("estimator", ["ls", "mmse"])
def test_the_account_keeps_what_the_prediction_knows(run, estimator):
    speeds = [120, 45, 3, 3, 3]
    changes = {"users": {"count": 5, "speed_kmh": speeds, "snr_db": 0}, "run.intervals": 300}
    changes |= {"base_station.antennas": 32, "pilots.estimator": estimator, "pilots.power": 0.08}
    scenario = cell(SETTLED | changes)
    scenario["schemes"] = {"mrt": {"type": "mrt", "select": 1, "selection": "random"}}
    log = run(scenario)
    found = log._view().accounts["mrt"]
    known = np.array([1 - clarke(speed, 0.25)[1].mean() for speed in speeds])
    assert found.estimate * found.freshness == pytest.approx((1 + 31 * known) / 32, rel=0.12)
    assert found.freshness.max() <= 1
    assert log.summary(window_slots=1)["schemes"]["mrt"]["user_cause"][0] == "outdated estimate"


def test_the_account_does_not_blame_the_nulls_for_what_a_predictor_misses(run):
    scenario = cell(SETTLED | {"users.speed_kmh": 120, "run.intervals": 200})
    scenario["schemes"] = {"zf": {"type": "zf", "select": 4}}
    found = run(scenario)._view().accounts["zf"]
    known = 1 - clarke(120, 0.01)[1].mean()
    assert np.mean(found.estimate * found.freshness) == pytest.approx((1 + 15 * known) / 16, 0.1)


@pytest.mark.parametrize("predictor", ["none", "wiener"])
def test_the_figure_of_the_error_follows_clarkes_law(run, predictor):
    changes = {"run.drops": 2, "carrier.subbands": 4, "users.speed_kmh": [3, 30, 30, 45]}
    log = run(cell(SETTLED | changes, predictor), workers=1)
    high, median, low = (c.columns for c in LogCharts(log._view()).error_by_age().curves)
    held = 0.01 + 2 - 2 * j0(2 * np.pi * doppler_hz(30) * AGES_S)
    expected = held if predictor == "none" else clarke(30, 0.01)[1]
    assert median["x"] == pytest.approx(1000 * AGES_S)
    assert median["y"] == pytest.approx(decibels(expected), abs=0.3)
    assert (low["y"] < median["y"]).all() and (median["y"] < high["y"]).all()
    assert "error_by_age" in dict(log_charts(log._view()))


def test_the_figure_needs_ageing_and_counts_a_files_ages_from_its_first_sample(run):
    assert LogCharts(run(small())._view()).error_by_age() is None
    log = run(on_file("autoregressive"), channel=tones(50) * [1, 0, 1, 1])
    for curve in LogCharts(log._view()).error_by_age().curves:
        assert curve.columns["x"] == pytest.approx([0.5, 1, 1.5, 2])
        assert np.isfinite(curve.columns["y"]).all()


def test_runs_with_and_without_a_predictor_are_paired(run):
    changes = {"run.drops": 4, "run.intervals": 12, "log.arrays": True}
    logs = [run(cell(changes, predictor), workers=1) for predictor in ("none", "wiener")]
    held, predicted = map(datasets, logs)
    for name in ("channel", "estimate"):
        np.testing.assert_array_equal(held[name], predicted[name])
    (found,) = compare(logs)["comparisons"]
    assert found["method"] == "paired"
    assert list(found["scenario"]) == ["pilots.predictor"]
    gains = (predicted["schemes/rzf/rate"] - held["schemes/rzf/rate"]).sum(axis=2).mean(axis=1)
    margin = 3.1824 * gains.std(ddof=1) / 2  # Student's t, of four drops
    ends = found["schemes"][0]["figures"]["sum_rate"]["difference_ci95"]
    assert ends == pytest.approx([gains.mean() - margin, gains.mean() + margin], rel=1e-4)


@pytest.mark.parametrize(
    ("predictor", "speed", "noted", "warned"),
    [
        ("none", 31, False, False),  # J0² is 1/2 in the last slot at 31.6 km/h
        ("none", 32, True, False),
        ("none", 120, True, False),
        ("wiener", 49, False, False),
        ("wiener", 50, True, False),
        ("wiener", 61, True, False),  # two pilot phases in a Doppler cycle are 61.7 km/h
        ("autoregressive", 62, True, True),
    ],
)
def test_check_tells_of_seldom_pilots_and_its_cure_works(cli, predictor, speed, noted, warned):
    with open("fast.toml", "wb") as file:
        tomli_w.dump(cell({"users.speed_kmh": [3, speed, 0, 3]}, predictor), file)
    _, out, error = cli("check", "fast.toml")
    assert ("too seldom" in out, "too seldom" in error) == (noted, warned)
    assert ("set pilots.predictor" in out) == (speed == 32)
    if noted:
        slots = int(re.search(r"frame.downlink_slots to (\d+)", out)[1])
        for count in (slots, slots + 1):
            out = cli("check", "fast.toml", "--set", f"frame.downlink_slots={count}")[1]
            assert ("too seldom" in out) == (count > slots)


def test_with_a_pattern_the_cure_is_to_sound_more_often(cli):
    """At 20 km/h, 0.4 of a Doppler cycle are 6.2 ms, and a pattern takes 2.5 ms."""
    frame = {"pattern": "DDDSU", "sounding_period": 4}
    with open("fast.toml", "wb") as file:
        tomli_w.dump(cell({"users.speed_kmh": 20}) | {"frame": frame}, file)
    assert "Lower frame.sounding_period to 2." in cli("check", "fast.toml")[1]


@pytest.mark.parametrize(
    "changes",
    [
        {"pilots.predictor": "wiener"},
        {"pilots.predictor": "autoregressive"},
        {"network": {"layout": "square", "sites": 4}, "schemes.rzf.type": "slnr"},
    ],
    ids=["wiener", "autoregressive", "neighbours"],
)
def test_the_memory_estimate_holds_the_history(changes):
    keys = {"pilots.history": 32, "run.intervals": 34, "base_station.antennas": 64}
    scenario = cell(keys | {"users.count": 4, "carrier.subbands": 16, "channel.model": "cdl"})
    scenario = small(changes, **scenario)
    if "network" in changes:
        scenario["schemes"]["rzf"]["coordination"] = "neighbours"
    drop = make_drop(scenario)
    drop.advance(32)
    tracemalloc.start()
    joined_chunks(drop, [1])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    estimate = sum(working_memory(drop.scenario).values())
    assert 0.7 * peak < estimate < 2 * peak
