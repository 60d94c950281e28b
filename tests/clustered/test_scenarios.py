"""The clustered models as a user meets them: in whole runs, refusals and warnings."""

import numpy as np
import pytest

from simulator import InputError
from simulator.engine.inputs import Inputs
from simulator.study.execution.state import pack, unpack
from simulator.study.plan import make_plan
from simulator.study.warnings import scenario_warnings
from tests.clustered.drops import NETWORK, PANEL, URBAN, scenario
from tests.support import assert_same_data, datasets, make_drop

CDL = {"channel.model": "cdl"}
LISTENERS = {"eavesdroppers.count": 2}
RUNS = {
    "lone cell": URBAN | LISTENERS | {"cell.indoor_share": 0.5, "base_station.antennas": 1},
    "one user": URBAN | PANEL | {"users.count": 1, "channel.doppler_hz": 40},
    "network": URBAN | NETWORK | PANEL | LISTENERS | {"users.speed_kmh": 20, "users.count": 12},
    "nearest": URBAN | {"network.attachment": "nearest", "users.per_cell": 1, "users.count": 7},
    "delay line without places": CDL | LISTENERS | {"channel.profile": "e", "users.speed_kmh": 3},
    "listeners without places": CDL | NETWORK | PANEL | LISTENERS | {"eavesdroppers.gain_db": -90},
}
RUNS["listeners without places"]["cell.path_loss"] = "uma"


@pytest.mark.parametrize("name", RUNS)
def test_chunks_and_checkpoints_change_no_bit(name):
    keys = RUNS[name] | {"carrier.subbands": 2, "pilots.estimator": "mmse", "log.arrays": True}
    whole, parts = make_drop(scenario(keys)), make_drop(scenario(keys))
    inputs, chunks = Inputs(), []
    for _ in range(6):
        chunks.append(parts.advance(1).data)
        parts = unpack(pack(parts, inputs), parts.scenario, inputs)
    data = whole.advance(6).data
    for key in ("channel", "estimate", "schemes/mrt/rate"):
        assert np.isfinite(data[key]).all()
        assert np.array_equal(data[key], np.concatenate([chunk[key] for chunk in chunks])), key


def test_workers_change_no_bit(run, two_workers):
    keys = scenario(RUNS["network"] | {"run.drops": 3, "carrier.subbands": 2})
    assert_same_data(run(keys), run(keys, scheduler=two_workers))


def test_the_logged_gain_is_the_mean_power_and_decides_the_cell(run):
    """At such a Doppler shift, 600 slots are nearly independent draws."""
    keys = URBAN | NETWORK | PANEL | {"channel.doppler_hz": 3000, "log.arrays": True}
    keys |= {"run.intervals": 200, "users.per_cell": 2, "users.count": 12}
    data = datasets(run(scenario(keys)))
    gain, serving = data["link_gain"][0], data["serving_cell"][0, 0]
    ratio = np.mean(abs(data["channel"][0]) ** 2, axis=(0, 2)) / gain
    assert ratio == pytest.approx(1, abs=0.25) and ratio.mean() == pytest.approx(1, abs=0.03)
    assert np.array_equal(serving, gain.argmax(axis=0)) and (np.bincount(serving) == 2).all()
    assert data["gain"][0, 0] == pytest.approx(gain.max(axis=0), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"channel.model": "tr38901"}, "takes its tables from cell.path_loss"),
        (URBAN | {"cell.path_loss": "log_distance"}, "takes its tables from cell.path_loss"),
        (URBAN | {"channel.delay_spread_ns": 30}, "channel.delay_spread_ns has no effect"),
        (URBAN | {"channel.rician_k_db": 3}, "channel.rician_k_db has no effect"),
        (URBAN | {"channel.profile": "A"}, "channel.profile has no effect"),
        (URBAN | LISTENERS | {"eavesdroppers.gain_db": 0}, "eavesdroppers.gain_db leaves them"),
        (CDL | {"channel.rician_k_db": 3}, "channel.rician_k_db has no effect"),
        (CDL | {"channel.profile": "F"}, "channel.profile"),
        (CDL | {"base_station.polarisations": 3}, "base_station.polarisations"),
        (URBAN | PANEL | {"base_station.antennas": 6}, "polarisations = 2, but a row has 3"),
        ({"base_station.polarisations": 2}, "needs a channel with polarised rays"),
    ],
)
def test_what_cannot_work_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        make_plan(scenario(changes))


def test_a_drop_that_outlasts_its_rays_is_warned_of():
    """An interval is four slots of 0.5 ms, or 2 cm at 36 km/h. So 350 intervals are 7 m."""

    def warning(intervals):
        keys = URBAN | {"users.speed_kmh": 36, "run.intervals": intervals}
        (point,) = make_plan(scenario(keys)).points
        return dict(scenario_warnings(point.scenario, point.inputs)).get("long drop")

    assert warning(349) is None
    assert "moves 20.0 m" in warning(1000) and "run.intervals to 350," in warning(1000)


def test_one_fast_user_is_enough_for_that_warning():
    keys = URBAN | {"users.speed_kmh": [0] * 10 + [36], "run.intervals": 1000}
    assert any("moves 20.0 m" in text for text in make_plan(scenario(keys)).warnings)
