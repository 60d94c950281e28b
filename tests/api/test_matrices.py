"""`precode`, `evaluate`, `channels`, and an array as the channel."""

import warnings

import numpy as np
import pytest

import simulator
from simulator import InputError, Slot
from simulator.precoding import linear
from simulator.precoding.algorithm_1 import algorithm_1
from simulator.scenario.tables.schemes import TYPES
from tests.support import BUSY, assert_same_data, datasets, gaussian, small

UNEVEN = {
    "users.gain_db": np.array([0, -3, 5, -10, 2, 8]),
    "users.noise_variance": np.array([0.1, 0.2, 0.3, 0.05, 1, 0.1]),
    "users.weights": np.array([1, 2, 0.5, 4, 1, 0.1]),
    "base_station.power": 2.5,
    "frame.downlink_slots": 1,
    "log.arrays": True,
}
KEYS = [{"type": kind} for kind in TYPES if kind != "joint_transmission"] + [
    {"type": "group_lasso", "eta": 0.3, "scaling": "absolute"},
    {"type": "zf", "selection": "greedy", "power_allocation": "water_filling"},
    {"type": "rzf", "selection": "round_robin"},
]


@pytest.mark.parametrize("keys", KEYS, ids=str)
def test_precode_and_evaluate_give_what_a_run_logs(run, keys):
    data = datasets(run(small(UNEVEN, schemes={"s": keys | {"select": 3}})))
    H, noise = data["channel"][0], data["noise_variance"]
    given = {"power": 2.5, "gain": data["gain"][0], "weights": UNEVEN["users.weights"]}
    V = simulator.precode(H, select=3, noise=noise, seed=1, **given, **keys)
    np.testing.assert_allclose(V, data["schemes/s/precoder"][0], atol=1e-12)
    link = simulator.evaluate(H, V, noise)
    for name in ("selected", "power", "sinr", "rate", "leakage"):
        np.testing.assert_allclose(getattr(link, name), data[f"schemes/s/{name}"][0], atol=1e-9)


def test_evaluate_broadcasts_and_follows_the_papers_formulas():
    H, V = gaussian(2, 1, 4, 3), gaussian(5, 4, 3) * [1, 0, 1]
    link, G = simulator.evaluate(H, V, [0.1, 0.2, 0.3]), np.abs(H.mT @ V) ** 2
    wanted = np.einsum("...kk->...k", G)
    np.testing.assert_allclose(link.sinr, wanted / (G.sum(-1) - wanted + [0.1, 0.2, 0.3]))
    np.testing.assert_allclose(link.leakage, G.sum(-1) * [0, 1, 0])


@pytest.mark.parametrize("seed", range(5))
def test_the_compiled_forms_equal_the_plain_ones(seed):
    H, noise = gaussian(7, 4, seed=seed) * [1, 5, 0.1, 1], np.array([0.1, 1, 0.01, 3])
    plain = {"mrt": linear.mrt(H), "zf": linear.zf(H), "rzf": linear.rzf(H, 4 * noise / 2)}
    for kind, W in plain.items():
        V = simulator.precode(H, kind, power=2, noise=noise)
        np.testing.assert_allclose(V, W * np.sqrt(2 / 4), atol=1e-12)
    V = simulator.precode(H, "group_lasso", select=2, power=3, eta=0.4, beta=2, scaling="absolute")
    np.testing.assert_allclose(V, algorithm_1(H, power=3, select=2, beta=2, eta=0.4), atol=1e-12)


H = gaussian(4, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: simulator.precode(H, "rfz"), "no built-in scheme"),
        (lambda: simulator.precode(H, "group_lasso", eat=1), "eat is not a known key.*eta"),
        (lambda: simulator.precode(H, "rzf", select=4), "select = 4, but K is 3"),
        (lambda: simulator.precode(H[0], "rzf"), r"H has shape \(3,\)"),
        (lambda: simulator.precode(H * [1, np.nan, 1], "rzf"), r"H\[0, 1\]"),
        (lambda: simulator.precode(H, "rzf", noise=0), "noise holds 0.0"),
        (lambda: simulator.precode(H, "rzf", noise=[1, np.inf, 1]), "noise holds inf"),
        (lambda: simulator.precode(H, "rzf", weights=[1, 2]), "weights does not fit"),
        (lambda: simulator.precode(H, "rzf", eligible=[0, 1, 2]), "must be a mask"),
        (lambda: simulator.evaluate(H, H.T), "but V has"),
        (lambda: Slot(H, nose=1), "Did you mean noise"),
        (lambda: Slot(H, gain=[1, 2]), "Give one number, or 3"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_precode_allows_for_a_given_error_and_warns_of_forgotten_gains():
    robust = simulator.precode(H, "rzf", noise=0.01, error_variance=0.1)
    np.testing.assert_allclose(robust, linear.rzf(H, np.full(3, 3 * 0.11)) / 3**0.5)
    with pytest.warns(simulator.ScenarioWarning, match="times `gain`"):
        simulator.precode(H * 1e-5, "low_leakage", select=1, noise=1e-11)


def test_precode_judges_the_gains_per_antenna_and_serves_nobody_without_one():
    gain = 1e-10 * (np.arange(70) != 1)
    with warnings.catch_warnings(action="error"):
        V = simulator.precode(1e-5 * gaussian(80, 70), "group_lasso", select=2, gain=gain)
    assert V.any(axis=0).sum() == 2
    assert not simulator.precode(H, "mrt", gain=[1, 0, 1])[:, 1].any()
    with pytest.warns(simulator.ScenarioWarning, match="times `gain`"):
        simulator.precode(H, "group_lasso", gain=[1e-4, 0, 1e-4])


def test_channels_are_those_of_the_log(run):
    log = run(small(BUSY | {"log.arrays": True})).to_xarray().sel({"drop": 1})
    data = simulator.channels(small(BUSY, schemes={}), drop=1)
    for name in ("channel", "estimate", "gain", "position_x", "time"):
        assert data[name].dims == log[name].dims
        np.testing.assert_array_equal(data[name], log[name])


def test_an_array_runs_as_its_file_does(run, tmp_path):
    H = gaussian(2, 6, 8, 6)
    np.save(tmp_path / "h.npy", H)
    table = {"model": "file", "path": tmp_path / "h.npy"}
    table["axes"] = ["drop", "interval", "antenna", "user"]
    log = run(small(), channel=H)
    assert_same_data(log, run(small(channel=table)))
    turned = small(channel={"axes": ["user", "antenna", "interval", "drop"]})
    assert_same_data(log, run(turned, channel=H.T))
    np.testing.assert_array_equal(simulator.channels(small(), channel=H[1]).estimate, H[1])
    with pytest.raises(InputError, match="the channel file sets the fading"):
        run(small({"users.speed_kmh": 3}), channel=H)
    with pytest.raises(InputError, match="stands for an array from Python"):
        run(log.scenario)
    with pytest.raises(InputError, match=r"channel\.path has changed"):
        simulator.run(small(), log.path, channel=2 * H, resume=True)


@pytest.mark.parametrize("user", range(3))
def test_with_fairness_the_group_lasso_serves_the_user_who_outweighs_the_rest(user):
    weights = np.where(np.arange(3) == user, 1e6, 1)
    V = simulator.precode(
        gaussian(8, 3), "group_lasso", select=1, eta=9, fairness="proportional", weights=weights
    )
    assert np.flatnonzero(V.any(axis=0)).tolist() == [user]
