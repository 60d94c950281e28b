"""Fairness and link adaptation feed on their own results, and must not run away."""

import numpy as np
import pytest

import simulator
from simulator.link.expectation import lowest_tenth
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.scenario.tables.link import Link
from tests.support import datasets, gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FRAME = {"downlink_slots": 4, "pilot_symbols_per_slot": 168}
OUTAGE = {
    "run": {"intervals": 200},
    "frame": {"downlink_slots": 4},
    "base_station": {"antennas": 8},
    "users": {"count": 4, "snr_db": [10, 10, 10, -30]},
    "link": {"model": "nr"},
}


def rzf(selection, select, **keys):
    return {"type": "rzf", "selection": selection, "select": select, **keys}


def test_a_user_who_cannot_decode_gets_at_most_its_share(run):
    schemes = {"fair": rzf("greedy", 1, fairness="proportional"), "turns": rzf("round_robin", 1)}
    log = run(OUTAGE | {"schemes": schemes})
    assert 0 < datasets(log)["schemes/fair/selected"][0, :, 3].mean() <= 0.25
    delivered = {name: each["delivered_bps"] for name, each in log.summary()["schemes"].items()}
    assert delivered["fair"] >= max(42.7e6, delivered["turns"])


@pytest.mark.parametrize("window", [10, 100])
@pytest.mark.parametrize("rule", ["proportional", "max_weight", "mlwdf"])
def test_its_growing_queue_does_not_hold_up_the_others(run, rule, window):
    """They need about half of the slots. Its reliable packets are never given up."""
    traffic = {"model": "poisson", "packets_per_s": 500, "packet_bits": 12000, "reliable": True}
    schemes = {"s": rzf("greedy", 1, fairness=rule, fairness_window_slots=window)}
    data = datasets(run(OUTAGE | {"schemes": schemes, "traffic": traffic}))
    others_wait = data["schemes/s/queue_bits"][0, :, :3].any(axis=1)
    in_the_way = data["schemes/s/selected"][0, :, 3] & others_wait
    assert in_the_way.mean() < 0.25
    assert np.mean(data["schemes/s/packets/delay"]) < 0.003


def test_a_user_is_served_again_after_a_long_blockage(run, tmp_path):
    H = gaussian(500, 4, 4)
    H[50:300, :, 0] *= 1e-3
    np.save(tmp_path / "h.npy", H)
    channel = {"model": "file", "path": str(tmp_path / "h.npy")}
    channel["axes"] = ["interval", "antenna", "user"]
    schemes = {"s": rzf("strongest", 1, fairness="proportional")}
    data = datasets(run({"channel": channel, "link": {"model": "nr"}, "schemes": schemes}))
    assert data["schemes/s/selected"][0, 400:, 0].mean() == pytest.approx(0.25, abs=0.1)


def test_fairness_delivers_what_round_robin_does_behind_coated_glass(run):
    scenario = {
        "run": {"drops": 6, "intervals": 100, "warmup_intervals": 25},
        "frame": FRAME,
        "cell": {"path_loss": "uma", "radius_m": 290, "indoor_share": 0.8},
        "base_station": {"antennas": 16, "power_dbm": 40},
        "users": {"count": 20},
        "link": {"model": "nr"},
        "schemes": {"fair": rzf("sus", 2, fairness="proportional"), "turns": rzf("round_robin", 2)},
    }
    data = datasets(run(scenario))
    fair, turns = (data[f"schemes/{name}/delivered_bits"][:, 100:] for name in ("fair", "turns"))
    assert (fair.sum(axis=(1, 2)) > 0.97 * turns.sum(axis=(1, 2))).all()


def test_a_link_recovers_at_once_from_a_blockage(run, tmp_path):
    """The top MCS carries 16.5 Mbit in 400 slots."""
    amplitude = np.repeat([1, 0.01, 1], [100, 400, 400])
    np.save(tmp_path / "h.npy", amplitude[:, None, None] * np.ones((4, 1), complex))
    channel = {"model": "file", "path": str(tmp_path / "h.npy")}
    channel["axes"] = ["interval", "antenna", "user"]
    scenario = {"users": {"snr_db": 20}, "link": {"model": "nr"}, "channel": channel}
    data = datasets(run(scenario | {"schemes": {"s": {"type": "mrt", "select": 1}}}))
    assert data["schemes/s/delivered_bits"][0, 500:].sum() == pytest.approx(16.5e6, rel=0.1)


@pytest.mark.parametrize("extreme_db", [-30, 45])
def test_the_offset_stays_where_the_mcs_cannot_follow(extreme_db):
    def mcs_at_10_db(slots_before):
        harq = Harq(Link(model="nr", harq_attempts=1), np.array([False]))
        outcome = np.empty((len(OUTCOME), 1), np.int8)
        for snr_db in [extreme_db] * slots_before + [10]:
            sinr = np.full((1, 1), 10 ** (snr_db / 10))
            grant = Grant(np.ones((1, 1), bool), sinr)
            harq.acknowledge(harq.transmit(grant, 1000, sinr, np.array([0.5]), outcome))
        return outcome[0, 0]

    assert mcs_at_10_db(300) == mcs_at_10_db(0)


def test_a_light_load_of_moving_users_is_served_at_least_as_well_as_a_heavy_one(run):
    scenario = {
        "seed": 1,
        "run": {"intervals": 400, "drops": 2},
        "base_station": {"antennas": 16},
        "users": {"count": 16},
        "frame": FRAME,
        "pilots": {"estimator": "mmse"},
        "channel": {"doppler_hz": 100},
        "link": {"model": "nr"},
        "schemes": {"s": rzf("sus", 4, fairness="max_weight")},
    }
    traffic = {"model": "poisson", "packet_bits": 12000, "queue_limit_packets": 100}
    satisfied = {}
    for load in (20, 300, 400, 500):
        log = run(scenario | {"traffic": traffic | {"packets_per_s": load}})
        satisfied[load] = log.summary()["schemes"]["s"]["satisfied_share"]
    assert satisfied[20] == satisfied[300] == 1
    assert satisfied[400] >= 0.9 > satisfied[500]


@pytest.mark.parametrize("rho", [0.0, 0.8, 0.95])
def test_a_lone_beam_is_expected_at_the_lowest_tenth_of_its_fading(rho):
    """Against draws of the amplitude that arrives, with a gain of 8."""
    amplitude = rho * 8**0.5 + np.sqrt(1 - rho**2) * gaussian(40_000)
    expected = lowest_tenth(rho * 8**0.5, 1 - rho**2)
    assert expected == pytest.approx(np.quantile(np.abs(amplitude) ** 2, 0.1), rel=0.07)


class OwnLeastSquares(simulator.Estimator):
    def estimate(self, pilots):
        return pilots.received / np.sqrt(pilots.energy)

    def error_variance(self, pilots):
        return (pilots.contamination + pilots.noise) / pilots.energy


@pytest.mark.parametrize("estimator", ["ls", OwnLeastSquares])
@pytest.mark.parametrize(("gain_db", "link"), [(-21, "nr"), (-21, "shannon"), (-40, "shannon")])
def test_an_estimate_that_is_mostly_noise_does_not_take_the_cell(run, estimator, gain_db, link):
    fair = {"select": 1, "fairness": "proportional"}
    schemes = {"rzf": rzf("sus", **fair), "lasso": {"type": "group_lasso", "robust": True, **fair}}
    users = {"count": 4, "gain_db": [0, 0, 0, gain_db]}
    tables = {"users": users, "pilots": {"estimator": estimator}, "link": {"model": link}}
    data = datasets(run(OUTAGE | tables | {"schemes": schemes}))
    for name in schemes:
        assert 0 < data[f"schemes/{name}/selected"][0, 400:, 3].mean() < 0.36, name
