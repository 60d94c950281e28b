"""MRT, ZF, RZF and WMMSE with their selections, against plain implementations."""

import pickle
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import optimize

from simulator import Slot
from simulator.precoding import wmmse
from simulator.schemes.group_lasso import GroupL0
from simulator.schemes.linear import Mrt, Rzf, Zf
from simulator.schemes.selection import SELECTIONS
from simulator.schemes.wmmse import Wmmse
from tests.support import gaussian

LINEAR = {
    "mrt": Mrt,
    "zf": Zf,
    "rzf": Rzf,
    "filled": lambda selection: Zf(selection, "water_filling"),
}
ALL = LINEAR | {"wmmse": Wmmse}
RANKING = ["strongest", "sus", "greedy", "exhaustive"]


def slot_of(H, select, noise=0.1, power=1.0, weights=1.0, eligible=True, gain=1.0):
    return Slot(
        H, select=select, noise=noise, power=power, weights=weights, eligible=eligible, gain=gain
    )


def uneven(antennas, users, select, seed):
    rng = np.random.default_rng(seed)
    gain, noise, weights = 10 ** rng.uniform(-1, 1, (3, users))
    H = gaussian(antennas, users, seed=seed) * np.sqrt(gain)
    return slot_of(H, select, noise / 10, 2.0, weights, gain=gain)


def send(scheme, slot):
    scheme.prepare(slot)
    return scheme.precode(slot)


def served(V):
    return np.flatnonzero(V.any(axis=0)).tolist()


def rates(slot, V):
    received = np.abs(slot.estimate.T @ V) ** 2
    wanted = np.diag(received)
    return np.log1p(wanted / (slot.noise + (received - np.diag(wanted)).sum(axis=1))) / np.log(2)


def objective(slot, V):
    return slot.weights @ rates(slot, V)


def plain(kind, slot, users):
    users = list(users)
    H, n = slot.estimate[:, users], len(users)
    if kind == "mrt":
        W = H.conj()
    elif kind == "rzf":
        A = (H / np.sqrt(slot.noise[users])).T
        W = np.linalg.solve(A.conj().T @ A + n / slot.power * np.eye(len(H)), A.conj().T)
    else:
        W = np.linalg.pinv((H / np.linalg.norm(H, axis=0)).T, 1e-10)
    W, power = W / np.linalg.norm(W, axis=0), np.full(n, slot.power / n)
    if kind == "filled":
        floor, w = slot.noise[users] / np.abs(np.diag(H.T @ W)) ** 2, slot.weights[users]
        level = optimize.brentq(lambda x: np.maximum(w * x - floor, 0).sum() - slot.power, 0, 1e9)
        power = np.maximum(w * level - floor, 0)
    V = np.zeros(slot.estimate.shape, complex)
    V[:, users] = W * np.sqrt(power)
    return V


@pytest.mark.parametrize("kind", LINEAR)
@pytest.mark.parametrize("antennas", [3, 5, 9])
def test_precoders_follow_their_formulas(kind, antennas):
    for seed in range(10):
        slot = uneven(antennas, 5, 5, seed)
        V = send(LINEAR[kind]("random"), slot)
        np.testing.assert_allclose(
            V, plain(kind, slot, range(5)), atol=1e-5 if antennas < 5 else 1e-9
        )


@pytest.mark.parametrize("kind", LINEAR)
@pytest.mark.parametrize("collinear", [False, True])
def test_searches_match_plain_ones_and_exhaustive_is_never_beaten(kind, collinear):
    for seed in range(6):
        slot = uneven(4, 7, 4, seed)
        if collinear:
            H = slot.estimate[:, [0, 1, 2, 0, 1, 2, 0]] * gaussian(7, seed=seed)
            slot = replace(slot, estimate=H, power=10.0**seed)

        def score(users, slot=slot):
            return objective(slot, plain(kind, slot, users)) if users else 0

        top = max(score(users) for n in range(1, 5) for users in combinations(range(7), n))
        chosen = []
        while len(chosen) < 4:
            larger = max(([*chosen, k] for k in range(7) if k not in chosen), key=score)
            if score(larger) <= score(chosen) * (1 + 1e-9):
                break
            chosen = larger
        found = {name: objective(slot, send(LINEAR[kind](name), slot)) for name in SELECTIONS}
        assert found["exhaustive"] == pytest.approx(top, rel=1e-6)
        assert found["greedy"] == pytest.approx(score(chosen), rel=1e-6)
        assert max(found.values()) <= found["exhaustive"] * (1 + 1e-9)


def test_strongest_and_sus_match_plain_implementations():
    for seed in range(10):
        slot, chosen = uneven(6, 12, 5, seed), []

        def score(H, slot=slot):
            snr = slot.power / 5 * np.linalg.norm(H, axis=0) ** 2 / slot.noise
            return slot.weights * np.log1p(snr)

        H = slot.estimate
        assert served(send(Rzf("strongest"), slot)) == sorted(np.argsort(-score(H))[:5])
        for _ in range(5):
            chosen.append(np.argmax(score(H - H[:, chosen] @ np.linalg.pinv(H[:, chosen]) @ H)))
        assert served(send(Rzf("sus"), slot)) == sorted(chosen)


def test_sus_fills_every_place_but_gives_zf_only_separable_users():
    slot = slot_of(gaussian(8, 2)[:, [0, 1] * 4] * gaussian(8), 5, weights=[1, 1, 0, 0] * 2)
    assert len(served(send(Rzf("sus"), slot))) == 5
    assert len(served(send(Zf("sus"), slot))) == 2


def test_round_robin_takes_the_eligible_in_turn_and_survives_pickling():
    scheme, turns = Mrt("round_robin"), []
    for eligible in ([1, 0, 1, 1, 1, 1],) * 3 + ([0] * 6, [1] * 6):
        turns.append(served(send(scheme, slot_of(gaussian(4, 6), 2, eligible=eligible))))
        scheme = pickle.loads(pickle.dumps(scheme))
    assert turns == [[0, 2], [3, 4], [0, 5], [], [1, 2]]


def every_scheme():
    return [make(name) for make in ALL.values() for name in SELECTIONS] + [GroupL0()]


def hard_slots():
    H, gain = gaussian(4, 6), 10.0 ** np.array([0, -10, 0, -10, -5, 5])
    yield slot_of(H * np.sqrt(gain), 4, noise=1e-8, gain=gain)
    yield slot_of(H * [1, 0, 1, 0, 0, 1], 6)
    for noise in (1e-25, 1e-9, 0.1, 1e20):
        yield slot_of(H[:, [0, 0, 1, 1, 2, 0]] * [1, 1, 1, 2j, 1, 1e-5], 4, noise)
        yield slot_of(H, 6, noise)
    for weights in ([1e9, 1, 0, 0.3, 1e9, 0], 0, [0, 0, 0, 0, 0, 1]):
        yield slot_of(H, 3, weights=weights)
    yield slot_of(H, 4, eligible=[0, 1, 0, 0, 1, 0], weights=[1, 0, 1, 1, 0, 1])


@pytest.mark.parametrize("slot", list(hard_slots()))
def test_hard_slots_give_a_full_power_precoder_that_reaches_someone(slot):
    for scheme in every_scheme():
        V = send(scheme, slot)
        assert np.linalg.norm(V) ** 2 == pytest.approx(slot.power, rel=1e-12)
        assert len(served(V)) <= slot.select and slot.eligible[served(V)].all()
        assert slot.estimate[:, served(V)].any(axis=0).all() and rates(slot, V).max() > 0


def test_nobody_to_serve_gives_zeros():
    for slot in (slot_of(gaussian(4, 6), 3, eligible=False), slot_of(0 * gaussian(4, 6), 3)):
        assert not any(send(scheme, slot).any() for scheme in every_scheme())


def test_zf_sends_two_identical_users_their_matched_beam():
    h = gaussian(4, 1)
    V = send(Zf(), slot_of(np.hstack([h, h]), 2))
    np.testing.assert_allclose(V, np.hstack([h, h]).conj() / np.linalg.norm(h) / 2**0.5, atol=1e-6)


def test_zf_nulls_between_users_100_db_apart():
    H = gaussian(4, 4)
    G = np.abs(H.T @ send(Zf(), slot_of(H * [1, 1e-5, 1e5, 1], 4)))
    assert (G - np.diag(np.diag(G))).max() < 1e-12 * np.diag(G).min()


def test_units_and_the_scale_of_the_weights_change_nothing():
    slot = uneven(5, 7, 4, seed=1)
    tiny = slot_of(
        slot.estimate * 1e-13**0.5,
        4,
        slot.noise * 1e-13,
        slot.power,
        slot.weights * 1e9,
        gain=slot.gain * 1e-13,
    )
    for first, second in zip(every_scheme(), every_scheme(), strict=True):
        np.testing.assert_allclose(send(first, slot), send(second, tiny), atol=1e-9)


@pytest.mark.parametrize("selection", RANKING)
def test_a_heavy_weight_wins_the_weakest_user_a_place(selection):
    H = gaussian(4, 6) * [0.01, 1, 1, 1, 1, 1]
    for make in ALL.values():
        assert 0 not in served(send(make(selection), slot_of(H, 2)))
        assert 0 in served(send(make(selection), slot_of(H, 2, weights=[1e9, 1, 1, 0, 1, 1])))


@pytest.mark.parametrize("antennas", [3, 8])
def test_no_wmmse_iteration_lowers_the_objective(antennas):
    for seed in range(5):
        slot = uneven(antennas, 5, 5, seed)
        norms = np.linalg.norm(slot.estimate, axis=0)
        U, snr = slot.estimate / norms, slot.power * norms**2 / slot.noise
        W = gaussian(antennas, 5, seed=seed + 100)
        W, history = W / np.linalg.norm(W), []
        for _ in range(60):
            history.append(objective(slot, W * slot.power**0.5))
            W = wmmse.transmitters(U, *wmmse.receivers(U, W, snr, slot.weights.copy())[1:])
        assert np.diff(history).min() > -1e-10 and history[-1] > 1.2 * history[0]


@pytest.mark.parametrize("antennas", [2, 4])
def test_wmmse_beats_rzf_and_a_general_optimiser_cannot_improve_it(antennas):
    for seed in range(4):
        slot = uneven(antennas, 3, 3, seed)
        V = send(Wmmse(max_iterations=20000, tolerance=1e-11), slot)

        def loss(x, slot=slot):
            W = x.view(complex).reshape(antennas, 3)
            return -objective(slot, W * slot.power**0.5 / np.linalg.norm(W))

        nearby = V + 1e-3 * gaussian(antennas, 3)
        assert -optimize.minimize(loss, nearby.view(float).ravel()).fun < objective(slot, V) + 1e-5
        assert objective(slot, send(Wmmse(), slot)) > objective(slot, send(Rzf(), slot))


def test_wmmse_water_fills_orthogonal_users_and_switches_the_weak_one_off():
    slot = slot_of(np.diag([1, 2j, 0.01]), 3, weights=[3, 1, 1])
    V = send(Wmmse(), slot)
    assert served(V) == [0, 1]
    np.testing.assert_allclose(V, plain("filled", slot, range(3)), atol=1e-3)


@pytest.mark.parametrize(("antennas", "beta", "power"), [(3, 1, 1), (3, 0.2, 2), (6, 2, 0.5)])
def test_group_l0_is_the_best_of_the_convex_programs_on_each_set(antennas, beta, power):
    import cvxpy as cp

    H = gaussian(antennas, 5)
    W, target = cp.Variable((antennas, 2), complex=True), cp.Parameter((5, 2))
    program = cp.Problem(
        cp.Minimize(cp.sum_squares(H.T @ W - target)), [cp.norm(W, "fro") <= power**0.5]
    )
    found = {}
    for users in combinations(range(5), 2):
        target.value = beta * np.eye(5)[:, users]
        found[users] = program.solve(solver="CLARABEL"), W.value
    users = min(found, key=lambda users: found[users][0])
    V, best = send(GroupL0(beta, "absolute"), slot_of(H, 2, power=power)), found[users][1]
    assert served(V) == list(users)
    np.testing.assert_allclose(V[:, users], best * power**0.5 / np.linalg.norm(best), atol=1e-3)


def test_among_perfect_fits_group_l0_takes_the_least_power():
    H = gaussian(32, 6)
    cost = np.linalg.norm(np.linalg.pinv(H.T), axis=0)
    assert served(send(GroupL0(), slot_of(H, 3))) == sorted(cost.argsort()[:3])
