"""Users with several antennas, against closed forms and a plain recomputation from the log."""

import numpy as np
import pytest

import simulator
from simulator import Estimator, InputError, Scheme, Simulation, evaluate, precode
from tests.support import assert_same_data, datasets, gaussian, joined_chunks, make_drop, small

pytestmark = pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
FAIR = {"fairness": "proportional", "select": 4}
LEFT = ("left", "own_left")
NETWORK = {
    "seed": 2,
    "run": {"intervals": 3},
    "base_station": {"antennas": 8, "power_dbm": 30},
    "frame": {"downlink_slots": 2},
    "cell": {"path_loss": "umi"},
    "network": {"layout": "square", "sites": 4, "site_distance_m": 80, "links_per_user": 3},
    "carrier": {"subbands": 2},
    "channel": {"model": "tr38901"},
    "pilots": {"estimator": "ls", "power_dbm": 20},
    "users": {"per_cell": 3, "speed_kmh": 30, "antennas": 4, "polarisations": 2},
    "log": {"arrays": True},
    "schemes": {
        "rzf": {"type": "rzf", "selection": "sus", "streams": 2} | FAIR,
        "zf": {"type": "zf", "selection": "greedy", "power_allocation": "water_filling"} | FAIR,
        "lasso": {"type": "group_lasso", "coordination": "neighbours", "streams": 3} | FAIR,
        "slnr": {"type": "slnr", "coordination": "neighbours", "streams": 1, "select": 2},
        "joint": {"type": "wmmse", "coordination": "joint", "streams": 2} | FAIR,
        "wmmse": {"type": "wmmse", "selection": "sus", "max_iterations": 3} | FAIR,
        "quiet": {"type": "low_leakage", "streams": 2} | FAIR,
        "l0": {"type": "group_l0", "streams": 2, "select": 2},
    },
}


def plain_slot(H, V, serving, noise, unlinked, receiver):
    """One sub-band, from H (cell, M, user, N) and V (M, user, stream)."""
    users, antennas = H.shape[2:]
    beams = [(j, i) for j, i in np.ndindex(V.shape[1:]) if V[:, j, i].any()]
    found = {name: np.zeros(users) for name in ("rate", "streams", "own", "other", *LEFT)}
    for k in range(users):
        g = {(j, i): H[serving[j], :, k].T @ V[:, j, i] for j, i in beams}
        outer = {beam: np.outer(value, value.conj()) for beam, value in g.items()}
        white = sum(unlinked[serving[j], k] * np.sum(abs(V[:, j, i]) ** 2) for j, i in beams)
        R = white * np.eye(antennas) + sum(outer[b] for b in beams if serving[b[0]] != serving[k])
        own = [b for b in beams if serving[b[0]] == serving[k]]
        found["other"][k] = np.trace(R).real / antennas
        found["own"][k] = sum(np.trace(outer[b]).real for b in own if b[0] != k) / antennas
        for beam in (b for b in own if b[0] == k):
            Q = noise[k] * np.eye(antennas) + R + sum(outer[b] for b in own if b != beam)
            u = np.linalg.solve(Q, g[beam]) if receiver == "irc" else g[beam]
            found["rate"][k] += np.log2(1 + abs(u.conj() @ g[beam]) ** 2 / (u.conj() @ Q @ u).real)
            found["streams"][k] += 1
            found["left"][k] += (u.conj() @ R @ u).real / (u.conj() @ u).real
            arriving = sum(abs(u.conj() @ g[b]) ** 2 for b in own if b != beam)
            found["own_left"][k] += arriving / (u.conj() @ u).real
    return found


def plain_metrics(data, scheme, slot, receiver):
    given = data["serving_cell"][0, slot // 2], data["noise_variance"]
    bands = [
        plain_slot(H, V, *given, data["unlinked_gain"][0, slot // 2], receiver)
        for H, V in zip(
            data["channel"][0, slot], data[f"schemes/{scheme}/precoder"][0, slot], strict=True
        )
    ]
    return {name: np.array([band[name] for band in bands]) for name in bands[0]}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"users.receiver": "mrc", "link.model": "nr", "pilots.estimator": "mmse"},
        {
            "pilots.predictor": "autoregressive",
            "traffic": {"model": "poisson", "packets_per_s": 900},
        },
        {
            "channel": {"model": "local_scattering", "rician_k_db": 3},
            "users.polarisations": 1,
            "pilots.predictor": "wiener",
        },
    ],
)
def test_the_logged_metrics_follow_from_the_logged_arrays(run, changes):
    log = run(NETWORK, overrides=changes)
    data = datasets(log)
    for scheme, table in NETWORK["schemes"].items():
        own = {
            key.rpartition("/")[2]: v[0]
            for key, v in data.items()
            if f"s/{scheme}/" in key and len(v)
        }
        assert 0 < own["streams"].max() <= table.get("streams", 4)
        for slot in (0, 3, 5):
            plain = plain_metrics(data, scheme, slot, changes.get("users.receiver", "irc"))
            served = plain["streams"] > 0
            expected = {
                "rate": plain["rate"].mean(axis=0),
                "streams": plain["streams"].sum(axis=0) / np.maximum(served.sum(axis=0), 1),
                "interference": plain["other"].mean(axis=0),
                "leakage": (plain["own"] * ~served).mean(axis=0),
                "own_interference": (plain["own"] * served).mean(axis=0),
            }
            for name, values in expected.items():
                np.testing.assert_allclose(own[name][slot], values, 1e-7, 1e-25, err_msg=name)
            names = "residual_interference", "residual_own_interference"
            for name, key in zip(names, LEFT, strict=True):
                values = np.mean(plain[key] / np.maximum(plain["streams"], 1), axis=0)
                floor = 1e-6 * data["noise_variance"].min()
                np.testing.assert_allclose(own[name][slot], values, 1e-5, floor, err_msg=name)
        rate = own["band_share"] * own["streams"] * np.log2(1 + own["sinr"])
        np.testing.assert_allclose(rate, own["rate"], atol=1e-12)


def test_users_report_what_their_receiver_leaves(tmp_path):
    changes = {"network.report_delay_slots": 1, "carrier.subbands": 2, "run.intervals": 1}
    scenario = NETWORK | {"schemes": {"rzf": NETWORK["schemes"]["rzf"]}}
    reported = np.zeros((2, 12))
    with Simulation(scenario, output=tmp_path / "log.h5", overrides=changes) as simulation:
        while not simulation.finished:
            slot = simulation.observe()
            assert np.array_equal(slot.users[::2], slot.users[1::2])
            reported[slot.subband, slot.users] = slot.interference
            simulation.apply()
    plain = plain_metrics(datasets(tmp_path / "log.h5"), "rzf", 0, "irc")
    served = plain["streams"] > 0
    left = plain["left"][served] / plain["streams"][served]
    np.testing.assert_allclose(reported[served], left, rtol=1e-7)
    assert (reported[~served] > 0).all() and (reported < plain["other"])[~served].all()


def test_other_masts_see_a_user_through_the_directions_of_its_own_mast():
    scenario = NETWORK | {"schemes": {"rzf": NETWORK["schemes"]["rzf"]}}
    changes = {"carrier.subbands": 1, "network.links_per_user": 4, "run.intervals": 1}
    H = simulator.channels(scenario, overrides=changes)["estimate"].values[0]
    slots = []
    with Simulation(scenario, overrides=changes) as simulation:
        for _ in range(4):
            slots.append(simulation.observe())
            simulation.apply()
    b = {
        user: np.linalg.pinv(H[slot.cell, :, user]) @ slot.estimate[:, slot.users == user]
        for slot in slots
        for user in slot.users
    }
    for slot in slots:
        others = [H[slot.cell, :, user] @ b[user] for user in sorted(b) if user not in slot.users]
        np.testing.assert_allclose(slot.neighbours, np.hstack(others), rtol=1e-6)


def test_candidates_follow_the_prediction_through_an_interval():
    changes = {"users.antennas": 2, "users.speed_kmh": 30, "frame.downlink_slots": 6}
    changes |= {"pilots.predictor": "wiener", "run.intervals": 12, "users.count": 2}
    scenario = small(changes, schemes={"own": {"type": "zf", "select": 4}})
    rate = make_drop(scenario).advance(12).data["schemes/own/rate"].reshape(12, 6, 2)[8:]
    assert rate[:, 3].mean() > 0.85 * rate[:, 0].mean()


def sum_rate(M, K, N, intervals, **scheme):
    scenario = {
        "base_station": {"antennas": M},
        "users": {"count": K, "antennas": N},
        "run": {"intervals": intervals},
        "frame": {"downlink_slots": 1},
        "schemes": {"own": scheme},
    }
    return make_drop(scenario).advance(intervals).data["schemes/own/rate"].sum(axis=1).mean()


@pytest.mark.parametrize(("N", "capacity", "draws"), [(2, 5.549, 6000), (4, 10.941, 2000)])
def test_one_user_reaches_the_capacity_of_telatar(N, capacity, draws):
    assert sum_rate(N, 1, N, draws, type="mrt", select=N) == pytest.approx(capacity, rel=0.01)


#: From plain NumPy, at 16 antennas and four users.
RZF = {(1, 1): 20.10, (2, 1): 21.56, (2, 2): 29.41, (4, 1): 23.17, (4, 2): 33.60, (4, 4): 32.70}


@pytest.mark.parametrize(("N", "S"), RZF)
def test_the_sum_rates_of_rzf(N, S):
    found = sum_rate(16, 4, N, 400, type="rzf", select=4 * S, streams=S)
    assert found == pytest.approx(RZF[N, S], rel=0.01)


def test_greedy_selection_beats_every_fixed_number_of_streams():
    fixed = [sum_rate(16, 4, 4, 60, type="rzf", select=4 * S, streams=S) for S in (1, 2, 3, 4)]
    assert sum_rate(16, 4, 4, 60, type="rzf", select=16, selection="greedy") > max(fixed)


@pytest.mark.parametrize("estimator", ["ls", "mmse"])
def test_each_antenna_sends_a_pilot_with_its_part_of_the_power(estimator):
    pilots = {"estimator": estimator, "power": 0.05, "length": 24}
    scenario = small({"users.antennas": 4, "run.intervals": 300}, pilots=pilots)
    snr = 24 * 0.05 / 4 / 0.1
    nmse = make_drop(scenario).advance(300).data["estimation_nmse"].mean()
    assert nmse == pytest.approx(1 / (snr + (estimator == "mmse")), rel=0.02)


@pytest.mark.parametrize("streams", [1, 2, 4])
def test_the_budget_bounds_the_logged_leakage_and_is_used(streams):
    table = {"type": "low_leakage", "select": 4, "streams": streams, "leakage_budget": 0.2}
    changes = {"users.antennas": 4, "base_station.antennas": 16, "frame.downlink_slots": 1}
    data = make_drop(small(changes, schemes={"own": table})).advance(6).data
    leakage = data["schemes/own/leakage"].sum(axis=1) / (~data["schemes/own/selected"]).sum(axis=1)
    assert (leakage < 0.2 * 1.000001).all() and (leakage > 0.19).all()


@pytest.mark.parametrize("receiver", ["irc", "mrc"])
def test_on_a_known_channel_the_mcs_is_chosen_for_the_true_sinr(receiver, monkeypatch):
    from simulator.link.harq import Harq

    transmit, seen = Harq.transmit, []

    def spy(self, grant, symbols, true, *rest):
        seen.append((grant.predicted, true))
        return transmit(self, grant, symbols, true, *rest)

    monkeypatch.setattr(Harq, "transmit", spy)
    changes = {"users.antennas": 3, "users.receiver": receiver, "carrier.subbands": 2}
    table = {"type": "mrt", "select": 8, "streams": 2}
    make_drop(small(changes, schemes={"own": table}, link={"model": "nr"})).advance(2)
    expected, true = np.swapaxes(seen, 0, 1)
    assert np.count_nonzero(true) == 6 * 2 * 8
    np.testing.assert_allclose(expected, true, rtol=1e-9)


def test_a_slots_later_rounds_count_all_of_a_users_streams_so_far():
    """The first of two sub-bands adds half of its rate to the average that fairness divides by."""
    table = {"type": "zf", "select": 2, "selection": "strongest", "fairness": "proportional"}
    changes = {"users": {"count": 1, "antennas": 2}, "carrier.subbands": 2, "run.intervals": 1}
    with Simulation(small(changes, schemes={"own": table})) as simulation:
        first = simulation.observe()
        simulation.apply()
        added = simulation.observe().average_rate
    gains = np.linalg.norm(first.estimate, axis=0) ** 2
    assert added == pytest.approx(np.log2(1 + gains / 2 / 0.1).sum() / 2 / 100)


class Varying(Scheme):
    """Four streams in one slot, and one in the next."""

    def precode(self, slot):
        return Scheme.built_in("mrt", selection="strongest").precode(
            slot.replace(select=1 if slot.index % 2 else 4)
        )


def test_a_block_survives_a_change_in_the_number_of_streams():
    link = {"model": "nr", "bler_target": 0.4, "feedback_slots": 0, "harq_attempts": 8}
    changes = {
        "users.antennas": 4,
        "users.count": 1,
        "run.intervals": 100,
        "channel.doppler_hz": 80,
    }
    scenario = small(changes, schemes={"own": {"type": Varying, "select": 4}}, link=link)
    data = {
        k[12:]: v[:, 0] for k, v in make_drop(scenario).advance(100).data.items() if v.ndim == 2
    }
    again = ~data["first_attempt"].astype(bool)
    recovered = again & (data["delivered_bits"] > 0)
    assert set(data["streams"][recovered]) == {1, 4}
    gone = data["delivered_bits"].sum() + data["dropped_bits"].sum() + data["queue_bits"][-1]
    assert gone == data["offered_bits"].sum()


class PlainLeastSquares(Estimator):
    def estimate(self, pilots):
        assert np.array_equal(pilots.users, pilots.users[::4].repeat(4))
        return pilots.received / np.sqrt(pilots.energy)


def test_an_own_estimator_sees_each_antenna_as_a_column(run):
    schemes = {name: NETWORK["schemes"][name] for name in ("rzf", "slnr")}
    changes = {"channel.model": "rayleigh", "users.polarisations": 1, "schemes": schemes}
    own = datasets(run(NETWORK, overrides=changes | {"pilots.estimator": PlainLeastSquares}))
    for name, values in datasets(run(NETWORK, overrides=changes)).items():
        np.testing.assert_allclose(own[name], values, rtol=1e-6, atol=1e-20, err_msg=name)


class Wrapper(Scheme):
    def __init__(self, keys):
        self.inner = Scheme.built_in(**keys)

    def precode(self, slot):
        return self.inner.precode(slot)


@pytest.mark.parametrize("name", ["rzf", "lasso", "slnr", "quiet", "wmmse"])
def test_an_own_scheme_works_on_candidates_unchanged(name):
    table = NETWORK["schemes"][name]
    common = {key: table[key] for key in table.keys() & {"select", "streams", "fairness"}}
    keys = {key: table[key] for key in table.keys() - common.keys()}
    schemes = {"built_in": table, "own": {"type": Wrapper, "keys": keys} | common}
    data = make_drop(NETWORK | {"schemes": schemes}).advance(2).data
    np.testing.assert_allclose(data["schemes/own/rate"], data["schemes/built_in/rate"], atol=1e-7)


def test_stepping_and_checkpoints_change_no_bit(run, tmp_path):
    schemes = {name: NETWORK["schemes"][name] for name in ("joint", "lasso")}
    changes = {"pilots.predictor": "wiener", "link.model": "nr", "schemes": schemes}
    with Simulation(NETWORK, "joint", output=tmp_path / "stepped.h5", overrides=changes) as steps:
        while not steps.finished:
            steps.apply()
    assert_same_data(tmp_path / "stepped.h5", run(NETWORK, overrides=changes, workers=1))
    scenario = small(changes, **NETWORK)
    whole = joined_chunks(make_drop(scenario), [3])
    for name, values in joined_chunks(make_drop(scenario), [1, 2]).items():
        np.testing.assert_array_equal(values, whole[name], err_msg=name)


@pytest.mark.parametrize("receiver", ["irc", "mrc"])
@pytest.mark.parametrize("kind", ["rzf", "group_lasso", "low_leakage"])
def test_precode_and_evaluate_are_the_engine_on_given_matrices(run, kind, receiver):
    table = {"type": kind, "select": 5, "streams": 2}
    table |= {"selection": "sus"} if kind == "rzf" else {}
    changes = {"users.antennas": 3, "users.receiver": receiver, "log.arrays": True}
    data = datasets(run(small(changes, schemes={"own": table})))
    H = data["channel"][0]
    V = precode(H, **table)
    np.testing.assert_allclose(V, data["schemes/own/precoder"][0, ..., :2], atol=1e-9)
    outcome = evaluate(H, V, receiver=receiver)
    for name in ("rate", "streams", "leakage"):
        np.testing.assert_allclose(
            getattr(outcome, name), data[f"schemes/own/{name}"][0], atol=1e-8
        )


def test_the_rss_is_over_the_candidates(run):
    table = {"type": "group_lasso", "select": 5, "streams": 2, "beta": 0.7}
    data = datasets(run(small({"users.antennas": 3, "log.arrays": True}, schemes={"own": table})))
    H = data["channel"][0, 0].transpose(1, 0, 2)
    V = data["schemes/own/precoder"][0, 0, ..., :2].reshape(8, 12)
    left, values, _ = np.linalg.svd(H)
    G = np.abs((left[..., :2] * values[:, None, :2]).transpose(0, 2, 1).reshape(12, 8) @ V)
    rss = np.sum((G - 0.7 * np.diag(V.any(axis=0))) ** 2) / 12
    assert data["schemes/own/rss"][0, 0] == pytest.approx(rss)


def test_a_channel_of_rank_one_gets_one_stream():
    H = np.einsum("mk,kn->mkn", gaussian(8, 3), gaussian(3, 4))
    assert evaluate(H, precode(H, "zf", streams=2), receiver="irc").streams.tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"schemes.mrt.streams": 3}, "from 1 to 2"),
        ({"schemes.mrt.streams": 2, "users.antennas": 1}, "users.antennas is 1"),
        ({"schemes.mrt.select": 13}, "users.count times streams is 12. Select at most 12 streams"),
        ({"pilots.length": 7}, "multiple of 2"),
        ({"eavesdroppers.count": 1}, "streams = 1"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cure(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        simulator.run(small({"users.antennas": 2} | changes), tmp_path / "log.h5")


def test_with_one_antenna_an_own_class_keeps_its_key_called_streams(run):
    class Old(Scheme):
        def __init__(self, streams):
            assert streams == "many"

        def precode(self, slot):
            return np.zeros(slot.estimate.shape)

    run(small(schemes={"old": {"type": Old, "select": 2, "streams": "many"}}))
