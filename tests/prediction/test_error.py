"""The prediction's error against closed forms, and the stated error against the true one."""

import numpy as np
import pytest

import simulator
from tests.prediction.probe import HISTORY, PREDICTORS, cell, clarke, decibels, watch
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
each_predictor = pytest.mark.parametrize("predictor", PREDICTORS)
SCATTERING = {"channel.model": "local_scattering"}
CDL_C = {"channel": {"model": "cdl", "profile": "C"}}


class Plain(simulator.Estimator):
    def estimate(self, pilots):
        return pilots.received / np.sqrt(pilots.energy)


class Shrinking(simulator.Estimator):
    """Least squares, times a power of MMSE's factor."""

    def __init__(self, exponent=1):
        self.exponent = exponent

    def factor(self, pilots):
        return (pilots.gain / (pilots.gain + super().error_variance(pilots))) ** self.exponent

    def estimate(self, pilots):
        return self.factor(pilots) * pilots.received / np.sqrt(pilots.energy)

    def error_variance(self, pilots):
        a = self.factor(pilots)
        return (1 - a) ** 2 * pilots.gain + a**2 * super().error_variance(pilots)


class Clarke(simulator.ChannelModel):
    """Tones from all around the user."""

    def draw(self, links, interval):
        rng = links.random(0)
        shape = (links.antennas, links.gain.size, 32)
        shifts = links.doppler_hz[:, None] * np.cos(2 * np.pi * rng.random(shape))
        cycles = np.multiply.outer(links.times_s(interval), shifts) + rng.random(shape)
        return np.exp(2j * np.pi * cycles).sum(axis=-1) * np.sqrt(links.gain / 32)


def nmse_by_age(scenario, **options):
    errors = simulator.channels(scenario, **options).slot_nmse.values
    return errors.reshape(-1, 4, errors.shape[1])[HISTORY:].mean(axis=(0, 2))


@pytest.mark.parametrize("estimator", ["ls", "mmse"])
@pytest.mark.parametrize(
    ("speed", "expected_db"),
    [(30, [-19.2, -16.5, -13.8, -11.3]), (3, [-23.1, -22.6, -22.1, -21.5])],
)
def test_wieners_error_is_that_of_clarkes_law(estimator, speed, expected_db):
    assert decibels(clarke(speed, 0.01)[1]) == pytest.approx(expected_db, abs=0.06)
    changes = {"users.speed_kmh": speed, "pilots.estimator": estimator, "carrier.subbands": 8}
    assert decibels(nmse_by_age(cell(changes))) == pytest.approx(expected_db, abs=0.3)


@each_predictor
@pytest.mark.parametrize("estimator", ["ls", Shrinking])
def test_each_antenna_of_a_user_is_predicted(predictor, estimator):
    changes = {"users.antennas": 2, "pilots.estimator": estimator, "carrier.subbands": 4}
    found = nmse_by_age(cell(changes, predictor))
    assert decibels(found) == pytest.approx(decibels(clarke(30, 0.01)[1]), abs=0.4)


def test_wiener_is_the_plain_filter_on_the_history_that_each_user_has():
    speeds = [0, 3, 30, 50]
    seen = watch(cell({"users.speed_kmh": speeds, "run.intervals": 8, "pilots.history": 5}))
    for interval in range(8):
        past = seen.data.estimate.values[interval::-1][:5]
        slots = slice(4 * interval, 4 * interval + 4)
        for user, speed in enumerate(speeds):
            weights, nmse = clarke(speed, 0.01 + 1e-5, len(past))
            expected = weights @ past[..., user]
            np.testing.assert_allclose(seen.prediction[slots, :, user], expected, atol=1e-9)
            np.testing.assert_allclose(seen.variance[slots, user], nmse, rtol=1e-7)


WEAK = {"pilots.power": 0.025}
SHARED = {"pilots.length": 2, "users.speed_kmh": [30, 5, 10, 30]}
RICE = {"channel.rician_k_db": 6}
MMSE = {"pilots.estimator": "mmse"}
CASES = {
    "perfect": {"pilots.estimator": "perfect"},
    "still": WEAK | {"users.speed_kmh": 0, "base_station.antennas": 128},
    "too fast": {"users.speed_kmh": 120},
    "weak": WEAK,
    "weak mmse": WEAK | MMSE | SCATTERING,
    "shared": SHARED | SCATTERING,
    "shared mmse": SHARED | MMSE | SCATTERING,
    "shared direct path": SHARED | RICE,
    "direct path, mmse": WEAK | MMSE | RICE,
    "calibration": {"base_station.calibration_phase_deg": 15, "base_station.antennas": 128},
    "own estimator": SHARED | {"pilots.estimator": Plain},
    "own mmse": WEAK | {"pilots.estimator": Shrinking, "users.speed_kmh": 10},
    "own half mmse": WEAK | {"pilots.estimator": Shrinking, "pilots.options.exponent": 0.5},
    "own mmse, direct path": WEAK | RICE | {"pilots.estimator": Shrinking},
    "own estimator, shared direct path": SHARED | RICE | {"pilots.estimator": Plain},
    "own model": {"channel.model": Clarke},
    "cdl C": CDL_C | {"pilots.power": 250},
    "cdl D": {"channel": {"model": "cdl", "profile": "D"}},
    "tr38901": {"channel.model": "tr38901", "cell.path_loss": "umi", "pilots.power": 0.1},
}


@each_predictor
@pytest.mark.parametrize("case", CASES)
def test_the_stated_error_is_the_true_one(case, predictor):
    ratios = watch(cell({"run.intervals": 60} | CASES[case], predictor)).true_over_stated_db()
    assert abs(ratios.mean()) < 1


@each_predictor
@pytest.mark.parametrize("case", ["perfect", "weak", "shared", "shared mmse", "cdl C"])
def test_the_stated_error_has_the_true_directions(case, predictor):
    """In a clustered channel, some rays are harder to predict than others, which no mast knows."""
    changes = SCATTERING | CASES[case] | {"base_station.antennas": 8, "run.intervals": 400}
    seen = watch(cell(changes, predictor))
    errors = seen.error[4 * HISTORY :, :, 0]
    true = errors.T @ errors.conj() / len(errors)
    stated = seen.covariance[4 * HISTORY :].mean(axis=0)
    miss, miss_of_white = (
        np.linalg.norm(shape / np.trace(shape) - true / np.trace(true))
        for shape in (stated, np.eye(8))
    )
    assert miss < (0.8 if "cdl" in case else 0.4) * miss_of_white
    assert np.trace(stated).real / 8 == pytest.approx(seen.variance[4 * HISTORY :, 0].mean())


@each_predictor
def test_a_known_direct_path_adds_no_error(predictor):
    """The scattering has a tenth of the gain, so the pilots' noise is 0.1 of it."""
    changes = {"channel.rician_k_db": decibels(9), "carrier.subbands": 4}
    expected = decibels(clarke(30, 0.1)[1] / 10)
    assert decibels(nmse_by_age(cell(changes, predictor))) == pytest.approx(expected, abs=0.4)


def test_wiener_follows_the_direct_ray_of_a_clustered_channel():
    """CDL-D has 89% of its power in that ray."""
    found = nmse_by_age(cell(CASES["cdl D"] | {"pilots.power": 250}))
    assert decibels(found) == pytest.approx(decibels(0.11 * clarke(30, 1e-3)[1]), abs=2)


def test_autoregressive_beats_wiener_on_cdl_c():
    changes = CDL_C | {"carrier.subbands": 4}
    wiener, fitted = (nmse_by_age(cell(changes, predictor)) for predictor in PREDICTORS)
    assert fitted.mean() < wiener.mean()


def tones(slots=300):
    """Three paths for each user, at up to 0.07 cycles in a slot: (slot, M, K)."""
    shifts = np.random.default_rng(0).uniform(-0.07, 0.07, (4, 3))
    turns = np.exp(2j * np.pi * np.multiply.outer(np.arange(slots), shifts))
    return np.einsum("tkp,mkp->tmk", turns, gaussian(16, 4, 3)) / np.sqrt(3)


def on_file(predictor):
    changes = {"users": {"count": 4}, "run": {}, "channel.axes": ["slot", "antenna", "user"]}
    return cell(changes, predictor)


def test_autoregressive_gains_on_a_file_and_knows_its_error():
    held = nmse_by_age(on_file("none"), channel=tones())
    fitted = nmse_by_age(on_file("autoregressive"), channel=tones())
    assert decibels(held / fitted).min() > 10
    ratios = watch(on_file("autoregressive"), channel=tones()).true_over_stated_db()
    assert abs(ratios.mean()) < 1


@pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])
def test_a_user_without_a_channel_disturbs_nobody(estimator):
    scenario = on_file("autoregressive")
    scenario["pilots"]["estimator"] = estimator
    whole = watch(scenario, channel=tones(60))
    seen = watch(scenario, channel=tones(60) * [1, 0, 1, 1])
    assert not seen.prediction[..., 1].any()
    assert not seen.variance[:, 1].any()
    others = [0, 2, 3]
    np.testing.assert_allclose(seen.prediction[..., others], whole.prediction[..., others])
