"""Thinned series against plain NumPy on the whole arrays."""

import numpy as np
import pytest

from simulator.analysis.statistics import selection, series
from simulator.analysis.statistics.selection import EVERYTHING, Groups, Scope
from simulator.log import reader
from tests.support import datasets, small


@pytest.fixture
def log(run, monkeypatch):
    monkeypatch.setattr(selection, "_PIECE_VALUES", 11 * 6)
    changes = {"run.intervals": 41, "run.drops": 2, "run.warmup_intervals": 5}
    return reader.LogReader(run(small(changes | {"pilots.estimator": "ls"})).path)


@pytest.mark.parametrize("dataset", ["rate", "sinr", "leakage"])
@pytest.mark.parametrize("most", [1, 9, 70, 1000])
def test_thinning_keeps_each_spans_extremes_and_mean(log, dataset, most):
    whole, spans = datasets(log)[f"schemes/lasso/{dataset}"][0], series.Spans.of(log, most)
    found = series.envelope(log, "lasso", dataset, spans)
    parts = np.split(whole, spans.slots[1:-1])
    assert len(parts) <= most
    np.testing.assert_allclose(
        series.means(log, "lasso", dataset, spans), [p.mean(axis=0) for p in parts]
    )
    if dataset != "rate":
        parts = [np.ma.masked_equal(part, 0) for part in parts]
    for ours, method in ((found.low, "min"), (found.mean, "mean"), (found.high, "max")):
        expected = [np.ma.filled(getattr(part, method)(axis=0), np.nan) for part in parts]
        np.testing.assert_allclose(ours, expected, rtol=1e-14)


def test_fairness_by_window_is_jains_index_of_each_window(log):
    rate = datasets(log)["schemes/lasso/rate"][:, 15:]
    seconds, index = series.fairness_by_window(
        log, "lasso", Groups.of(EVERYTHING, log), np.arange(6)
    )
    np.testing.assert_allclose(seconds, 2 ** np.arange(7) * 2e-3 / 3)
    for level, found in enumerate(index):
        width = 2**level
        sums = rate[:, : 108 // width * width].reshape(2, -1, width, 6).sum(axis=2)
        assert found == pytest.approx(np.mean(sums.sum(axis=2) ** 2 / (6 * (sums**2).sum(axis=2))))


def test_a_span_is_drawn_at_its_middle_and_a_short_rest_joins_the_last(log):
    """Nine slots are three intervals of 2 ms, whose first slot begins after 0.5 ms of pilots."""
    spans = series.Spans.of_width(log, 9, Groups.of(Scope(0, 0.02, drop=0), log))
    assert spans.slots.tolist() == [0, 9, 18, 30]
    assert 1000 * spans.centres_s == pytest.approx([3.5, 9.5, 16.25])
