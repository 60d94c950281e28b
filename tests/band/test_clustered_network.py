"""Sub-bands of a clustered channel in a network under traffic, as a user would run them."""

import numpy as np
import pytest

import simulator
from simulator.study.execution import jobs
from tests.study.test_resume import interrupt
from tests.support import assert_same_data, datasets, small

SECTORS = {
    "network": {"sites_m": [[0, 0], [150, 40]], "sectors": 3},
    "cell": {"path_loss": "umi", "radius_m": 80},
    "base_station": {"antennas": 8, "polarisations": 2, "element": "3gpp", "power_dbm": 33},
    "users": {"per_cell": 3, "speed_kmh": 10},
    "carrier.subbands": 4,
    "channel.model": "tr38901",
    "pilots": {"estimator": "ls", "power_dbm": 23, "reuse": 6},
    "traffic": {"model": "poisson", "packets_per_s": 800, "deadline_ms": 4},
    "link.model": "nr",
}
FAIR = {"s": {"type": "group_lasso", "select": 2, "fairness": "mlwdf"}}


def test_bits_are_conserved_and_first_attempts_settle_at_their_target(run):
    """No loop can steer a user who mostly sits at an end of the MCS table."""
    changes = SECTORS | {"run.intervals": 150, "link.bler_target": 0.2}
    data = datasets(run(small(changes, schemes=FAIR)))
    own = {name.split("/")[-1]: values[0] for name, values in data.items() if "/s/" in name}
    balance = own["offered_bits"] - own["delivered_bits"] - own["dropped_bits"]
    assert own["dropped_bits"].any() and len(np.unique(own["band_share"])) == 5
    np.testing.assert_array_equal(balance.cumsum(axis=0), own["queue_bits"])
    first, failed, mcs = (own[name][150:] for name in ("first_attempt", "block_error", "mcs"))
    steered = (first & np.isin(mcs, (0, 28))).sum(axis=0) < first.sum(axis=0) / 2
    assert steered.sum() >= 12
    assert failed[first & steered].mean() == pytest.approx(0.2, abs=0.02)


def test_a_resume_within_a_window_of_the_channel_and_workers_change_no_bit(
    run, tmp_path, monkeypatch, two_workers
):
    changes = SECTORS | {"run.drops": 2, "log.arrays": True, "pilots.reuse": 3}
    scenario = small(changes, schemes=FAIR)
    whole, path = run(scenario, scheduler=two_workers), tmp_path / "resumed.h5"
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    seen = interrupt(monkeypatch, scenario, path, 9)
    assert_same_data(whole, simulator.run(scenario, path, resume=True, workers=1))
    assert len(seen) == 12 + 1
