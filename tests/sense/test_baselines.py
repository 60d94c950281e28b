"""Robust schemes, neighbours and pilots, in scenarios where each once lost to its plain form."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simulator
from simulator.radio.training.pilots import Uplink
from tests.support import datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FRAME = {"downlink_slots": 4, "pilot_symbols_per_slot": 168}
FAIR = {"selection": "sus", "fairness": "proportional"}
INDOORS = {"indoor_share": 0.8, "high_loss_share": 0.2}


def metric(log, key="sum_rate"):
    return {name: each[key] for name, each in log.summary()["schemes"].items()}


def test_fast_users_do_not_flatten_the_beams_of_slow_ones(run):
    """A plain prototype of the same form has 63.6, and the textbook's has 55.0."""
    scenario = {
        "seed": 11,
        "run": {"drops": 20, "intervals": 50, "warmup_intervals": 15},
        "frame": FRAME,
        "cell": {"path_loss": "umi", "radius_m": 120},
        "base_station": {"antennas": 16, "power_dbm": 33},
        "users": {"count": 16, "speed_kmh": [3] * 12 + [30] * 4},
        "channel": {"model": "local_scattering"},
        "pilots": {"estimator": "mmse", "power_dbm": 23},
        "schemes": {"rzf": {"type": "rzf", "select": 8, **FAIR}},
    }
    assert metric(run(scenario))["rzf"] == pytest.approx(63.6, abs=0.3)


def test_the_errors_directions_still_count_in_a_network(run):
    """The prototype has 93.2, and equal prices gave 91.5."""
    scenario = {
        "seed": 1,
        "run": {"drops": 4, "intervals": 40, "warmup_intervals": 15},
        "frame": FRAME,
        "carrier": {"frequency_ghz": 4},
        "network": {"sites": 7, "handover_db": 100},
        "cell": {"path_loss": "uma", **INDOORS},
        "base_station": {"antennas": 16, "rows": 2, "polarisations": 2, "power_dbm": 44},
        "users": {"per_cell": 8, "speed_kmh": 30},
        "channel": {"model": "tr38901"},
        "pilots": {"estimator": "ls", "power_dbm": 23, "reuse": 7},
        "schemes": {"rzf": {"type": "rzf", "select": 4, **FAIR}},
    }
    assert metric(run(scenario))["rzf"] > 93


@pytest.mark.parametrize("kind", ["rzf", "slnr", "wmmse"])
def test_each_robust_form_gains_where_half_of_the_users_are_fast(run, kind):
    """The prototype's RZF has 20.9, and the textbook's 18.2."""
    users = {"count": 6, "snr_db": 20, "speed_kmh": [3] * 3 + [120] * 3}
    schemes = {"robust": {"type": kind, "select": 6}}
    schemes["textbook"] = schemes["robust"] | {"robust": False}
    changes = {"run.intervals": 200, "frame.downlink_slots": 4}
    rate = metric(run(small(changes, users=users, schemes=schemes)))
    assert rate["robust"] > max(20.4, 1.1 * rate["textbook"])


def test_handovers_cost_the_cell_edge_no_pilots(run):
    """With spare pilots of the same energy, the 5th percentile is about 1.07."""
    scenario = {
        "seed": 1,
        "run": {"drops": 6, "intervals": 200, "warmup_intervals": 100},
        "frame": {"downlink_slots": 2, "pilot_symbols_per_slot": 168, "slot_ms": 1},
        "network": {"sites": 7, "site_distance_m": 200},
        "cell": {"path_loss": "umi", **INDOORS},
        "base_station": {"antennas": 16, "power_dbm": 40},
        "users": {"per_cell": 6, "speed_kmh": 3},
        "pilots": {"estimator": "mmse", "power_dbm": 23, "reuse": 7},
        "schemes": {"rzf": {"type": "rzf", "select": 4, "fairness_window_slots": 40, **FAIR}},
    }
    assert metric(run(scenario), "p5_rate")["rzf"] == pytest.approx(1.07, rel=0.1)


@given(st.integers(0, 10**6), st.integers(2, 5), st.integers(1, 4), st.integers(1, 2))
def test_no_cell_uses_a_pilot_twice_while_another_is_left(seed, groups, per_cell, cells_per_group):
    rng = np.random.default_rng(seed)
    cells = groups * cells_per_group
    uplink = Uplink(groups * per_cell, 1.0, 1.0, groups=tuple(np.arange(cells) % groups))
    serving = np.arange(cells).repeat(per_cell)
    pilot = uplink.assign(serving)
    for _ in range(12):
        before = serving
        serving = np.where(
            rng.random(before.size) < 0.2, rng.integers(cells, size=before.size), before
        )
        pilot = uplink.after_handover(pilot, before, serving)
        for cell in range(cells):
            own = pilot[serving == cell]
            assert np.unique(own).size == min(own.size, uplink.length)
        assert cells_per_group > 1 or np.unique(pilot).size == pilot.size


def test_least_squares_contamination_is_not_taken_for_a_neighbour(run):
    """With MMSE estimates, `neighbours` gains 2% here and `joint` 24%."""
    fair = {"select": 3, "fairness": "proportional", "fairness_window_slots": 20}
    lasso = {"type": "group_lasso", **fair}
    wmmse = {"type": "wmmse", "selection": "sus", "max_iterations": 3, **fair}
    scenario = {
        "seed": 2,
        "run": {"intervals": 100, "warmup_intervals": 40},
        "frame": {"downlink_slots": 2, "pilot_symbols_per_slot": 168},
        "network": {"sites": 7},
        "cell": {"path_loss": "umi", "indoor_share": 0.8},
        "base_station": {"antennas": 16, "power_dbm": 43},
        "users": {"per_cell": 8},
        "pilots": {"estimator": "ls", "power_dbm": 23, "reuse": 3},
        "schemes": {
            "lasso": lasso,
            "neighbours": lasso | {"coordination": "neighbours"},
            "wmmse": wmmse,
            "joint": wmmse | {"coordination": "joint"},
        },
    }
    rate = metric(run(scenario), "geometric_mean_rate")
    assert rate["neighbours"] > 0.97 * rate["lasso"]
    assert rate["joint"] > 1.1 * rate["wmmse"]


class Drifting(simulator.Estimator):
    """Each call changes the next one's answer."""

    calls = 0

    def estimate(self, pilots):
        self.calls += 1
        return pilots.received / np.sqrt(pilots.energy) + 1e-7 * self.calls

    def error_variance(self, pilots):
        self.calls += 1
        return super().error_variance(pilots) * self.calls


@pytest.mark.parametrize("alone", ["rzf", "lasso", "slnr"])
def test_an_estimator_with_state_does_not_couple_the_schemes(run, alone):
    schemes = {
        "slnr": {"type": "slnr", "select": 2, "coordination": "neighbours"},
        "lasso": {"type": "group_lasso", "select": 2, "coordination": "neighbours"},
        "rzf": {"type": "rzf", "select": 2},
    }
    tables = {
        "network": {"layout": "square", "sites": 4},
        "users": {"per_cell": 3},
        "pilots": {"estimator": f"{__name__}:Drifting"},
        "traffic": {"model": "poisson", "packets_per_s": 200},
    }
    together = datasets(run(small({"log.arrays": True}, schemes=schemes, **tables)))
    single = datasets(run(small(schemes={alone: schemes[alone]}, **tables)))
    for name in (f"schemes/{alone}/sinr", "estimation_nmse"):
        np.testing.assert_array_equal(single[name], together[name])


class KeepsItsGenerator(simulator.Scheme):
    def prepare(self, slot):
        self.rng = slot.random()

    def precode(self, slot):
        return slot.estimate.conj() * 1e-2 * self.rng.random()


def test_a_generator_that_a_scheme_keeps_is_not_restarted_by_another(run):
    own = {"own": {"type": KeepsItsGenerator, "select": 6}}
    both = own | {"mrt": {"type": "mrt", "select": 2}}
    alone, together = (datasets(run(small(schemes=each))) for each in (own, both))
    np.testing.assert_array_equal(alone["schemes/own/power"], together["schemes/own/power"])
