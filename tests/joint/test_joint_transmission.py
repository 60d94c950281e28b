"""Joint transmission, against plain NumPy on the log's arrays and against CVXPY."""

import numpy as np
import pytest

import simulator
from simulator import InputError, NetworkScheme, RunError, Simulation
from simulator.link.harq import Harq
from simulator.precoding.joint_transmission.links import LinkedNetwork
from simulator.precoding.joint_transmission.mmse import mmse_beams
from simulator.precoding.joint_transmission.small_matrices import modes_of
from simulator.precoding.joint_transmission.wmmse import lower, surrogate
from tests.support import assert_same_data, datasets, gaussian, make_drop

pytestmark = pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
JOINT = {"type": "joint_transmission", "select": 2, "fairness": "proportional"}
NETWORK = {
    "seed": 4,
    "run": {"intervals": 3},
    "base_station": {"antennas": 3, "power": 0.2},
    "frame": {"downlink_slots": 2},
    "cell": {"min_distance_m": 1},
    "network": {"layout": "square", "sites": 9, "site_distance_m": 100, "links_per_user": 4},
    "carrier": {"subbands": 2},
    "users": {"count": 7},
    "log": {"arrays": True},
    "schemes": {
        "lasso": JOINT,
        "strongest": JOINT | {"clustering": "strongest", "beams": "mmse", "masts_per_user": 2},
    },
}


def plain_subband(H, V, serving, noise, unlinked):
    """From H (cell, M, user, N) and V (cell, M, user, stream), with the `irc` receiver."""
    G = np.einsum("cmkn,cmjs->kjsn", H, V)
    white = np.sum(abs(V) ** 2, axis=(1, 2, 3)) @ unlinked
    power = np.mean(abs(G) ** 2, axis=3).sum(axis=2)
    same = serving[:, None] == serving
    rate = np.zeros(serving.size)
    for k, i in np.ndindex(V.shape[2:]):
        g, everything = G[k, k, i], G[k].reshape(-1, H.shape[3])
        others = np.delete(everything, k * V.shape[3] + i, axis=0)
        Q = others.T @ others.conj() + (noise[k] + white[k]) * np.eye(g.size)
        rate[k] += np.log2(1 + (g.conj() @ np.linalg.solve(Q, g)).real)
    own = (power * (same & ~np.eye(serving.size, dtype=bool))).sum(axis=1)
    served = V.any(axis=(0, 1, 3))
    return rate, own * ~served, own * served, (power * ~same).sum(axis=1) + white


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"pilots.estimator": "ls", "link.model": "nr", "users.speed_kmh": 30},
        {
            "pilots": {"estimator": "mmse", "predictor": "wiener"},
            "users": {"count": 7, "antennas": 2, "speed_kmh": 30},
            "channel.model": "local_scattering",
            "base_station.calibration_phase_deg": 10,
            "traffic": {"model": "poisson", "packets_per_s": 700},
            "link.model": "nr",
        },
    ],
)
def test_the_logged_metrics_follow_from_the_arrays_and_keep_the_limits(run, changes):
    data = datasets(run(NETWORK, overrides=changes))
    for scheme, most in (("lasso", 4), ("strongest", 2)):
        for slot in range(6):
            H = data["channel"][0, slot].reshape(2, 9, 3, 7, -1)
            V = data[f"schemes/{scheme}/precoder"][0, slot].reshape(H.shape)
            given = data["serving_cell"][0, slot // 2], data["noise_variance"]
            unlinked = data["unlinked_gain"][0, slot // 2]
            plain = np.mean([plain_subband(H[f], V[f], *given, unlinked) for f in (0, 1)], axis=0)
            names = "rate", "leakage", "own_interference", "interference"
            for name, values in zip(names, plain, strict=True):
                logged = data[f"schemes/{scheme}/{name}"][0, slot]
                np.testing.assert_allclose(logged, values, 1e-6, 1e-25, err_msg=name)
            assert np.sum(abs(V) ** 2, axis=(2, 3, 4)).max() <= 0.2 * (1 + 1e-9)
            assert V.any(axis=2).sum(axis=(2, 3)).max() <= 2
            masts = V.any(axis=(2, 4)).sum(axis=1)
            expected = masts.sum(axis=0) / np.maximum((masts > 0).sum(axis=0), 1)
            np.testing.assert_allclose(data[f"schemes/{scheme}/masts"][0, slot], expected)
        assert 1 < data[f"schemes/{scheme}/masts"].max() <= most


def test_the_secrecy_rate_adds_the_masts_in_phase(run):
    data = datasets(run(NETWORK, overrides={"eavesdroppers.count": 2, "carrier.subbands": 1}))
    G = np.einsum(
        "tcme,tcmk->tke", data["eavesdropper_channel"][0], data["schemes/lasso/precoder"][0]
    )
    overheard = np.log2(1 + abs(G) ** 2 @ (1 / data["eavesdropper_noise_variance"]))
    expected = np.maximum(data["schemes/lasso/rate"][0] - overheard, 0)
    assert expected.any()
    np.testing.assert_allclose(data["schemes/lasso/secrecy_rate"][0], expected, atol=1e-9)


#: The setting of Demir, Björnson and Sanguinetti. Mean rates, from plain NumPy.
BOOK = {1: 7.19, 4: 9.81, 25: 10.52}


def test_mmse_beams_give_the_rates_of_the_cell_free_book():
    table = {"type": "joint_transmission", "select": 10, "beams": "mmse", "clustering": "strongest"}
    scenario = {
        "run": {"intervals": 1},
        "base_station": {"antennas": 4, "power": 0.2},
        "network": {"layout": "square", "sites": 25, "site_distance_m": 100},
        "cell": {
            "min_distance_m": 0.01,
            "base_station_height_m": 11.5,
            "loss_at_1m_db": 30.5,
            "path_loss_exponent": 3.67,
            "shadowing_distance_m": 0,
            "base_station_noise_figure_db": 7,
        },
        "users": {"count": 10},
        "pilots": {"estimator": "mmse", "length": 10, "power": 0.1},
        "schemes": {str(n): table | {"masts_per_user": n} for n in BOOK},
    }
    drops = [make_drop(scenario | {"seed": seed}).advance(1).data for seed in range(100)]
    for n, mean in BOOK.items():
        rates = np.array([data[f"schemes/{n}/rate"] for data in drops])
        assert rates.mean() == pytest.approx(mean, rel=0.03)


@pytest.mark.parametrize("size", range(1, 7))
@pytest.mark.parametrize("scale", [0, 1e-200, 1, 1e200])
def test_the_modes_are_orthonormal_and_give_the_matrix_back(size, scale):
    for rank in range(1, 8):
        G = gaussian(size, rank) * np.logspace(0, -6, rank)
        B = G @ G.conj().T * scale
        values, modes = modes_of(B.copy())
        np.testing.assert_allclose(modes @ modes.conj().T, np.eye(size), atol=1e-13)
        np.testing.assert_allclose(modes.T * values @ modes.conj(), B, atol=1e-13 * scale)


@pytest.mark.parametrize(("seed", "M"), [(0, 2), (1, 4), (2, 5)])
def test_a_convex_step_agrees_with_cvxpy(seed, M):
    import cvxpy as cp

    C, K = 3, 4
    rng = np.random.default_rng(seed)
    H = 3 * gaussian(C * K, M, seed=seed)
    error = 0.1 * rng.random(C * K)
    mast, user = np.divmod(np.arange(C * K), K)
    network = LinkedNetwork(K * np.arange(C + 1), mast, user, H, error, np.empty((0, 0)), {})
    everyone = np.ones(C * K, bool)
    V = mmse_beams(network, everyone, K)
    A = network.amplitudes(V, K)
    goal = surrogate(network, V, A, 1 + rng.random(K))
    mu = np.tile([20, 1, 0.3, 0], C)[rng.permutation(C * K)]
    for _ in range(3000):
        lower(network, V, A, goal, everyone, mu)

    X = [cp.Variable((K, M), complex=True) for _ in range(C)]
    G = sum(H[mast == c] @ X[c].T for c in range(C))
    cost = cp.sum_squares(np.diag(goal.prices**0.5) @ G)
    cost -= 2 * cp.real(cp.sum(cp.multiply(np.diag(goal.targets.conj()), G)))
    for c in range(C):
        cost += goal.prices @ error[mast == c] * cp.sum_squares(X[c])
        cost += sum(mu[c * K + k] * cp.norm(X[c][k]) for k in range(K))
    cp.Problem(cp.Minimize(cost), [cp.sum_squares(x) <= 1 for x in X]).solve(cp.CLARABEL)
    expected = np.concatenate([x.value for x in X])
    np.testing.assert_allclose(V, expected, atol=1e-3)
    assert 0 < np.count_nonzero(~V.any(axis=1)) < C * K


@pytest.mark.parametrize("antennas", [1, 2])
def test_on_a_known_channel_the_mcs_is_chosen_for_the_true_sinr(antennas, monkeypatch):
    transmit, seen = Harq.transmit, []

    def spy(self, grant, symbols, true, *rest):
        seen.append((grant.predicted, true))
        return transmit(self, grant, symbols, true, *rest)

    monkeypatch.setattr(Harq, "transmit", spy)
    users = {"count": 7, "antennas": antennas}
    make_drop(NETWORK | {"link": {"model": "nr"}, "users": users}).advance(2)
    expected, true = np.swapaxes(seen, 0, 1)
    assert true.any()
    np.testing.assert_allclose(expected, true, rtol=1e-7)


def test_the_mcs_is_chosen_with_the_errors_of_poor_pilots(monkeypatch):
    transmit, ratios = Harq.transmit, []

    def spy(self, grant, symbols, true, *rest):
        ratios.extend(true[true > 0] / grant.predicted[true > 0])
        return transmit(self, grant, symbols, true, *rest)

    monkeypatch.setattr(Harq, "transmit", spy)
    pilots = {"estimator": "mmse", "length": 7, "power": 1e-3}
    make_drop(NETWORK | {"link": {"model": "nr"}, "pilots": pilots}).advance(3)
    assert 1 < np.median(ratios) < 4  # cautious, since the own beam's error counts as noise too


class Conjugate(NetworkScheme):
    """Each mast matches its `select` strongest waiting users."""

    log_attributes = ("links",)

    def precode(self, network):
        gain = network.gain * network.eligible
        chosen = (gain > 0) & (np.argsort(np.argsort(-gain)) < network.select)
        self.links = chosen.sum()
        V = network.estimate.conj() * chosen[:, None]
        norms = np.linalg.norm(V, axis=(1, 2), keepdims=True)
        return V * np.sqrt(network.power) / np.where(norms > 0, norms, 1)


def test_an_own_network_scheme_sends_what_it_returns_and_can_be_stepped(run, tmp_path, two_workers):
    scenario = NETWORK | {"schemes": {"own": {"type": Conjugate, "select": 2}, "lasso": JOINT}}
    log = run(scenario, scheduler=two_workers)
    data = datasets(log)
    V, H = data["schemes/own/precoder"][0], data["channel"][0]
    amplitude = np.einsum("tfcmk,tfcmk->tfck", H, V)
    np.testing.assert_allclose(amplitude, np.linalg.norm(H, axis=3) * np.linalg.norm(V, axis=3))
    np.testing.assert_array_equal(data["schemes/own/own/links"][0, ..., 0], V.any(3).sum((2, 3)))
    for name in ("own", "lasso"):
        with Simulation(scenario, name, output=tmp_path / f"{name}.h5") as simulation:
            while not simulation.finished:
                assert simulation.observe().estimate.shape == (9, 3, 7)
                simulation.apply()
        assert_same_data(log, tmp_path / f"{name}.h5")
    with Simulation(scenario) as simulation:
        assert simulation.apply(Conjugate().precode(simulation.observe())) is None
        outcome = simulation.apply(Conjugate().precode(simulation.observe()))
    np.testing.assert_array_equal(outcome.rate, data["schemes/own/rate"][0, 0])


def test_the_network_shows_the_errors_of_least_squares():
    pilots = {"estimator": "ls", "length": 7, "power": 0.1}
    with Simulation(NETWORK | {"pilots": pilots}) as simulation:
        network = simulation.observe()
        noise = 10 ** (-20.4 + 0.5) * 20e6
        np.testing.assert_allclose(network.error_variance, noise / 0.7 * (network.gain > 0))
        expected = np.multiply.outer(network.error_variance.sum(axis=1), np.eye(3))
        np.testing.assert_allclose(network.error_covariance(), expected)


def test_a_wrong_answer_names_the_mast_and_the_limit():
    with Simulation(NETWORK) as simulation:
        network = simulation.observe()
        mast = int((network.gain > 0).sum(axis=1).argmax())
        linked = np.flatnonzero(network.gain[mast])
        far_mast, far_user = np.argwhere(network.gain == 0)[0]
        for place, value, words in (
            ((mast, 0, linked[0]), 1, f"at mast {mast}, the precoder's power is 1"),
            ((mast, 0, linked[:3]), 0.1, f"at mast {mast}, 3 users are served, but select is 2"),
            ((far_mast, 0, far_user), 0.1, f"mast {far_mast} sends to user {far_user}, but has no"),
        ):
            V = np.zeros((9, 3, 7))
            V[place] = value
            with pytest.raises(RunError, match=words):
                simulation.apply(V)
        with pytest.raises(RunError, match="masts × antennas × users"):
            simulation.apply(np.zeros((3, 7)))


def test_one_cell_is_refused(tmp_path):
    scenario = {key: value for key, value in NETWORK.items() if key != "network"}
    with pytest.raises(InputError, match=r"Add a \[network\]"):
        simulator.run(scenario, tmp_path / "log.h5")
