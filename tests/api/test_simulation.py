"""Stepping from Python."""

import numpy as np
import pytest

import simulator
from simulator import InputError, RunError, Simulation
from tests.support import BUSY, assert_same_data, datasets, small

ONE_DROP = BUSY | {"run.drops": 1, "log.arrays": True}


@pytest.mark.parametrize("scheme", ["lasso", "fair", "mrt"])
@pytest.mark.parametrize("changes", [ONE_DROP, {}])
def test_stepping_with_the_schemes_own_decisions_equals_run(run, tmp_path, scheme, changes):
    log, outcomes = run(small(changes)), []
    with Simulation(small(changes), scheme, output=tmp_path / "stepped.h5") as sim:
        while not sim.finished:
            assert sim.observe().index == len(outcomes)
            outcomes.append(sim.apply(None))
    assert_same_data(log, tmp_path / "stepped.h5")
    assert simulator.open_log(tmp_path / "stepped.h5").status == "complete"
    names = ["selected", "power", "sinr", "rate", "leakage"]
    for name in names + ["delivered_bits", "queue_bits"] * bool(changes):
        found = [getattr(outcome, name) for outcome in outcomes]
        np.testing.assert_array_equal(found, datasets(log)[f"schemes/{scheme}/{name}"][0])


def test_the_callers_precoder_meets_the_true_channel_of_its_drop_and_slot():
    scenario = small(BUSY | {"traffic": {}})
    H = simulator.channels(scenario, drop=1).channel.values
    with Simulation(scenario, "lasso", drop=1) as sim:
        for index in range(18):
            slot, user = sim.observe(), index % 6
            if index % 4 == 1:
                sim.apply(None)
                continue
            V = np.zeros((8, 6))
            V[index % 8, user] = 0.5
            outcome, received = sim.apply(V), np.abs(H[index, index % 8]) ** 2 / 4
            assert outcome.sinr[user] == pytest.approx(received[user] / slot.noise[user])
            np.testing.assert_allclose(np.delete(outcome.leakage, user), np.delete(received, user))
        with pytest.raises(RunError, match="has finished its drop"):
            sim.observe()


def test_a_held_precoder_returns_after_the_callers(run):
    rate = datasets(run(small()))["schemes/lasso/rate"][0]
    with Simulation(small(), "lasso") as sim:
        first, silent, third = sim.apply(None), sim.apply(np.zeros((8, 6))), sim.apply(None)
    np.testing.assert_array_equal([first.rate, silent.rate, third.rate], rate[:3] * [[1], [0], [1]])


WRONG = [np.ones((8, 6)) / 100, np.eye(8, 6)[::-1] * [9, 0, 0, 0, 0, 0], np.ones((6, 8))]


@pytest.mark.parametrize("V", [*WRONG, np.full((8, 6), np.nan)])
def test_a_wrong_precoder_gets_a_schemes_message_and_can_be_replaced(run, tmp_path, V):
    class Wrong(simulator.Scheme):
        def precode(self, slot):
            return V

    with pytest.raises(RunError) as of_scheme:
        run(small(schemes={"lasso": {"type": Wrong, "select": 3}}))
    with Simulation(small(), "lasso", output=tmp_path / "stepped.h5") as sim:
        with pytest.raises(RunError) as of_caller:
            sim.apply(V)
        while not sim.finished:
            sim.apply(None)
    assert "scheme lasso, slot 0: " in str(of_caller.value)
    assert str(of_caller.value) in str(of_scheme.value)
    assert_same_data(run(small()), tmp_path / "stepped.h5")


def test_an_early_end_keeps_whole_intervals_and_is_never_resumed_by_the_scheme(tmp_path):
    with Simulation(small(), output=tmp_path / "a.h5") as sim:
        for _ in range(7):
            sim.apply(np.zeros((8, 6)))
    log = simulator.open_log(tmp_path / "a.h5")
    assert (log.status, log.summary()["slots"]) == ("interrupted", 6)
    with pytest.raises(InputError, match="driven from Python"):
        simulator.run(small(), log.path, resume=True)


def test_only_a_finished_simulation_replaces_a_log(run):
    log = run(small())
    with pytest.raises(InputError, match="exists"):
        Simulation(small(), output=log.path)
    with (
        pytest.warns(match="is not replaced"),
        Simulation(small(seed=2), output=log.path, force=True),
    ):
        pass
    assert_same_data(log, run(small()))
    with Simulation(small(seed=2), output=log.path, force=True) as sim:
        while not sim.finished:
            sim.apply()
    assert_same_data(log, run(small(seed=2)))


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (small(), {"scheme": "laso"}, "Did you mean lasso"),
        (small(), {"drop": 1}, "run.drops is 1"),
        (small(sweep={"seed": [1, 2]}), {}, "overrides={'seed': 1}"),
    ],
)
def test_what_cannot_be_stepped_is_refused(scenario, options, message):
    with pytest.raises(InputError, match=message):
        Simulation(scenario, **options)


@pytest.mark.parametrize("drop", [0, 1])
def test_one_stepped_drop_of_two_leaves_the_log_unfinished(tmp_path, drop):
    with Simulation(small({"run.drops": 2}), drop=drop, output=tmp_path / "a.h5") as sim:
        while not sim.finished:
            sim.apply()
    log = simulator.open_log(tmp_path / "a.h5")
    assert (log.status, log.summary()["slots"]) == ("interrupted", 18)


def test_without_traffic_every_buffer_is_full_and_nothing_is_late():
    with Simulation(small()) as sim:
        assert np.isposinf(sim.observe().queue_bits).all() and not sim.observe().delay_s.any()


def test_a_refusal_names_the_sub_band_and_the_idle_user_among_those_served():
    traffic = {"groups": [{"users": [4], "join_s": 9}]}
    with Simulation(small({"carrier.subbands": 3}, traffic=traffic)) as sim:
        sim.apply()
        with pytest.raises(RunError, match="slot 0, sub-band 1: user 4 is served, but is not in"):
            sim.apply(np.eye(8, 6) * [0, 0.1, 0, 0, 0.1, 0])
