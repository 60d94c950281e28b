"""Robust rivals, `slnr`, and the leakage budget on the true channel."""

import numpy as np
import pytest
from scipy import optimize
from scipy.special import j0

import simulator
from simulator import ScenarioWarning
from simulator.precoding.wmmse import wmmse_with_errors
from simulator.schemes.wmmse import Wmmse
from tests.support import assert_same_data, datasets, gaussian, small


def flat(antennas, users, intervals, schemes, **tables):
    sizes = {"base_station": {"antennas": antennas}, "run": {"intervals": intervals}}
    return sizes | {"seed": 1, "users": {"count": users}, "schemes": schemes} | tables


def sum_rates(log):
    return {name: found["sum_rate"] for name, found in log.summary()["schemes"].items()}


@pytest.mark.parametrize(
    ("noise", "robust", "textbook"), [(0.1, 43.5, 42.5), (0.01, 54.6, 41.7), (0.001, 56.3, 25.6)]
)
def test_rzf_with_noisy_estimates_has_the_rates_of_wagner_et_al(run, noise, robust, textbook):
    rzf = {"type": "rzf", "select": 30}
    schemes = {"robust": rzf, "textbook": rzf | {"robust": False}}
    schemes["wmmse"] = {"type": "wmmse", "select": 30, "tolerance": 1e-3}
    users, pilots = {"count": 30, "noise_variance": noise}, {"estimator": "mmse", "power": 0.03}
    rates = sum_rates(run(flat(30, 30, 100, schemes, pilots=pilots) | {"users": users}))
    assert rates["robust"] == pytest.approx(robust, rel=0.015)
    assert rates["textbook"] == pytest.approx(textbook, rel=0.03)
    assert rates["wmmse"] > rates["robust"]


def test_wmmse_is_never_below_greedy_water_filled_zf():
    H = gaussian(40, 8, 8)
    zf = simulator.precode(
        H, "zf", noise=1e-3, selection="greedy", power_allocation="water_filling"
    )
    ours, theirs = (
        simulator.evaluate(H, V, 1e-3).rate.sum(axis=1)
        for V in (simulator.precode(H, "wmmse", noise=1e-3), zf)
    )
    assert (ours > theirs - 1e-9).all()


def test_a_general_optimiser_cannot_improve_wmmse_with_coloured_errors():
    H, roots, weights = 3 * gaussian(4, 3), gaussian(3, 4, 2), np.array([1, 0.7, 0.9])
    C = roots @ roots.conj().mT

    def loss(x):
        W = x.view(complex).reshape(4, 3) / np.linalg.norm(x)
        G = np.abs(H.T @ W) ** 2
        noise = 1 + np.sum(np.abs(roots.mT @ W) ** 2, axis=(1, 2))
        return -weights @ np.log1p(G.diagonal() / (noise + G.sum(axis=1) - G.diagonal()))

    W = wmmse_with_errors(H, C, weights, [H.conj() / np.linalg.norm(H)], 5000, 1e-12)
    nearby = (W + 1e-3 * gaussian(4, 3)).view(float).ravel()
    assert optimize.minimize(loss, nearby).fun > loss(W.view(float).ravel()) - 1e-5


def test_in_a_run_wmmse_counts_each_users_own_error_covariance():
    changes = UNEVEN | ERRORS[2] | {"users.weights": [1.5, 0.6, 0.9, 2, 3, 0.4]}
    with simulator.Simulation(small(changes, schemes={"s": {"type": "mrt", "select": 6}})) as sim:
        slot = sim.observe()
        V = Wmmse(max_iterations=5000, tolerance=1e-12).precode(slot) / 2.5**0.5
        C = np.array([slot.error_covariance(user) for user in np.eye(6)])

    def loss(x):
        W = x.view(complex).reshape(8, 6) / np.linalg.norm(x) * 2.5**0.5
        G = np.abs(slot.estimate.T @ W) ** 2
        noise = slot.noise + np.einsum("mj,kmn,nj->k", W, C, W.conj()).real
        return -slot.weights @ np.log1p(G.diagonal() / (noise + G.sum(axis=1) - G.diagonal()))

    nearby = (V + 1e-3 * gaussian(8, 6)).view(float).ravel()
    assert optimize.minimize(loss, nearby, method="SLSQP").fun > loss(V.view(float).ravel()) - 1e-4


class PlainSlnr(simulator.Scheme):
    def __init__(self, mu, least_squares):
        self.mu, self.least_squares = mu, least_squares

    def precode(self, slot):
        H, L, (M, K) = slot.estimate, slot.select, slot.estimate.shape
        price = slot.power / (L * slot.noise)

        def matrix(q, errors):
            return (H.conj() * q) @ H.T + slot.error_covariance(errors).conj() + np.eye(M)

        error = [np.trace(slot.error_covariance(one)).real / M for one in np.eye(K)]
        share = slot.noise / (slot.noise + slot.power * np.array(error))
        q = self.mu * price * share / share.mean()
        each = [np.linalg.inv(matrix(q * (np.arange(K) != k), q)) for k in range(K)]
        slnr = price * [(h @ B @ h.conj()).real for h, B in zip(H.T, each, strict=True)]
        if self.least_squares:
            slnr *= (slot.gain / (slot.gain + slot.error_variance)) ** 2
        served = np.isin(np.arange(K), np.argsort(-slot.weights * np.log1p(slnr))[:L])
        q = np.where(served, 1, self.mu) * price * share / share[served].mean()
        W = np.linalg.solve(matrix(q, q), H.conj())
        return served * W / np.linalg.norm(W, axis=0) * np.sqrt(slot.power / L)


UNEVEN = {
    "users.gain_db": [0, -3, 5, -10, 2, 8],
    "users.noise_variance": [0.1, 0.2, 0.3, 0.05, 1, 0.1],
    "base_station.power": 2.5,
    "log.arrays": True,
}
ERRORS = [
    {},
    {"pilots.estimator": "ls", "base_station.calibration_phase_deg": 9},
    {"pilots.estimator": "mmse", "channel.model": "local_scattering", "channel.doppler_hz": 80},
]


@pytest.mark.parametrize("errors", ERRORS)
def test_slnr_follows_its_formula_and_is_rzf_without_a_leakage_weight(run, errors):
    common = {"select": 3, "fairness": "proportional"}
    schemes = {
        "slnr": {"type": "slnr", "leakage_weight": 0.3},
        "plain": {"type": PlainSlnr, "mu": 0.3, "least_squares": "ls" in errors.values()},
        "zero": {"type": "slnr", "leakage_weight": 0, "selection": "sus"},
        "rzf": {"type": "rzf", "selection": "sus"},
    }
    data = datasets(
        run(small(UNEVEN | errors, schemes={k: t | common for k, t in schemes.items()}))
    )
    for pair in (("slnr", "plain"), ("zero", "rzf")):
        np.testing.assert_allclose(*(data[f"schemes/{n}/precoder"] for n in pair), atol=1e-9)


@pytest.mark.parametrize(
    ("size", "select", "intervals", "expected"),
    [
        (16, 4, 1000, [(4.99, 0.143), (4.57, 0.053), (4.05, 0.015)]),
        (64, 20, 60, [(4.39, 0.203), (3.98, 0.080), (3.44, 0.024)]),
    ],
)
def test_slnr_has_the_reference_values(run, size, select, intervals, expected):
    """They are good to 2% and rounded. Our own leakage has a standard error of about 1%."""
    schemes = {
        str(mu): {"type": "slnr", "select": select, "leakage_weight": mu} for mu in (0.1, 0.3, 1)
    }
    found = run(flat(size, size, intervals, schemes)).summary()["schemes"].values()
    for metrics, (throughput, leakage) in zip(found, expected, strict=True):
        assert metrics["average_throughput"] == pytest.approx(throughput, rel=0.02)
        assert metrics["leakage_per_user"] == pytest.approx(leakage, abs=0.03 * leakage + 5e-4)


@pytest.mark.parametrize("selection", ["strongest", "sus", "greedy", "exhaustive"])
def test_a_robust_selection_passes_over_a_strong_user_whose_estimate_is_wrong(selection):
    slot = simulator.Slot(np.diag([3.0, 1]), select=1, error_variance=[2, 0])
    for robust, user in ((False, 0), (True, 1)):
        assert list(simulator.Selection.built_in(selection, robust=robust).select(slot)) == [user]


def test_robust_changes_nothing_where_the_channel_is_known(run):
    kinds = "rzf", "wmmse", "slnr"
    schemes = {kind: {"type": kind, "select": 3, "selection": "greedy"} for kind in kinds}
    textbook = small(UNEVEN | {"schemes.*.robust": False}, schemes=schemes)
    assert_same_data(run(small(UNEVEN, schemes=schemes)), run(textbook))


def test_the_common_phase_of_a_moving_direct_path_costs_a_robust_scheme_nothing(run):
    rzf = {"type": "rzf", "select": 8, "selection": "greedy"}
    scenario = flat(16, 16, 10, {"robust": rzf, "textbook": rzf | {"robust": False}})
    changes = {"channel": {"rician_k_db": 30, "doppler_hz": 300}, "frame.downlink_slots": 4}
    rates = sum_rates(run(scenario, overrides=changes | {"users.noise_variance": 1e-3}))
    assert rates["robust"] > 0.99 * rates["textbook"]


def test_slnr_does_not_take_a_weak_user_for_the_strong_one_on_its_pilot(run):
    schemes = {"own": {"type": "slnr", "select": 4}}
    changes = {
        "users.gain_db": np.linspace(-15, 15, 12),
        "pilots": {"estimator": "ls", "length": 4},
    }
    selected = datasets(run(flat(8, 12, 20, schemes), overrides=changes))["schemes/own/selected"]
    assert selected[..., 8:].mean() > 0.9


def share_of_the_budget(run, scenario):
    """The true mean leakage over the budget."""
    data, table = datasets(run(scenario)), scenario["schemes"]["quiet"]
    gain = data["gain"].repeat(len(data["time"]) // data["gain"].shape[1], axis=1)
    relative = (data["schemes/quiet/leakage"] / gain)[~data["schemes/quiet/selected"]]
    return relative.mean() / table["leakage_budget"]


@pytest.mark.parametrize("seed", range(16))
def test_the_budget_holds_on_the_true_channel_and_is_used(run, seed):
    """The budget is so tight that it binds: unconstrained beams leak ten times as much."""
    rng = np.random.default_rng(seed)
    changes = {"pilots.estimator": ["perfect", "ls", "mmse", "mmse"][seed % 4], "seed": seed}
    changes |= {"users.gain_db": rng.uniform(-8, 8, 12), "pilots.power": 10 ** rng.uniform(-2, -1)}
    for option in (
        {"pilots.length": 6},
        {"channel.model": "local_scattering", "channel.angular_spread_deg": rng.uniform(10, 30)},
        {"channel.rician_k_db": rng.uniform(-3, 8)},
        {"channel.doppler_hz": rng.uniform(30, 300)},
        {"base_station.calibration_phase_deg": 15, "base_station.calibration_amplitude_db": 1},
    ):
        changes |= option if rng.random() < 0.5 else {}
    changes |= {"run.drops": 130, "run.intervals": 1, "frame.downlink_slots": 2, "users.count": 12}
    quiet = {"type": "low_leakage", "select": 3, "leakage_budget": 0.04, "fairness": "proportional"}
    assert 0.7 < share_of_the_budget(run, small(changes, schemes={"quiet": quiet})) < 1.05


def test_the_budget_holds_for_a_hotspot_with_correlated_errors(run):
    scenario = flat(
        32,
        16,
        10,
        {"quiet": {"type": "low_leakage", "select": 4, "leakage_budget": 0.03}},
        cell={"hotspots": [{"centre_m": [80, 0], "radius_m": 20, "share": 1}]},
        channel={"model": "local_scattering"},
        pilots={"estimator": "mmse", "power_dbm": 23, "target_snr_db": 0},
    )
    scenario["run"]["drops"] = 30
    assert 0.95 < share_of_the_budget(run, scenario) < 1.05


def test_cvxpy_selects_the_users_that_the_exact_solver_does(run):
    table = {"type": "group_lasso", "select": 6, "eta": 0.005}
    scenario = flat(8, 8, 60, {"exact": table, "cvxpy": table | {"solver": "cvxpy"}}, seed=0)
    data = datasets(run(scenario))
    np.testing.assert_array_equal(data["schemes/cvxpy/selected"], data["schemes/exact/selected"])


def test_saturation_of_the_papers_method_is_real_and_announced(run):
    schemes = {"lasso": {"type": "group_lasso"}, "zf": {"type": "zf", "selection": "sus"}}
    scenario = flat(8, 20, 200, {name: table | {"select": 4} for name, table in schemes.items()})
    with pytest.warns(ScenarioWarning, match="schemes.lasso saturates.*docs/schemes.md"):
        rates = sum_rates(run(scenario, overrides={"users.noise_variance": 1e-3}))
    assert rates == pytest.approx({"lasso": 11.9, "zf": 44.5}, rel=0.04)


def test_check_points_to_the_explanation_at_any_snr(cli):
    assert "Where it saturates" in cli("check", "cell.toml", "--set", "users.count=20")[1]
    assert "saturates" not in cli("check", "cell.toml")[1]


def test_one_snapshot_in_each_drop_is_announced(run):
    with pytest.warns(ScenarioWarning, match="one snapshot"):
        run(small(run={}), channel=gaussian(5, 1, 8, 6))


def test_a_robust_selection_counts_the_ageing_of_each_slot_as_noise(run):
    doppler = np.array([0, 20, 40, 60, 90, 120])
    table = {"type": "mrt", "select": 1, "selection": "strongest", "robust": True}
    data = datasets(
        run(small({"channel.doppler_hz": doppler, "log.arrays": True}, schemes={"s": table}))
    )
    rho = j0(2 * np.pi * np.outer(0.0005 * np.array([0.5, 1.5, 2.5] * 6), doppler))
    strength = np.sum(np.abs(data["estimate"][0]) ** 2, axis=1).repeat(3, axis=0)
    expected = np.argmax(strength / (0.1 + 2 * (1 - rho)), axis=1)
    np.testing.assert_array_equal(data["schemes/s/selected"][0].argmax(axis=1), expected)
