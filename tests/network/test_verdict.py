"""The arithmetic of tools/verdict.py, from which the manual's claims on coordination come."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from tools import verdict


def test_a_gain_has_the_confidence_interval_of_the_paired_t_test():
    baseline = np.array([10.0, 20.0, 40.0, 15.0])
    scheme = np.array([12.0, 23.0, 50.0, 17.0])
    found = {"rzf": {"rate": baseline}, "joint": {"rate": scheme}}
    *_, gain = verdict.rows(found, [("joint", "rzf")])
    expected = stats.ttest_rel(np.log(scheme), np.log(baseline)).confidence_interval()
    assert gain[:4] == ["joint", "rzf", "rate", 4]
    np.testing.assert_allclose(gain[5:], np.exp(expected) - 1)


def test_coarse_feedback_has_the_error_that_it_states():
    gain = np.array([1.0, 1e-9])
    energy = np.array([4.0, 9.0])
    channel = np.sqrt(gain) * np.ones((10_000, 1))
    pilots = SimpleNamespace(received=np.sqrt(energy) * channel, energy=energy, gain=gain)
    vars(pilots).update(contamination=0, noise=0, interval=3, users=np.arange(2))
    estimator = verdict.CoarseFeedback()
    error = np.mean(abs(estimator.estimate(pilots) - channel) ** 2, axis=0)
    assert error / gain == pytest.approx(0.1, rel=0.04)  # four standard errors
    assert estimator.error_variance(pilots) / gain == pytest.approx(0.1)
