"""What a mast expects of its errors in a slot, against the errors that it then makes."""

import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import lognorm

import simulator
from tests.radio.lone_mast import SCATTERING, interval_of, make_radio
from tests.support import small

GAIN_DB = np.array([0, -3, 5, -4, 2, -6])
BASE = {"users.gain_db": GAIN_DB, "pilots.power": 0.3, "pilots.noise_variance": 2.0}
AGEING, RICIAN = {"channel.doppler_hz": [30, 90, 150, 0, 250, 400]}, {"channel.rician_k_db": 2}
CALIBRATION = {"base_station.calibration_phase_deg": 30, "base_station.calibration_amplitude_db": 2}
WEIGHTS = np.array([1, 0, 2, 0.5, 3, 1])


@pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])
@pytest.mark.parametrize(
    "changes",
    [
        SCATTERING | AGEING,
        SCATTERING | RICIAN | AGEING | {"pilots.length": 2},
        RICIAN | CALIBRATION | {"pilots.length": 4},
        SCATTERING | AGEING | CALIBRATION,
    ],
)
def test_the_error_and_the_forecast_have_the_covariances_that_the_mast_expects(changes, estimator):
    changes = BASE | changes | {"pilots.estimator": estimator, "base_station.antennas": 4}
    directions, count = np.linspace(-1, 1.2, 6), 400
    seen, expected = np.zeros((2, 2, 4, 4), complex)
    for drop in range(count):  # each has a calibration error of its own
        found = interval_of(make_radio(changes, drop, azimuth=directions), 0)
        H, (mean, spread) = found.downlink[-1], found.knowledge.forecast(2)
        for row, (guess, errors) in enumerate(
            [(found.estimate, found.knowledge.errors(2, phase_aligned=False)), (mean, spread)]
        ):
            seen[row] += ((H - guess) * WEIGHTS) @ (H - guess).conj().T
            expected[row] += errors.total(WEIGHTS)
            assert errors.total(WEIGHTS).trace() == pytest.approx(4 * WEIGHTS @ errors.variance)
    for ours, theirs in zip(expected, seen, strict=True):
        # An entry's standard error is at most the diagonal over the root of the count.
        assert np.abs(ours - theirs).max() < 3.5 * ours.trace().real / 4 / count**0.5


def test_a_scheme_sees_the_error_grow_from_slot_to_slot(run):
    found = []

    class Watching(simulator.Scheme):
        memory = False

        def precode(self, slot):
            found.append(slot.error_covariance(WEIGHTS))
            return np.zeros((8, 6))

    changes = BASE | {"channel.doppler_hz": 100, "pilots.estimator": "ls", "run.intervals": 2}
    run(small(changes, schemes={"s": {"type": Watching, "select": 1}}))
    rho = j0(2 * np.pi * 100 * 0.0005 * np.array([0.5, 1.5, 2.5] * 2))
    variance = 2 * (1 - rho) * (WEIGHTS @ 10 ** (GAIN_DB / 10)) + WEIGHTS.sum() * 2 / (6 * 0.3)
    np.testing.assert_allclose(found, variance[:, None, None] * np.eye(8), atol=1e-12)


def test_an_aged_mmse_estimate_has_the_error_of_its_three_independent_parts():
    """h − ĥ = (ρ − 1) ĥ + ρ e + √(1 − ρ²) w, and the forecast ρ ĥ leaves only the last two."""
    known = interval_of(make_radio(BASE | AGEING | {"pilots.estimator": "mmse"}), 0).knowledge
    gain = 10 ** (GAIN_DB / 10)
    error = 1 / (1 / gain + 6 * 0.3 / 2)
    rho = j0(2 * np.pi * np.array(AGEING["channel.doppler_hz"]) * 0.0005 * 2.5)
    unknown = rho**2 * error + (1 - rho**2) * gain
    np.testing.assert_allclose(known.forecast(2)[1].variance, unknown)
    np.testing.assert_allclose(known.errors(2).variance, (1 - rho) ** 2 * (gain - error) + unknown)


@pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])
def test_a_turned_estimate_has_the_least_error_that_any_phase_leaves(estimator):
    """That is E|h|² + E|ĥ|² − 2 |E ĥ*h| per antenna, for ĥ = μ + a (s + n)."""
    approach, gain = np.array([0.9, -0.6, 0.3, 0.5, -0.8, 0.7]), 10 ** (GAIN_DB / 10)
    keys = BASE | AGEING | RICIAN | CALIBRATION | {"pilots.estimator": estimator}
    known = interval_of(make_radio(keys, approach=approach), 0).knowledge
    scattered = gain / (1 + 10**0.2)
    direct, noise = gain - scattered, 0 if estimator == "perfect" else 2 / (6 * 0.3)
    a = scattered / (scattered + noise) if estimator == "mmse" else 1
    # E c of a Gaussian phase, times that of a log-normal amplitude with unit mean power.
    amplitude = lognorm(np.log(10 ** (2 / 20)))
    mean_c = np.exp(-((np.pi / 6) ** 2) / 2) * amplitude.mean() / amplitude.moment(2) ** 0.5
    angle = 2 * np.pi * np.array(AGEING["channel.doppler_hz"]) * 0.0005 * 2.5
    overlap = mean_c * (direct * np.exp(1j * angle * approach) + j0(angle) * a * scattered)
    powers = gain + direct + a**2 * (scattered + noise)
    np.testing.assert_allclose(known.errors(2).variance, powers - 2 * abs(overlap))
    np.testing.assert_allclose(
        known.errors(2, phase_aligned=False).variance, powers - 2 * overlap.real
    )

    mean, spread = known.forecast(2)
    unknown = scattered - j0(angle) ** 2 * scattered**2 / (scattered + noise)
    power = np.mean(abs(mean) ** 2, axis=0)  # the calibration error keeps E|h|²
    np.testing.assert_allclose(power + spread.variance, power / mean_c**2 + unknown)
