import itertools
import pickle
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from simulator import Slot
from simulator.schemes.low_leakage import LowLeakage
from tests.support import ROOT, assert_mean, datasets, gaussian, small


def slot_for(H, select, **changes):
    antennas, users = H.shape
    slot = Slot(
        index=0,
        estimate=H,
        gain=np.ones(users),
        noise=np.full(users, 0.1),
        power=1.0,
        select=select,
        eligible=np.ones(users, bool),
        weights=np.ones(users),
        fair=False,
        average_rate=np.zeros(users),
        queue_bits=np.full(users, np.inf),
        delay_s=np.zeros(users),
        error_variance=np.zeros(users),
        eavesdroppers=np.zeros((antennas, 0), complex),
        eavesdropper_gain=np.zeros(0),
        _streams=None,
    )
    return replace(slot, **changes)


def precode(slot, budget=0.08):
    scheme = LowLeakage(budget)
    scheme.prepare(slot)
    return scheme.precode(slot)


def weighted_rate(slot, V):
    received = np.abs(slot.estimate.T @ V) ** 2
    signal = received.diagonal()
    unknown = slot.error_variance * np.sum(np.abs(V) ** 2)
    disturbance = slot.noise + unknown + received.sum(axis=1) - signal
    return slot.weights @ np.log2(1 + signal / disturbance)


def mean_leakage(slot, V, served=None):
    idle = (slot.gain > 0) & ~(V.any(axis=0) if served is None else served)
    received = np.sum(np.abs(slot.estimate.T @ V) ** 2, axis=1)
    received += slot.error_variance * np.sum(np.abs(V) ** 2)
    return np.mean(received[idle] / (slot.gain[idle] * slot.power)) if idle.any() else 0.0


def tokens(slot, V, served):
    """The served users with under 1% of an equal share of the power, and an SINR below 1."""
    power, received = np.sum(np.abs(V) ** 2, axis=0), np.abs(slot.estimate.T @ V) ** 2
    total = slot.noise + slot.error_variance * power.sum() + received.sum(axis=1)
    return served & (power * served.sum() < 0.01 * power.sum()) & (2 * received.diagonal() < total)


def assert_allowed(slot, V, budget):
    served = V.any(axis=0)
    assert np.isfinite(V).all()
    assert np.sum(np.abs(V) ** 2) <= slot.power * (1 + 1e-9)
    assert served.sum() <= slot.select
    assert (slot.eligible & (slot.weights > 0))[served].all()
    assert not tokens(slot, V, served).any()
    assert mean_leakage(slot, V) <= budget * (1 + 1e-6) + 1e-28


def logged(log, name):
    """The rates (slot, user) of the first drop, and each slot's mean relative leakage at P = 1."""
    data = datasets(log)
    rate, leakage, selected = (
        data[f"schemes/{name}/{key}"][0] for key in ("rate", "leakage", "selected")
    )
    gain = data["gain"][0].repeat(len(rate) // data["gain"].shape[1], axis=0)
    return rate, (leakage / gain).sum(axis=1) / (~selected).sum(axis=1)


def against_algorithm_1(run, scenario, **keys):
    theirs, leakage = logged(
        run(scenario | {"schemes": {"a": {"type": "group_lasso"} | keys}}), "a"
    )
    table = {"type": "low_leakage", "leakage_budget": float(leakage.mean())} | keys
    ours, our_leakage = logged(run(scenario | {"schemes": {"a": table}}), "a")
    assert our_leakage.max() <= leakage.mean() * (1 + 1e-9)
    return theirs, ours


@pytest.mark.parametrize(
    ("antennas", "users", "select", "intervals", "gain"),
    [(64, 64, 20, 30, 1.20), (16, 16, 4, 100, 1.25), (32, 96, 8, 40, 1.50)],
)
def test_beats_algorithm_1_at_equal_leakage(run, antennas, users, select, intervals, gain):
    scenario = {
        "seed": 7,
        "run": {"intervals": intervals},
        "base_station": {"antennas": antennas},
        "users": {"count": users},
    }
    theirs, ours = against_algorithm_1(run, scenario, select=select)
    assert ours.sum() > gain * theirs.sum()


def test_raises_the_geometric_mean_in_the_dense_cell(run):
    scenario = tomllib.loads((ROOT / "scenarios/dense_cell.toml").read_text("utf-8"))
    scenario |= {"seed": 7, "run": {"intervals": 20}, "pilots": {"estimator": "perfect"}}
    rates = against_algorithm_1(run, scenario, select=16, fairness="proportional")
    theirs, ours = (np.exp(np.log(rate.mean(axis=0)).mean()) for rate in rates)
    assert ours > 1.25 * theirs


def best_by_slsqp(slot, budget, users):
    """The same program for fixed users, by a general optimiser started from matched beams.

    Scores 0 if it exempts a user from the budget with a token power, which is not allowed.
    """
    served = np.isin(np.arange(slot.gain.size), users)

    def precoder(x):
        V = np.zeros(slot.estimate.shape, complex)
        V[:, served] = x.copy().view(complex).reshape(-1, len(users))
        return V

    def slack(x):
        return [1 - x @ x, 1 - mean_leakage(slot, precoder(x), served) / budget]

    start = 0.1 * slot.estimate[:, served].conj().ravel().view(float)
    found = minimize(
        lambda x: -weighted_rate(slot, precoder(x)),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack},
    )
    assert min(slack(found.x)) > -1e-4
    return 0.0 if tokens(slot, precoder(found.x), served).any() else -found.fun


@pytest.mark.parametrize(("budget", "error"), [(0.02, 0), (0.2, 0), (5, 0), (0.2, 0.1)])
def test_matches_a_general_optimiser_run_on_every_set_of_users(budget, error):
    weights = np.array([1, 1.2, 0.8, 1.1, 0.9])
    slot = slot_for(gaussian(4, 5), 2, weights=weights, error_variance=np.full(5, float(error)))
    sets = [users for size in (1, 2) for users in itertools.combinations(range(5), size)]
    optimum = max(best_by_slsqp(slot, budget, users) for users in sets)
    assert weighted_rate(slot, precode(slot, budget)) == pytest.approx(optimum, rel=5e-3)


@pytest.mark.parametrize("pair", [(0, 1), (0, 3), (0, 4), (1, 2), (2, 3)])
def test_the_beams_settle_where_powers_and_price_pull_against_each_other(pair):
    weights = np.array([1, 1.2, 0.8, 1.1, 0.9])
    slot = slot_for(gaussian(4, 5), 2, weights=weights, eligible=np.isin(np.arange(5), pair))
    optimum = best_by_slsqp(slot, 0.02, pair)
    assert weighted_rate(slot, precode(slot, 0.02)) == pytest.approx(optimum, rel=5e-3)


def test_one_user_with_a_loose_budget_gets_the_matched_beam():
    H = gaussian(6, 4)
    slot = slot_for(H, 1)
    expected = np.log2(1 + np.sum(np.abs(H) ** 2, axis=0).max() / 0.1)
    assert weighted_rate(slot, precode(slot, 1e30)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("estimator", ["mmse", "ls"])
def test_the_true_leakage_keeps_the_budget_despite_estimation_error(run, estimator):
    scenario = small(
        {"run.intervals": 300, "frame.downlink_slots": 1},
        pilots={"estimator": estimator, "power": 0.1},
        schemes={"a": {"type": "low_leakage", "select": 2, "leakage_budget": 0.1}},
    )
    _, leakage = logged(run(scenario), "a")
    if estimator == "mmse":
        assert_mean(leakage, 0.1)
    else:
        assert leakage.mean() < 0.1


@pytest.mark.parametrize(("select", "budget"), [(3, 0.08), (3, 100.0), (6, 0.08)])
def test_knowing_the_eavesdroppers_raises_the_secrecy_rate(run, select, budget):
    def secrecy(known):
        scheme = {"type": "low_leakage", "select": select, "leakage_budget": budget}
        scenario = small(
            {"run.intervals": 20, "base_station.antennas": 12},
            eavesdroppers={"count": 2, "known": known},
            schemes={"a": scheme},
        )
        return datasets(run(scenario))["schemes/a/secrecy_rate"].mean()

    assert secrecy(True) > 1.1 * secrecy(False)


def test_eavesdroppers_receive_less_than_users_and_add_nothing_to_the_budget():
    G = gaussian(12, 3, seed=1)
    slot = slot_for(gaussian(12, 12), 4, eavesdroppers=G, eavesdropper_gain=np.ones(3))
    V = precode(slot)
    assert mean_leakage(slot, V) == pytest.approx(0.08, rel=0.01)
    assert np.sum(np.abs(G.T @ V) ** 2) / 3 < 0.08


def test_the_units_do_not_matter():
    gain = np.logspace(-2, 1, 10)
    H, G = gaussian(8, 10) * np.sqrt(gain), gaussian(8, 1)

    def in_units(unit, power):
        slot = slot_for(
            H * np.sqrt(unit),
            4,
            gain=gain * unit,
            noise=np.full(10, 0.01 * unit * power),
            power=power,
            error_variance=0.01 * gain * unit,
            eavesdroppers=G * np.sqrt(unit),
            eavesdropper_gain=np.array([unit]),
        )
        return precode(slot) / np.sqrt(power)

    np.testing.assert_allclose(in_units(1e-13, 40.0), in_units(1.0, 1.0), atol=1e-9)


@pytest.mark.parametrize("count", range(5))
def test_serves_only_eligible_users_and_protects_the_rest(count):
    slot = slot_for(gaussian(8, 8), 3, eligible=np.arange(8) < count)
    V = precode(slot)
    assert_allowed(slot, V, 0.08)
    assert V.any(axis=0).sum() == min(count, 3)


def test_a_user_is_not_served_with_a_token_power_to_exempt_it_from_the_budget():
    slot = slot_for(gaussian(6, 8), 4, weights=np.array([1e9, 1e9, 1, 1, 1, 1, 0, 0]))
    assert np.flatnonzero(precode(slot).any(axis=0)).tolist() == [0, 1]


def random_case(seed):
    """A small slot and a budget, in turn with and without path loss and weights."""
    rng = np.random.default_rng(seed)
    antennas, users = rng.integers(2, 7), rng.integers(3, 8)
    select = rng.integers(1, min(users, 5))
    gain = 10 ** rng.uniform(-3 * (seed % 2), 0, users)
    weights = 10 ** rng.uniform(-2 * (seed // 2 % 2), 0, users)
    budget, noise = 10 ** rng.uniform(-3, 0), np.full(users, 10 ** rng.uniform(-4, 0))
    H = gaussian(antennas, users, seed=seed) * np.sqrt(gain)
    return slot_for(H, select, gain=gain, weights=weights, noise=noise), budget


def test_random_small_cases_keep_the_budget_without_token_powers():
    for seed in range(1500):
        slot, budget = random_case(seed)
        assert_allowed(slot, precode(slot, budget), budget)


@pytest.mark.parametrize("fairness", ["max_weight", "mlwdf"])
def test_under_traffic_serves_whenever_somebody_waits_and_keeps_the_budget(run, fairness):
    scenario = small(
        {"run.intervals": 100},
        traffic={"model": "poisson", "packets_per_s": 500, "packet_bits": 12000},
        schemes={"a": {"type": "low_leakage", "select": 3, "fairness": fairness}},
    )
    log = run(scenario)
    selected, queue, delivered, offered = (
        datasets(log)[f"schemes/a/{key}"][0]
        for key in ("selected", "queue_bits", "delivered_bits", "offered_bits")
    )
    waiting = queue + delivered > 0
    assert {0, 1, 2, 3} <= set(waiting.sum(axis=1))
    assert waiting[selected].all()
    np.testing.assert_array_equal(selected.any(axis=1), waiting.any(axis=1))
    assert logged(log, "a")[1].max() <= 0.08 * (1 + 1e-6)
    assert delivered.sum() > 0.98 * offered.sum()


def awkward_slots():
    H, far = gaussian(4, 6), np.logspace(-10, 0, 6)
    yield "identical", slot_for(H[:, [0] * 6], 3)
    yield "collinear", slot_for(H[:, :1] * gaussian(1, 6), 6, noise=np.full(6, 1e-20))
    yield "some zero", slot_for(H * [0, 0, 1, 1, 1, 1], 5, gain=np.array([0.0, 1, 1, 1, 1, 1]))
    yield "one antenna", slot_for(H[:1], 3)
    yield "one user", slot_for(H[:, :1], 1)
    yield "more seats than antennas", slot_for(H, 5)
    yield "everybody", slot_for(gaussian(8, 4), 4)
    yield "100 dB apart", slot_for(H * np.sqrt(far), 3, gain=far, noise=np.full(6, 1e-11))
    yield "drowned in noise", slot_for(H, 3, noise=np.full(6, 1e20))


@pytest.mark.parametrize("budget", [1e-30, 1e-6, 0.08, 1e30])
@pytest.mark.parametrize("slot", [pytest.param(slot, id=name) for name, slot in awkward_slots()])
def test_awkward_channels_get_an_allowed_precoder(slot, budget):
    V = precode(slot, budget)
    assert_allowed(slot, V, budget)
    assert V.any()


def test_nobody_is_served_without_an_estimate_or_a_weight():
    assert not precode(slot_for(np.zeros((4, 6), complex), 3)).any()
    assert not precode(slot_for(gaussian(4, 6), 3, weights=np.zeros(6))).any()


def test_a_precoder_depends_on_no_earlier_slot_and_survives_pickling():
    first = slot_for(gaussian(8, 8), 3)
    second = replace(first, weights=np.arange(8.0))
    scheme = LowLeakage()
    scheme.prepare(first)
    scheme.precode(first)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(scheme)).precode(second), precode(second)
    )
