"""Schemes that are a built-in plus one change, and what a learning scheme gets and logs."""

import time

import h5py
import numpy as np
import pytest

import simulator
from simulator import InputError, RunError, Scheme, Selection, Simulation, Slot
from simulator.radio.training.estimators import LeastSquares
from tests.support import datasets, gaussian, make_drop, small

NETWORK = {
    "seed": 3,
    "run": {"intervals": 5},
    "base_station": {"antennas": 8, "power_dbm": 30},
    "frame": {"downlink_slots": 3},
    "cell": {"path_loss": "umi"},
    "network": {"layout": "square", "sites": 4, "site_distance_m": 60, "handover_db": 0},
    "carrier": {"subbands": 2},
    "channel": {"model": "local_scattering"},
    "pilots": {"estimator": "ls", "power_dbm": 20},
    "users": {"count": 18, "speed_kmh": 200},
}
FAIR = {"fairness": "proportional"}
BUILT_IN = [
    ({"type": "group_lasso"}, FAIR),
    ({"type": "group_lasso", "eta": 0.2, "coordination": "neighbours"}, FAIR),
    ({"type": "group_lasso"}, {}),
    ({"type": "group_l0"}, {}),
    ({"type": "mrt"}, {}),
    ({"type": "mrt", "selection": "round_robin"}, {}),
    ({"type": "zf", "selection": "greedy", "power_allocation": "water_filling"}, FAIR),
    ({"type": "rzf", "selection": "sus"}, FAIR),
    ({"type": "rzf", "selection": "sus", "robust": False}, FAIR),
    ({"type": "wmmse", "selection": "sus", "max_iterations": 4}, FAIR),
    ({"type": "slnr"}, FAIR),
    ({"type": "slnr", "coordination": "neighbours"}, FAIR),
    ({"type": "low_leakage"}, FAIR),
]


class Wrapper(Scheme):
    """It does not pass `prepare` on, and need not."""

    def __init__(self, keys, most=None):
        self.inner = Scheme.built_in(**keys)
        self.most = most

    def precode(self, slot):
        if self.most:
            self.inner.precode(slot.replace(power=slot.power / 9))  # must leave no trace
            slot = slot.replace(select=self.most)
        return self.inner.precode(slot)


def rates(scenario):
    data = make_drop(scenario).advance(99).data
    return [data[f"schemes/{name}/rate"] for name in scenario["schemes"]]


@pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
@pytest.mark.parametrize("traffic", [{}, {"model": "poisson", "packets_per_s": 900}])
@pytest.mark.parametrize(("keys", "common"), BUILT_IN)
def test_a_wrapper_gives_the_numbers_of_its_built_in(keys, common, traffic):
    schemes = {
        "built_in": keys | common | {"select": 3},
        "wrapper": {"type": Wrapper, "keys": keys, "select": 3} | common,
    }
    expected, found = rates(NETWORK | {"schemes": schemes, "traffic": traffic})
    assert expected.any()
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-10)


@pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
@pytest.mark.parametrize(("keys", "common"), [case for case in BUILT_IN if case[1]])
def test_another_select_gives_the_numbers_of_a_table_with_that_select(keys, common):
    schemes = {
        "built_in": keys | common | {"select": 2},
        "wrapper": {"type": Wrapper, "keys": keys, "most": 2, "select": 4} | common,
    }
    expected, found = rates(NETWORK | {"schemes": schemes})
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-10)


def served(V):
    return np.flatnonzero(np.abs(V).sum(axis=0)).tolist()


@pytest.mark.parametrize("keys", [{"type": "group_lasso"}, {"type": "rzf", "selection": "sus"}])
def test_replaced_weights_power_and_eligibility_reach_the_beams(keys):
    slot = Slot(gaussian(8, 6), select=2)
    scheme = Scheme.built_in(**keys)
    others = sorted(set(range(6)) - set(served(scheme.precode(slot))))[:2]
    wanted = np.isin(range(6), others)
    assert served(scheme.precode(slot.replace(weights=1 + 99 * wanted))) == others
    assert served(scheme.precode(slot.replace(eligible=wanted))) == others
    assert np.linalg.norm(scheme.precode(slot.replace(power=0.25))) == pytest.approx(0.5)
    assert slot.power == 1 and slot.eligible.all() and not slot.fair


def test_a_selection_may_be_an_instance():
    class Last(Selection):
        def select(self, slot):
            return [4, 5]

    H = gaussian(8, 6)
    V = Scheme.built_in("zf", selection=Last()).precode(Slot(H, select=2))
    inverse = np.linalg.pinv(H[:, 4:].T)
    np.testing.assert_allclose(V[:, 4:], inverse / np.linalg.norm(inverse, axis=0) / 2**0.5)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Scheme.built_in("rzff"), "rzf"),
        (lambda: Scheme.built_in("rzf", robbust=False), "robust"),
        (lambda: Scheme.built_in("rzf", select=3), r"slot\.replace"),
        (lambda: Scheme.built_in("wmmse", coordination="joint"), "all cells at once"),
        (lambda: Scheme.built_in("rzf", selection=Selection), "instance"),
        (lambda: Scheme.built_in("zf").precode(Slot(gaussian(2, 4))), "an antenna for each"),
        (lambda: Slot(gaussian(2, 4)).replace(noise=1), "cannot change noise"),
        (lambda: Slot(gaussian(2, 4)).replace(select=1.5), "whole number"),
        (lambda: Slot(gaussian(2, 4)).replace(power=0), "above 0"),
        (lambda: Slot(gaussian(2, 4)).replace(weights=[1, 1]), "shape"),
        (lambda: Slot(gaussian(2, 4)).replace(weights=np.nan), "finite"),
        (lambda: Slot(gaussian(2, 4)).replace(eligible=[0, 1, 2, 3]), "mask"),
    ],
)
def test_mistakes_are_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


class Recorder(Scheme):
    log_attributes = ("reward", "place")

    def precode(self, slot):
        self.reward = slot.last_rate.sum()
        self.place = 10 * slot.cell + slot.subband
        return Scheme.built_in("mrt").precode(slot)


@pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
@pytest.mark.parametrize("on_workers", [False, True])
def test_attributes_are_logged_and_last_rate_is_the_previous_slot(run, two_workers, on_workers):
    scenario = NETWORK | {
        "users": {"count": 3},
        "schemes": {"own": {"type": Recorder, "select": 2}},
    }
    data = datasets(run(scenario, scheduler=two_workers if on_workers else None))
    member = data["serving_cell"][0, 0] == np.arange(4)[:, None]
    empty = np.where(member.any(axis=1), 0, np.nan)
    assert np.isnan(empty).any()
    before = np.pad(data["schemes/own/rate"][0, :-1], ((1, 0), (0, 0))) @ member.T
    for subband in range(2):
        np.testing.assert_allclose(data["schemes/own/own/reward"][0, :, subband], before + empty)
        places = data["schemes/own/own/place"][0, -1, subband]
        np.testing.assert_array_equal(places, 10 * np.arange(4) + subband + empty)


def test_with_queues_last_rate_counts_the_bits_that_were_sent(tmp_path):
    traffic = {"model": "poisson", "packets_per_s": 500}
    scenario = small(schemes={"own": {"type": Recorder, "select": 2}}, traffic=traffic)
    data = datasets(simulator.run(scenario, tmp_path / "log.h5"))
    bits = data["schemes/own/delivered_bits"][0, :-1].sum(axis=1)
    assert bits.any()
    np.testing.assert_allclose(data["schemes/own/own/reward"][0, 1:], bits / (20e6 * 0.5e-3))


def test_a_decision_of_the_caller_logs_no_attribute_and_no_time(tmp_path):
    scenario = small(schemes={"own": {"type": Recorder, "select": 2}})
    with Simulation(scenario, output=tmp_path / "log.h5") as simulation:
        while not simulation.finished:
            simulation.apply(np.zeros((8, 6)) if simulation.observe().index % 2 else None)
    assert (
        np.isnan(datasets(tmp_path / "log.h5")["schemes/own/own/place"][0]).tolist() == [0, 1] * 9
    )
    assert np.isnan(cpu_ms(tmp_path / "log.h5")["own"])


@pytest.mark.parametrize(
    ("names", "error", "words"),
    [
        (["missing"], RunError, "self.missing is not set"),
        (["pair"], RunError, "one real number"),
        ("pair", InputError, "must list"),
        (["a/b"], InputError, "must list"),
    ],
)
def test_a_wrong_attribute_is_named(tmp_path, names, error, words):
    class Wrong(Recorder):
        log_attributes = names
        pair = (1, 2)

    with pytest.raises(error, match=words):
        simulator.run(small(schemes={"own": {"type": Wrong, "select": 2}}), tmp_path / "log.h5")


def cpu_ms(path):
    with h5py.File(path) as file:
        return {name: group.attrs["cpu_ms_per_slot"] for name, group in file["schemes"].items()}


@pytest.mark.parametrize("traffic", [{}, {"model": "poisson", "packets_per_s": 500}])
def test_the_cost_leaves_out_compiling_and_what_all_schemes_share(tmp_path, monkeypatch, traffic):
    """On a clock that only this test moves."""
    from numba.core.compiler_lock import global_compiler_lock

    clock = [0.0]
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    errors = LeastSquares._errors

    def slow_errors(*arguments):
        clock[0] += 5
        return errors(*arguments)

    monkeypatch.setattr(LeastSquares, "_errors", slow_errors)

    class Costly(Scheme):
        def __init__(self, ms):
            self.ms = ms

        def precode(self, slot):
            clock[0] += self.ms / 1000
            slot.error_covariance()
            with global_compiler_lock:
                clock[0] += 7
            return np.zeros(slot.estimate.shape)

    schemes = {f"s{ms}": {"type": Costly, "ms": ms, "select": 2} for ms in (2, 3)}
    changes = {"pilots.estimator": "ls", "run.drops": 2, "carrier.subbands": 2}
    simulator.run(small(changes, schemes=schemes, traffic=traffic), tmp_path / "log.h5", workers=1)
    assert cpu_ms(tmp_path / "log.h5") == pytest.approx({"s2": 4, "s3": 6})


def test_weights_that_would_be_ignored_get_a_warning():
    slot = Slot(gaussian(8, 4), select=1).replace(weights=[0, 0, 0, 1])
    with pytest.warns(simulator.ScenarioWarning, match='selection = "sus"'):
        Scheme.built_in("rzf").precode(slot)
