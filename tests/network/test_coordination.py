"""Avoiding the neighbours, and deciding jointly."""

import numpy as np
import pytest
from scipy import optimize

import simulator
from simulator.precoding.joint import JointMast, joint_precoders
from tests.network.test_slots import network
from tests.support import ROOT, datasets, gaussian, small


def first_slot(run, changes, **table):
    """Cell 1's part of the first slot."""
    scenario = network(changes) | {"schemes": {"s": {"coordination": "neighbours"} | table}}
    data = datasets(run(scenario))
    return data, data["estimate"][0, 0, 1], data["schemes/s/precoder"][0, 0, :, 3:6]


def test_the_neighbours_are_rows_of_the_group_lasso_that_get_no_column(run):
    data, H, V = first_slot(run, {}, type="group_lasso", select=2, eta=0.3)
    weights = np.where(np.arange(12) // 3 == 1, 1, np.inf)
    W = simulator.solve_group_lasso(
        H / np.sqrt(data["gain"][0, 0]), 1, 2, eta=0.3, weights=weights
    ).V[:, 3:6]
    W[:, np.linalg.norm(W, axis=0).argmin()] = 0
    np.testing.assert_allclose(V, W / np.linalg.norm(W), atol=1e-9)


@pytest.mark.parametrize("select", [2, 3])
def test_slnr_with_everyone_served_is_multi_cell_mmse(run, select):
    changes = {"pilots": {"estimator": "mmse", "power_dbm": 0}}
    data, H, V = first_slot(run, changes, type="slnr", select=select, leakage_weight=0.2)
    gain, served = data["link_gain"][0, 1], V.any(axis=0)
    on_pilot = np.tile(gain.reshape(4, 3).sum(axis=0), 4) + 10 ** (-20.4 + 0.5) * 20e6 / 3e-3
    q = np.full(12, select / 3)
    q[3:6] = np.where(served, 1, 0.2)
    q /= select * data["noise_variance"]
    B = (H.conj() * q) @ H.T + (1 + q @ (gain - gain**2 / on_pilot)) * np.eye(4)
    W = np.linalg.solve(B, H[:, 3:6].conj())
    np.testing.assert_allclose(V, served * W / np.linalg.norm(W, axis=0) / select**0.5, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_general_optimiser_cannot_improve_the_joint_beams(seed):
    members, weights = np.arange(4).reshape(2, 2), np.array([1, 0.6, 0.9, 0.8])
    H = gaussian(2, 3, 4, seed=seed) * np.array([[3, 2, 1, 1], [1, 1.5, 3, 2]])[:, None]
    cells = [JointMast(H[c], np.full(4, 0.1), None, np.empty(0, int), 2) for c in range(2)]

    def loss(x):
        V = x.view(complex).reshape(2, 3, 2)
        V = V / np.maximum(np.linalg.norm(V, axis=(1, 2), keepdims=True), 1)
        G = np.hstack(np.abs(H.mT @ V) ** 2)
        noise = 1 + 0.1 * np.linalg.norm(V) ** 2
        return -weights @ np.log1p(G.diagonal() / (noise + G.sum(axis=1) - G.diagonal()))

    found = np.array([V for _, V in joint_precoders(cells, members, weights, 300, 0)])
    nearby = (found + 1e-3 * gaussian(2, 3, 2)).view(float).ravel()
    best = optimize.minimize(loss, nearby, method="SLSQP").fun
    assert best > loss(found.view(float).ravel()) - 1e-4


def test_jointly_a_cell_passes_over_a_user_whose_beam_would_drown_a_neighbour():
    H = np.array([[[10, 0, 5], [0, 8, 0]], [[0, 0, 20], [0, 0, 0]]], complex)
    cells = [
        JointMast(H[c], np.zeros(3), None, np.array(own), 1) for c, own in enumerate([[0, 1], [2]])
    ]
    found = joint_precoders(cells, [np.array([0]), np.array([2])], np.ones(3), 6, 1e-3)
    assert [users.tolist() for users, _ in found] == [[1], [2]]


def test_coordination_pays_in_the_nine_cells(run):
    """A short run of the example. tools/verdict.py measures the gains in a larger network."""
    changes = {"run": {"drops": 1, "intervals": 80, "warmup_intervals": 20}}
    found = run(ROOT / "scenarios/nine_cells.toml", overrides=changes).summary()["schemes"]
    mean = {name: metrics["geometric_mean_rate"] for name, metrics in found.items()}
    assert mean["lasso_neighbours"] > 1.15 * mean["lasso"]
    assert (
        mean["joint"] > 1.45 * mean["sus_rzf"] and mean["slnr_neighbours"] > 1.15 * mean["sus_rzf"]
    )


def test_coordination_without_a_network_is_refused(run):
    with pytest.raises(simulator.InputError, match=r"lasso.coordination needs a \[network\]"):
        run(small({"schemes.lasso.coordination": "neighbours"}))


def test_a_cell_with_one_user_knows_that_its_neighbour_serves_three(run):
    places = [[30, 5], [70, 0], [80, 30], [90, -40]]
    changes = {"network": {"sites_m": [[0, 0], [100, 0]]}, "users": {"count": 4}}
    changes |= {"cell": {"positions_m": places, "shadowing_db": 0}, "base_station.antennas": 3}
    table = {"type": "slnr", "select": 3, "coordination": "neighbours"}
    data = datasets(run(network(changes) | {"schemes": {"s": table}}))
    assert data["serving_cell"][0, 0].tolist() == [0, 1, 1, 1]
    H = data["estimate"][0, 0, 0] / np.sqrt(data["noise_variance"])
    w = np.linalg.solve(np.eye(3) + H.conj() @ H.T, H[:, 0].conj())
    np.testing.assert_allclose(data["schemes/s/precoder"][0, 0, :, 0], w / np.linalg.norm(w))


@pytest.mark.parametrize("robust", [False, True])
def test_in_a_run_the_joint_beams_are_a_local_maximum_of_the_weighted_rate(run, robust):
    weights, power = np.array([1.5, 0.6, 0.9, 2]), 3.0
    changes = {"network": {"sites_m": [[0, 0], [200, 0]]}, "users": {"count": 4}}
    changes |= {"cell": {"positions_m": [[60, 5], [80, -30], [130, 30], [150, -40]]}}
    changes |= {"cell.shadowing_db": 0, "users.weights": weights, "run.intervals": 1}
    changes |= {"base_station": {"antennas": 3, "power_dbm": 10 * np.log10(1000 * power)}}
    changes["pilots"] = {"estimator": "ls", "reuse": 2, "length": 4, "power_dbm": 20}
    table = {"type": "wmmse", "select": 2, "coordination": "joint", "robust": robust}
    table |= {"max_iterations": 300, "tolerance": 1e-12}
    data = datasets(run(network(changes) | {"schemes": {"s": table}}))
    pilot_noise = 10 ** (-20.4 + 0.5) * 20e6 / (4 * 0.1)
    share = data["link_gain"][0] / (data["link_gain"][0] + pilot_noise)
    H = data["estimate"][0, 0] * share[:, None]  # the mean of the channel, given its pilot
    error = robust * share * pilot_noise

    def loss(x):
        V = x.view(complex).reshape(2, 3, 2)
        V = V / np.maximum(np.linalg.norm(V, axis=(1, 2), keepdims=True), 1) * power**0.5
        G = np.hstack(np.abs(H.mT @ V) ** 2)
        noise = data["noise_variance"] + np.linalg.norm(V, axis=(1, 2)) ** 2 @ error
        return -weights @ np.log1p(G.diagonal() / (noise + G.sum(axis=1) - G.diagonal()))

    found = np.array(np.hsplit(data["schemes/s/precoder"][0, 0], 2)) / power**0.5
    nearby = (found + 1e-3 * gaussian(2, 3, 2)).view(float).ravel()
    best = optimize.minimize(loss, nearby, method="SLSQP").fun
    assert best > loss(found.view(float).ravel()) - 1e-4


def test_the_joint_search_chooses_again_only_after_a_ranking_and_among_those_who_wait(run):
    joint = {"type": "wmmse", "select": 1, "coordination": "joint"}
    schemes = {"alone": {"type": "mrt", "select": 1}, "kept": joint | {"selection": "random"}}
    schemes |= {"first": schemes["alone"] | {"selection": "strongest", "robust": False}}
    schemes |= {"again": joint | {"selection": "strongest", "robust": False}}
    changes = {"traffic": {"groups": [{"users": [0, 4], "join_s": 9}]}}
    weights = np.linspace(0.5, 2, 12)
    weights[[0, 4]] = 1e18
    data, usual = (
        datasets(run(network(changes | {"users.weights": w}) | {"schemes": schemes}))
        for w in (weights, np.minimum(weights, 2))
    )
    served = {name: data[f"schemes/{name}/selected"] for name in schemes}
    assert served["kept"].any() and not (served["kept"] & ~served["alone"]).any()
    assert (served["again"] & ~served["first"]).any() and not served["again"][..., [0, 4]].any()
    np.testing.assert_allclose(data["schemes/again/rate"], usual["schemes/again/rate"])
