"""What prediction does for the rate, the leakage budget and the choice of MCS."""

import pytest

from tests.prediction.probe import HISTORY, PREDICTORS, cell
from tests.support import datasets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_predictor = pytest.mark.parametrize("predictor", PREDICTORS)
MACRO = {
    "run": {"drops": 3, "intervals": 20, "warmup_intervals": 12},
    "frame": {"downlink_slots": 4, "pilot_symbols_per_slot": 168},
    "carrier": {"subbands": 4},
    "cell": {"path_loss": "uma", "radius_m": 200, "min_distance_m": 35},
    "base_station": {"antennas": 32, "rows": 2, "polarisations": 2, "power_dbm": 44},
    "users": {"count": 8},
    "channel": {"model": "tr38901"},
    "pilots": {"estimator": "ls", "power_dbm": 23, "length": 24},
    "schemes": {"rzf": {"type": "rzf", "select": 8}},
}


@pytest.mark.parametrize(("speed", "least_ratio"), [(30, 1.5), (60, 0.98), (120, 0.98)])
def test_prediction_gains_and_does_no_harm_where_pilots_are_too_seldom(run, speed, least_ratio):
    """At 30 km/h, a Wiener filter in plain NumPy raised this cell's rate from 37.9 to 63.8."""
    rates = []
    for predictor in ("none", *PREDICTORS):
        changes = {"users.speed_kmh": speed, "pilots.predictor": predictor}
        log = run(MACRO, overrides=changes, workers=1)
        rates.append(datasets(log)["schemes/rzf/rate"][:, 48:].mean())
    assert min(rates[1:]) > least_ratio * rates[0]


@each_predictor
@pytest.mark.parametrize("model", ["local_scattering", "cdl"])
def test_the_leakage_budget_is_kept_and_used(run, predictor, model):
    """The prediction's error alone would break this budget at full power."""
    changes = {"users.count": 12, "channel.model": model, "run.warmup_intervals": HISTORY}
    scenario = cell(changes | {"run.intervals": 120, "pilots.estimator": "mmse"}, predictor)
    scenario["schemes"] = {"low": {"type": "low_leakage", "select": 4, "leakage_budget": 0.02}}
    leakage = run(scenario).summary()["schemes"]["low"]["relative_leakage"]
    assert 0.85 < leakage / 0.02 < 1.05


@each_predictor
def test_first_attempts_meet_their_target_below_the_highest_mcs(run, predictor):
    data = datasets(run(cell({"link.model": "nr", "run.intervals": 200}, predictor)))
    first = data["schemes/rzf/first_attempt"][0] > 0
    failed = data["schemes/rzf/block_error"][0]
    assert failed[200:][first[200:]].mean() == pytest.approx(0.1, abs=0.02)
    assert failed[:40][first[:40]].mean() < 0.2  # before the outer loop can have helped
