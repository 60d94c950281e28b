"""The time to trigger against a plain timer, and the count of handovers against the log."""

import numpy as np
import pytest

from simulator.analysis.statistics import selection
from simulator.engine.assembly import make_users
from simulator.scenario.resolve import resolve
from tests.network.test_gains import MRT, SECTORS, geometry
from tests.support import datasets, small

BUSY = small(
    {"users.speed_kmh": 200, "run.intervals": 30, "run.warmup_intervals": 5},
    network={"layout": "square", "sites": 4, "site_distance_m": 40, "handover_db": 0},
    frame={"slot_ms": 10},
    schemes=MRT,
)
#: Each user walks 1.7 m in 2 s.
WALKERS = {
    "seed": 1,
    "run": {"intervals": 400},
    "frame": {"slot_ms": 2.5, "pilot_symbols_per_slot": 840},
    "carrier": {"frequency_ghz": 4},
    "network": {"sites": 7, "sectors": 3},
    "cell": {"path_loss": "uma", "indoor_share": 0.8, "high_loss_share": 0.2},
    "base_station": {"antennas": 1, "element": "3gpp", "elements_per_port": 4, "downtilt_deg": 12},
    "users": {"per_cell": 10, "speed_kmh": 3},
    "schemes": MRT,
}


@pytest.mark.parametrize(("trigger_ms", "sightings"), [(1, 2), (300, 4), (301, 5), (800, 9)])
def test_a_cell_must_lead_at_every_step_of_the_time_to_trigger(trigger_ms, sightings):
    keys = SECTORS | {"network.time_to_trigger_ms": trigger_ms, "cell.path_loss": "umi"}
    found = geometry(keys, count=40, speed_kmh=72)
    history = [[] for _ in range(40)]  # the cells that led, at each step since the last change
    changes = 0
    for _ in range(40):
        expected = found.now.serving.copy()
        found.move(0.1)
        for user, gain in enumerate(found.now.gain.T):
            history[user].append(set(np.flatnonzero(gain > 10**0.3 * gain[expected[user]])))
            steady = set.intersection(*history[user][-sightings:])
            if steady and len(history[user]) >= sightings:
                expected[user] = max(steady, key=gain.__getitem__)
                history[user].clear()
                changes += 1
        np.testing.assert_array_equal(found.now.serving, expected)
    assert changes > 10


@pytest.mark.parametrize("drops", [1, 3])
def test_the_summary_counts_the_changes_of_the_serving_cell(run, monkeypatch, drops):
    monkeypatch.setattr(selection, "_PIECE_VALUES", 42)  # seven intervals at a time
    log = run(BUSY | {"run": BUSY["run"] | {"drops": drops}})
    changes = np.diff(datasets(log)["serving_cell"], axis=1)[:, 4:] != 0
    for users in ([0, 1, 2, 3, 4, 5], [1, 4]):
        found = log.summary(users=users)["schemes"]["mrt"]["handovers_per_user_s"]
        assert found == pytest.approx(changes[..., users].mean() / 0.02) and found > 0


def test_only_a_network_with_movement_has_the_count(run):
    for scenario in (BUSY | {"users": {"count": 6}}, small({"users.speed_kmh": 3}, schemes=MRT)):
        assert "handovers_per_user_s" not in run(scenario).summary()["schemes"]["mrt"]


def test_the_summary_has_the_walkers_93_handovers(run):
    found = run(WALKERS).summary()["schemes"]["mrt"]
    assert found["handovers_per_user_s"] == pytest.approx(93 / 210 / 2)


def test_a_time_to_trigger_calms_the_walkers():
    changes = {0: 0, 320: 0}
    for trigger_ms in changes:
        network = WALKERS["network"] | {"time_to_trigger_ms": trigger_ms}
        found = make_users(resolve(WALKERS | {"network": network}), 0, None).geometry
        for _ in range(50):
            before = found.now.serving
            found.move(0.04)
            changes[trigger_ms] += np.count_nonzero(found.now.serving != before)
    assert 0 < changes[320] < 0.7 * changes[0]
