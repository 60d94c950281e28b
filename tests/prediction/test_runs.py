"""Prediction in whole runs: networks, stepping, resuming, own predictors and refusals."""

import numpy as np
import pytest

import simulator
from simulator.study.execution import jobs
from simulator.study.plan import make_plan
from tests.network.test_slots import BUSY as HANDOVERS
from tests.network.test_slots import SCHEMES, network
from tests.prediction.probe import AGES_S, PERIOD_S, PREDICTORS, cell, decibels, doppler_hz, watch
from tests.prediction.test_error import Plain, on_file, tones
from tests.study.test_resume import interrupt
from tests.support import assert_same_data, datasets, gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_predictor = pytest.mark.parametrize("predictor", PREDICTORS)
NEAR = {"type": "slnr", "coordination": "neighbours", "select": 2}


class Hold(simulator.Predictor):
    def predict(self, past):
        return past.estimates[[-1] * past.ahead_s.size]


class Oldest(simulator.Predictor):
    def predict(self, past):
        return past.estimates[[0] * past.ahead_s.size]


class Faulty(Hold):
    def __init__(self, fault):
        self.fault = fault

    def predict(self, past):
        good = super().predict(past)
        return {"shape": good[0], "nan": good * np.nan}.get(self.fault, good)

    def error_variance(self, past):
        return -super().error_variance(past)


class Prepared(simulator.Scheme):
    """MRT, on the estimate that `prepare` saw."""

    memory = False

    def prepare(self, slot):
        self.V = slot.estimate.conj() / np.linalg.norm(slot.estimate)

    def precode(self, slot):
        return self.V


class Wrapper(simulator.Scheme):
    def __init__(self, inner):
        self.inner = simulator.Scheme.built_in(**inner)

    def prepare(self, slot):
        self.inner.prepare(slot)

    def precode(self, slot):
        return self.inner.precode(slot)


class Late(Wrapper):
    """It reads the other cells' users from slot 10 on, and then only now and then."""

    def prepare(self, slot):
        pass

    def precode(self, slot):
        if slot.index < 10 or slot.index % 9 > 3:
            return np.zeros(slot.estimate.shape)
        self.inner.prepare(slot)
        return self.inner.precode(slot)


def moving(predictor, changes=None, schemes=("rzf", "slnr_near", "joint")):
    """A network with handovers, whose pilots keep up."""
    keys = HANDOVERS | {"pilots.predictor": predictor, "carrier.frequency_ghz": 0.5}
    return network(keys | (changes or {}), schemes)


def decisions(scenario, **options):
    with simulator.Simulation(scenario, **options) as simulation:
        while not simulation.finished:
            yield simulation.observe()
            simulation.apply()


def test_a_history_ends_after_its_phases_and_starts_again_at_a_handover():
    scenario = moving(Oldest, {"pilots.history": 4, "run.intervals": 18}, ["rzf"])
    data = simulator.channels(scenario)
    serving = data.serving_cell.values
    assert np.diff(serving, axis=0).any()
    for slot in decisions(scenario):
        now = slot.index // 3
        for column, user in enumerate(slot.users):
            first = now
            while first > max(now - 3, 0) and serving[first - 1, user] == slot.cell:
                first -= 1
            expected = data.estimate.values[first, slot.cell, :, user]
            np.testing.assert_array_equal(slot.estimate[:, column], expected)


@each_predictor
def test_a_user_is_predicted_honestly_just_after_a_handover(predictor):
    changes = {"run.intervals": 60, "base_station.antennas": 32, "carrier.frequency_ghz": 0.3}
    scenario = moving(predictor, changes, ["rzf"])
    data = simulator.channels(scenario)
    serving = data.serving_cell.values
    new = np.diff(serving, axis=0, prepend=serving[:1]) != 0
    ratios = []
    for slot in decisions(scenario):
        true = data.slot_nmse.values[slot.index, slot.users] * slot.gain
        ratios += list((true / slot.error_variance)[new[slot.index // 3, slot.users]])
    assert len(ratios) > 30
    assert abs(decibels(np.mean(ratios))) < 1


@each_predictor
def test_the_other_cells_users_and_known_eavesdroppers_are_predicted(predictor):
    changes = {"users.speed_kmh": 30, "run.intervals": 14, "eavesdroppers.count": 2}
    changes |= {"pilots.predictor": predictor, "carrier.subbands": 2}
    errors = []
    scenario = network(changes, ["rzf"])
    data = simulator.channels(scenario)
    for slot in decisions(scenario):
        others = np.delete(np.arange(12), slot.users)
        place = slot.index, slot.subband, slot.cell
        pairs = (
            (slot.neighbours, data.channel.values[place][:, others], slot.neighbour_gain),
            (slot.eavesdroppers, data.eavesdropper_channel.values[place], slot.eavesdropper_gain),
        )
        if slot.index >= 24:
            errors.append([np.mean(np.abs(seen - H) ** 2 / gain) for seen, H, gain in pairs])
    assert decibels(np.mean(errors, axis=0)).max() < -20


@pytest.mark.parametrize("estimator", ["mmse", Plain])
@pytest.mark.parametrize("predictor", [*PREDICTORS, Oldest])
def test_no_scheme_changes_anothers_numbers(run, predictor, estimator):
    scenario = moving(predictor, {"pilots.estimator": estimator})
    inner = {"type": "slnr", "coordination": "neighbours"}
    scenario["schemes"]["late"] = {"type": Late, "select": 2, "inner": inner}
    together = datasets(run(scenario))
    for name in ("late", "joint"):
        alone = datasets(run(scenario | {"schemes": {name: scenario["schemes"][name]}}))
        assert alone[f"schemes/{name}/rate"].any()
        for path in (f"schemes/{name}/precoder", "estimate", "slot_nmse"):
            np.testing.assert_array_equal(alone[path], together[path])


def test_prepare_sees_each_slots_prediction(run):
    scenario = cell({"run.intervals": 4, "log.arrays": True})
    expected = watch(scenario).prediction.conj()
    log = run(scenario | {"schemes": {"own": {"type": Prepared, "select": 4}}})
    assert np.diff(expected, axis=0).all()
    expected /= np.linalg.norm(expected, axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(datasets(log)["schemes/own/precoder"][0], expected)


@pytest.mark.parametrize("name", [name for name in SCHEMES if name != "joint"])
def test_a_wrapper_sends_what_its_built_in_does(run, name):
    scenario = moving("wiener", {"run.intervals": 5}, [name])
    inner = dict(scenario["schemes"][name])
    shared = {key: inner.pop(key) for key in ("select", "fairness") if key in inner}
    scenario["schemes"]["own"] = shared | {"type": Wrapper, "inner": inner}
    data = datasets(run(scenario))
    ours, theirs = (data[f"schemes/{each}/precoder"] for each in ("own", name))
    np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())


@pytest.mark.parametrize("scheme", ["slnr_near", "joint"])
@pytest.mark.parametrize("packets_per_s", [30, 1500])
def test_stepping_equals_a_run(run, tmp_path, scheme, packets_per_s):
    """Under a light load, a cell first reads its neighbours some way into the drop."""
    scenario = moving("autoregressive", {"traffic.packets_per_s": packets_per_s})
    list(decisions(scenario, scheme=scheme, output=tmp_path / "stepped.h5"))
    assert_same_data(run(scenario), tmp_path / "stepped.h5")


@each_predictor
def test_resuming_changes_no_bit(run, tmp_path, monkeypatch, predictor):
    changes = {"carrier.subbands": 2, "network.links_per_user": 3, "eavesdroppers.count": 1}
    scenario = moving(predictor, changes)
    whole = run(scenario)
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    seen = interrupt(monkeypatch, scenario, tmp_path / "a.h5", 5)
    assert_same_data(whole, simulator.run(scenario, tmp_path / "a.h5", resume=True))
    assert len(seen) == 12 + 1


def test_workers_change_no_bit(run, two_workers):
    scenario = moving("wiener", {"run.drops": 2, "run.intervals": 5}, ["slnr_near"])
    scenario["sweep"] = {"pilots.predictor": [*PREDICTORS, Oldest]}
    sweeps = run(scenario), run(scenario, scheduler=two_workers)
    logs = [sorted(sweep.path.glob("*.h5")) for sweep in sweeps]
    assert len(logs[0]) == 3
    for pair in zip(*logs, strict=True):
        assert_same_data(*pair)


def test_an_own_predictor_that_holds_has_the_held_error_and_is_told_the_frame(monkeypatch):
    held = watch(cell(predictor="none"))
    pasts = []
    predict = Hold.predict
    monkeypatch.setattr(Hold, "predict", lambda me, past: pasts.append(past) or predict(me, past))
    seen = watch(cell(predictor=Hold))
    np.testing.assert_array_equal(seen.prediction, held.prediction)
    np.testing.assert_allclose(seen.covariance, held.covariance, atol=1e-12)
    past = pasts[-1]
    np.testing.assert_array_equal(past.estimates[:, 0], seen.data.estimate[-8:])
    assert past.period_s == pytest.approx(PERIOD_S)
    assert past.ahead_s == pytest.approx(AGES_S)
    assert past.doppler_hz == pytest.approx(doppler_hz(30))
    assert past.error_variance == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("fault", "words"),
    [("shape", "prediction.*shape"), ("nan", "prediction"), ("sign", "error_variance.*below 0")],
)
def test_an_own_predictors_fault_is_named(run, fault, words):
    with pytest.raises(simulator.RunError, match=f"predictor's {words}"):
        run(cell({"pilots.predictor_options.fault": fault}, Faulty))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"users": {"count": 4}}, "Set users.speed_kmh or channel.doppler_hz"),
        ({"pilots.history": 0}, "pilots.history"),
        ({"pilots.predictor": "weiner"}, "wiener"),
        ({"pilots": {"history": 4}}, "without pilots.predictor"),
        ({"pilots.predictor_options.order": 4}, "pilots.predictor_options"),
        ({"pilots.predictor": Faulty}, "fault"),
        ({"pilots.predictor": Plain}, "Predictor"),
    ],
)
def test_what_cannot_work_is_refused(run, changes, words):
    with pytest.raises(simulator.InputError, match=words):
        run(cell(changes))


def test_a_file_is_refused_with_its_cure(run):
    with pytest.raises(simulator.InputError, match='Use "autoregressive"'):
        run(on_file("wiener"), channel=tones())
    with pytest.raises(simulator.InputError, match='call that axis "slot"'):
        run(cell({"users": {"count": 4}}, "autoregressive"), channel=gaussian(40, 16, 4))


def test_a_sweep_may_include_no_predictor():
    scenario = cell({"pilots.history": 4}) | {"sweep": {"pilots.predictor": ["none", "wiener"]}}
    assert [point.scenario.predicts for point in make_plan(scenario).points] == [False, True]
