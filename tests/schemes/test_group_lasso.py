"""Algorithm 1 and its benchmark, against the paper."""

import numpy as np
import pytest

import simulator
from simulator.precoding.algorithm_1 import if_kept
from simulator.precoding.lasso.exact import ExactSolver
from tests.support import ROOT, assert_mean, datasets, gaussian, small
from tools.figures import paper as paper_figures


@pytest.mark.parametrize("sizes", [(16, 16, 5), (4, 16, 8), (32, 16, 4), (64, 16, 8)])
def test_the_papers_points_are_reproduced(run, sizes):
    antennas, users, select = sizes
    scenario = {
        "run": {"intervals": 1500},
        "base_station": {"antennas": antennas},
        "users": {"count": users},
        "schemes": {kind: {"type": kind, "select": select} for kind in ("group_lasso", "mrt")},
    }
    ours = run(scenario).summary()["schemes"]
    points = [
        point
        for point in paper_figures.paper_points()
        if (point["antennas"], point["users"], point["select"]) == sizes
    ]
    assert len(points) == 4
    for point in points:
        assert paper_figures.agrees(point, ours[point["scheme"]][point["metric"]]), point


@pytest.mark.parametrize("scaling", ["relative", "absolute"])
def test_the_precoder_is_algorithm_1_on_the_estimate(run, scaling):
    changes = {
        "log.arrays": True,
        "run.intervals": 2,
        "pilots.estimator": "ls",
        "base_station.power": 3.0,
        "users.gain_db": [0, -3, 5, -10, 2, 8],
        "schemes.lasso.scaling": scaling,
        "schemes.lasso.eta": 0.4,
    }
    data = datasets(run(small(changes)))
    H, power = data["estimate"][0, 1], 3.0
    if scaling == "relative":
        H, power = H / np.sqrt(data["gain"][0, 1]), 1.0
    V = simulator.solve_group_lasso(H, power, 3, eta=0.4, solver="cvxpy").V
    V[:, np.argsort(np.linalg.norm(V, axis=0))[:3]] = 0
    expected = V * np.sqrt(3) / np.linalg.norm(V)
    np.testing.assert_allclose(data["schemes/lasso/precoder"][0, 4], expected, atol=5e-4)


def test_cvxpy_as_a_schemes_solver_gives_the_same_rates(run):
    scenario = small({"run.intervals": 2, "base_station.power": 0.1})
    exact = datasets(run(scenario))
    reference = datasets(run(scenario, overrides={"schemes.lasso.solver": "cvxpy"}))
    assert reference["schemes/lasso/rate"] == pytest.approx(exact["schemes/lasso/rate"], rel=1e-3)


def test_one_user_gets_the_matched_filter_bound(run):
    data = datasets(run(small({"users.count": 1, "schemes.*.select": 1, "log.arrays": True})))
    bound = np.sum(np.abs(data["channel"]) ** 2, axis=2) / 0.1
    for name in ("lasso", "fair", "mrt"):
        np.testing.assert_allclose(data[f"schemes/{name}/sinr"], bound)


def test_mrt_selects_evenly_and_leaks_the_transmit_power(run):
    changes = {"run.intervals": 2000, "frame.downlink_slots": 1, "base_station.power": 2.0}
    data = datasets(run(small(changes, schemes={"mrt": {"type": "mrt", "select": 2}})))
    assert_mean(data["schemes/mrt/leakage"][0].sum(axis=1) / 4, 2.0)
    assert_mean(data["schemes/mrt/selected"][0], 1 / 3)


def test_fairness_changes_the_selection_on_one_solve_per_interval(run, monkeypatch):
    solves, solve = [], ExactSolver.solve
    monkeypatch.setattr(ExactSolver, "solve", lambda *args: solves.append(1) or solve(*args))
    data = datasets(run(small(schemes={"fair": small()["schemes"]["fair"]})))
    selected = data["schemes/fair/selected"].reshape(6, 3, 6)
    assert len(solves) == 6
    assert (selected[:, 0] != selected[:, 1]).any(axis=1).all()


def test_the_dense_cell_starves_nobody_and_gains_from_fairness(run):
    log = run(ROOT / "scenarios/dense_cell.toml", overrides={"run.intervals": 150})
    gain, schemes = datasets(log)["gain"], log.summary()["schemes"]
    assert gain.max() / gain.min() > 100
    for name in schemes:
        assert min(schemes[name]["user_rate"]) > 0.15 * np.mean(schemes[name]["user_rate"])
    assert schemes["lasso_fair"]["geometric_mean_rate"] > schemes["lasso"]["geometric_mean_rate"]


@pytest.mark.parametrize("select", [3, 5])
def test_where_every_column_is_kept_the_predicted_rate_is_the_true_one(select):
    H, V, noise = gaussian(4, 6), gaussian(4, 6, seed=1) * [1, 0, 2, 0, 0, 1], np.full(6, 0.3)
    received = np.abs(H.T @ V) ** 2 * 2 / np.linalg.norm(V) ** 2
    sinr = received.diagonal() / (noise + received.sum(axis=1) - received.diagonal())
    kept = if_kept(H, V, np.linalg.norm(V, axis=0) ** 2, 2, select)
    np.testing.assert_allclose(kept.rate(noise), np.log1p(sinr))


@pytest.mark.parametrize("seed", range(6))
def test_where_sparsity_binds_the_program_is_that_of_the_waiting_users(seed):
    H, eligible = gaussian(4, 9, seed=seed), np.arange(9) % 2 == 0
    V = simulator.precode(H, "group_lasso", select=3, eta=0.1, eligible=eligible)
    W = simulator.solve_group_lasso(H, 1, 3, eta=0.1, weights=np.where(eligible, 1, np.inf)).V
    W[:, np.linalg.norm(W, axis=0).argsort()[:-3]] = 0
    np.testing.assert_allclose(V, W / np.linalg.norm(W), atol=1e-6)
