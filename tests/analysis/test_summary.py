import numpy as np
import pytest
from scipy import stats

from tests.support import datasets, small


def test_the_summary_matches_plain_numpy(run):
    weights = np.array([1, 2, 0.5, 1, 0, 3])
    log = run(small({"run.drops": 4, "users.weights": weights}))
    data, figures = datasets(log), log.summary()["schemes"]["mrt"]
    rate, leakage = data["schemes/mrt/rate"], data["schemes/mrt/leakage"]
    by_drop = rate.mean(axis=1)
    throughput = by_drop @ weights / 3
    expected = {
        "average_throughput": throughput.mean(),
        "average_throughput_ci95": stats.t.interval(
            0.95, 3, throughput.mean(), stats.sem(throughput)
        ),
        "leakage_total": leakage.sum(axis=2).mean(),
        "leakage_per_user": leakage[~data["schemes/mrt/selected"]].mean(),
        "user_rate": by_drop.mean(axis=0),
        "jain": np.mean(by_drop.sum(axis=1) ** 2 / (6 * (by_drop**2).sum(axis=1))),
        "geometric_mean_rate": stats.gmean(by_drop, axis=1).mean(),
        "net_throughput_bps": rate.sum(axis=2).mean() * 20e6 * 3 / 4,
    }
    for key, value in expected.items():
        assert figures[key] == pytest.approx(value), key


def test_repeating_each_slot_does_not_narrow_the_interval(run):
    once, tenfold = (
        run(small({"run.intervals": 64, "frame.downlink_slots": n})).summary()["schemes"]["lasso"]
        for n in (1, 10)
    )
    assert tenfold["average_throughput_ci95"] == pytest.approx(once["average_throughput_ci95"])


def test_one_interval_is_too_little_for_a_confidence_interval(run):
    summary = run(small({"run.intervals": 1})).summary()
    assert summary["schemes"]["mrt"]["average_throughput_ci95"] is None
