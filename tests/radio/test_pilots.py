"""Estimation errors against their closed forms."""

import numpy as np
import pytest

from simulator.radio.training.pilots import Uplink
from tests.support import assert_mean, datasets, small

GAIN_DB = np.array([0, -3, 5, -10, 2, -20])
GAIN = 10 ** (GAIN_DB / 10)


def nmse(run, **pilots):
    changes = {"run.intervals": 600, "users.gain_db": GAIN_DB, "frame.downlink_slots": 1}
    pilots = {"power": 0.5, "noise_variance": 2.0} | pilots
    scenario = small(changes, pilots=pilots, schemes={"mrt": {"type": "mrt", "select": 1}})
    return datasets(run(scenario))["estimation_nmse"][0]


def test_ls_error_matches_its_closed_form(run):
    assert_mean(nmse(run, estimator="ls", length=10), 2 / (5 * GAIN))


def test_mmse_error_matches_its_closed_form(run):
    assert_mean(nmse(run, estimator="mmse"), 2 / (3 * GAIN + 2))


def test_mmse_error_on_shared_pilots_matches_its_closed_form(run):
    on_pilot = np.array([GAIN[k % 4 :: 4].sum() for k in range(6)])
    assert_mean(nmse(run, estimator="mmse", length=4), 1 - 2 * GAIN / (2 * on_pilot + 2))


def test_perfect_estimates_have_no_error(run):
    assert not nmse(run, estimator="perfect").any()


def test_logged_error_is_that_of_the_logged_estimate(run):
    data = datasets(run(small({"log.arrays": True, "pilots.estimator": "ls", "users.gain_db": -7})))
    error = np.mean(np.abs(data["estimate"] - data["channel"][:, ::3]) ** 2, axis=2)
    assert data["estimation_nmse"] == pytest.approx(error / data["gain"])


def test_those_who_stay_in_a_crowded_cell_share_its_pilots_evenly():
    """Two of the three on pilot 1 leave, so one of the three on pilot 0 must change."""
    uplink, serving = Uplink(2, 1.0, 1.0, groups=(0, 0)), np.array([0, 1, 0, 1, 0, 0])
    pilot = uplink.after_handover(np.arange(6) % 2, np.zeros(6, int), serving)
    assert [np.bincount(pilot[serving == cell]).tolist() for cell in (0, 1)] == [[2, 2], [1, 1]]


def test_logged_error_is_the_mean_over_the_sub_bands(run):
    keys = {"log.arrays": True, "pilots.estimator": "ls", "carrier.subbands": 3}
    data = datasets(run(small(keys | {"users.gain_db": GAIN_DB})))
    error = np.mean(np.abs(data["estimate"] - data["channel"][:, ::3]) ** 2, axis=(2, 3))
    assert data["estimation_nmse"] == pytest.approx(error / GAIN)
