"""Whether joint transmission does what its formulas say, and what common sense expects."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from simulator import Simulation
from tests.joint.test_joint_transmission import JOINT, NETWORK
from tests.support import ROOT, datasets, gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FLAT = NETWORK | {"carrier": {}, "frame": {"downlink_slots": 1}}
PLAIN = JOINT | {"clustering": "strongest", "fairness": "none"}
SCATTERING = {
    "channel.model": "local_scattering",
    "pilots": {"estimator": "mmse", "length": 3, "power": 0.01},
    "base_station.calibration_phase_deg": 10,
}


def first_slot(run, table, changes):
    """What the masts know, and the precoder in units of their power."""
    scenario = FLAT | {"schemes": {"s": table}}
    with Simulation(scenario, overrides=changes) as simulation:
        network = simulation.observe()
    V = datasets(run(scenario, overrides=changes))["schemes/s/precoder"][0, 0]
    return network, V / np.sqrt(network.power)


def test_every_mast_gives_a_lone_user_all_of_its_power_in_phase(run):
    changes = {"users.count": 1, "base_station.power": 1e-4}
    data = datasets(run(FLAT | {"schemes": {"s": JOINT | {"select": 1}}}, overrides=changes))
    amplitude = np.linalg.norm(data["channel"][0], axis=2).sum(axis=1)
    expected = 1e-4 * amplitude**2 / data["noise_variance"]
    unlinked = data["unlinked_gain"][0].sum(axis=1)
    assert unlinked.all()  # those masts stay silent, and so do not disturb
    np.testing.assert_allclose(data["schemes/s/sinr"][0], expected, rtol=1e-3)


def test_strongest_takes_the_users_to_whom_a_mast_matters_most(run):
    weights = [1, 5, 0.2, 2, 1, 9, 0.5]
    changes = {"users.weights": weights, "network.links_per_user": 9}
    network, V = first_slot(run, PLAIN | {"beams": "mmse"}, changes)
    score = network.gain / network.gain.sum(axis=0) * weights
    np.testing.assert_array_equal(V.any(axis=1), score >= np.sort(score)[:, -2:-1])


@pytest.mark.parametrize("robust", [True, False])
def test_mmse_beams_follow_their_formula_with_coloured_errors(run, robust):
    table = PLAIN | {"beams": "mmse", "select": 1, "robust": robust}
    network, V = first_slot(
        run, table, SCATTERING | {"network.links_per_user": 9, "users.count": 12}
    )
    sends = V.any(axis=1)
    served = sends.any(axis=0)
    assert not served.all()
    q = network.power * sends.any(axis=1).sum() / served.sum()
    errors = network.error_covariance(served / network.noise) * robust
    expected = np.zeros_like(V)
    for user in np.flatnonzero(served):
        own = sends[:, user]
        H = np.concatenate(network.estimate[own])
        heard = (H * served / network.noise) @ H.conj().T + block_diag(*errors[own])
        v = np.linalg.solve(np.eye(len(H)) + q * heard, H[:, user]).conj()
        expected[own, :, user] = v.reshape(-1, 3) / np.linalg.norm(v)
    load = np.sum(abs(expected) ** 2, axis=(1, 2))
    expected[..., served] /= np.sqrt((load[:, None] * sends).max(axis=0)[served])
    np.testing.assert_allclose(V, expected, atol=1e-6)


def test_a_long_climb_ends_where_no_small_change_raises_the_expected_rate(run):
    """The errors, and the masts without a link, count as noise."""
    weights = np.arange(1, 8)
    changes = {"pilots": {"estimator": "mmse", "power": 0.01}, "users.weights": weights.tolist()}
    network, V = first_slot(run, PLAIN | {"max_iterations": 1000}, changes)
    gain = datasets(run(FLAT, overrides=changes))["link_gain"][0]
    white = np.where(network.gain > 0, network.error_variance, gain)

    def rate(V):
        power = abs(np.einsum("cmk,cmj->kj", network.estimate, V)) ** 2
        noise = network.noise / network.power + np.sum(abs(V) ** 2, axis=(1, 2)) @ white
        total = power.sum(axis=1) + noise
        return weights @ np.log(total / (total - power.diagonal()))

    for step in 1e-3 * gaussian(100, *V.shape):
        for moved in (V * (1 + step), V * (1 - step)):
            moved /= np.maximum(np.linalg.norm(moved, axis=(1, 2), keepdims=True), 1)
            assert rate(moved) < rate(V)


def test_more_masts_pay_and_group_lasso_chooses_them_better(run):
    summary = run(ROOT / "scenarios/cell_free.toml", overrides={"run.drops": 2}).summary()
    one, strongest, lasso = (each["geometric_mean_rate"] for each in summary["schemes"].values())
    assert strongest > 1.15 * one
    assert lasso > 1.04 * strongest


def test_first_attempts_fail_as_often_as_the_link_aims_for(run):
    changes = {
        "run": {"intervals": 100, "warmup_intervals": 20},
        "frame.downlink_slots": 3,
        "pilots": {"estimator": "ls", "length": 7, "power": 0.01},
        "users.speed_kmh": 20,
        "base_station.calibration_phase_deg": 10,
        "link.model": "nr",
    }
    log = run(FLAT | {"schemes": {"s": PLAIN | {"beams": "mmse"}}}, overrides=changes)
    assert log.summary()["schemes"]["s"]["block_error_rate"] == pytest.approx(0.1, abs=0.025)


@pytest.mark.parametrize("amplitude", [0, 1e-3], ids=["no channel", "hopeless"])
def test_a_lost_user_and_a_mast_without_links_cost_the_others_little(run, tmp_path, amplitude):
    H = gaussian(100, 4, 2, 5)
    H[:, 3] = 0
    H[..., 0] *= amplitude
    delivered = []
    for channel in (H, H[:, :3, :, 1:]):
        np.save(tmp_path / "h.npy", channel)
        file = {"model": "file", "path": str(tmp_path / "h.npy")}
        file["axes"] = ["interval", "cell", "antenna", "user"]
        data = datasets(run({"channel": file, "link": {"model": "nr"}, "schemes": {"s": JOINT}}))
        assert not data["schemes/s/mast_served"][:, :, 3:].any()
        delivered.append(data["schemes/s/delivered_bits"][0, 30:, -4:].sum())
    assert delivered[0] > 0.8 * delivered[1]
