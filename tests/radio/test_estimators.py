"""Estimators on correlated and Rician channels, power control, and the hardening bounds."""

import numpy as np
import pytest

from simulator.radio.channels.local_scattering import covariance
from simulator.radio.geometry.antennas import AntennaArray
from tests.radio.lone_mast import ONE_SCHEME, SCATTERING, interval_of, make_radio, move, record
from tests.support import assert_mean, datasets, small

GAIN_DB = np.array([0, -3, 5, -10, 2, -20])
GAIN = 10 ** (GAIN_DB / 10)
NOISY = {"users.gain_db": GAIN_DB, "pilots.power": 0.5, "pilots.noise_variance": 2.0}

# Björnson, Hoydis and Sanguinetti's setting: antennas, pilot SNR, and the mean NMSE over 100
# azimuths from −π to π. That grid counts one direction twice, which adds up to 0.5%.
NMSE_TABLE = [
    (1, 1, 0.5),
    (10, 1, 0.2294),
    (100, 1, 0.1949),
    (1, 10, 0.0909),
    (10, 10, 0.0389),
    (100, 10, 0.0313),
]


def interval_at(changes, azimuth):
    """Users arrive from far enough away that every covariance is renewed."""
    radio = make_radio(changes, azimuth=azimuth + 1)
    interval_of(radio, 0)
    move(radio, azimuth=azimuth)
    return interval_of(radio, 1)


@pytest.mark.parametrize(("antennas", "snr", "expected"), NMSE_TABLE)
def test_local_scattering_nmse_matches_the_table(run, antennas, snr, expected):
    changes = SCATTERING | {"base_station.antennas": antennas, "users.count": 12}
    changes |= {"pilots.estimator": "mmse", "pilots.power": snr / 12, "pilots.noise_variance": 1}
    grid = changes | {"users.count": 100, "pilots.power": snr / 100}
    model = interval_at(grid, np.linspace(-np.pi, np.pi, 100)).error_variance
    assert model.mean() == pytest.approx(expected, abs=5e-5)
    changes |= {"run.drops": 16, "run.intervals": 4, "frame.downlink_slots": 1}
    logged = datasets(run(small(changes, schemes=ONE_SCHEME)))["estimation_nmse"]
    assert_mean(logged.mean(axis=1).ravel(), expected)


@pytest.mark.parametrize("length", [6, 4])
@pytest.mark.parametrize("estimator", ["ls", "mmse"])
@pytest.mark.parametrize(
    "channel",
    [
        {"pilots.target_snr_db": 0},
        {"channel.rician_k_db": 3},
        SCATTERING | {"channel.rician_k_db": 0, "base_station.rows": 2, "pilots.target_snr_db": 3},
    ],
)
def test_the_error_is_what_the_base_station_expects_after_a_move(channel, estimator, length):
    radio = make_radio(NOISY | channel | {"pilots.estimator": estimator, "pilots.length": length})
    interval_of(radio, 0)
    move(radio, gain=GAIN[::-1], azimuth=np.linspace(-1, 1, 6), line_of_sight=np.arange(6) != 1)
    estimate, H, model = record(radio, 800, "estimate", "at_pilots", "error_variance", start=1)
    assert_mean(np.mean(np.abs(estimate - H) ** 2, axis=1), model[0])
    if estimator == "mmse":
        assert_mean(np.mean((estimate - H) * estimate.conj(), axis=1), 0, within=GAIN[::-1] / 20)


def test_mmse_follows_the_turning_direct_path():
    changes = {"channel.rician_k_db": 10, "channel.doppler_hz": 300, "pilots.length": 3}
    radio = make_radio(NOISY | changes | {"pilots.estimator": "mmse"})
    estimate, H = record(radio, 1000, "estimate", "at_pilots")
    scattered = GAIN / 11
    expected = scattered * (1 - 1.5 * scattered / (1.5 * (scattered + np.roll(scattered, 3)) + 2))
    assert_mean(np.mean(np.abs(estimate - H) ** 2, axis=0), expected, sigmas=6)  # t, 7 degrees


def test_contaminated_mmse_matches_the_plain_formula():
    azimuth = np.linspace(-1, 1.3, 6)
    changes = NOISY | SCATTERING | {"pilots.length": 2}
    ls, mmse = (
        interval_at(changes | {"pilots.estimator": name}, azimuth) for name in ("ls", "mmse")
    )
    array, spreads = AntennaArray(1, 8, 0.5, 0.5), (np.radians(10), 0.0)
    R = [g * covariance(array, phi, 0.0, spreads) for g, phi in zip(GAIN, azimuth, strict=True)]
    for k in range(6):
        A = R[k] @ np.linalg.inv(sum(R[k % 2 :: 2]) + 2 * np.eye(8))
        np.testing.assert_allclose(mmse.estimate[:, k], A @ ls.estimate[:, k], atol=1e-10)
        assert mmse.error_variance[k] == pytest.approx(np.trace(R[k] - A @ R[k]).real / 8)


def test_noiseless_pilots_separate_users_in_different_directions():
    changes = {"pilots.estimator": "mmse", "pilots.length": 1, "pilots.noise_variance": 1e-30}
    changes |= SCATTERING | {"channel.angular_spread_deg": 0}
    interval = interval_of(make_radio(changes, azimuth=np.linspace(-1, 1, 6)), 0)
    np.testing.assert_allclose(interval.estimate, interval.at_pilots, atol=1e-3)


@pytest.mark.parametrize("compensation", [1, 0.6])
def test_power_control_removes_its_share_of_the_excess(compensation):
    changes = {"pilots.target_snr_db": 1, "pilots.compensation": compensation}
    radio = make_radio(NOISY | changes | {"pilots.estimator": "ls"})
    full_db = GAIN_DB + 10 * np.log10(1.5)
    snr = 10 ** ((full_db - compensation * np.maximum(full_db - 1, 0)) / 10)
    assert 6 * radio.pilot_power * GAIN / 2 == pytest.approx(snr)
    estimate, H = record(radio, 600, "estimate", "at_pilots")
    assert_mean(np.mean(np.abs(estimate - H) ** 2, axis=1) / GAIN, 1 / snr)


def test_the_hardening_bounds_follow_from_the_log(run):
    """Marzetta, Larsson, Yang and Ngo: M = 100, K = τ = 10, unit powers, gains and noise."""
    changes = {"base_station.antennas": 100, "users.count": 10, "run.intervals": 2000}
    changes |= {"pilots.estimator": "mmse", "pilots.noise_variance": 1, "log.arrays": True}
    data = datasets(run(small(changes | {"frame.downlink_slots": 1}, schemes=ONE_SCHEME)))
    H, matched = data["channel"][0], data["estimate"][0].conj()
    forcing = matched @ np.linalg.inv(matched.conj().mT @ matched)
    for V, bound in ((matched, 4.5455), (forcing, 7.5)):
        V = V.reshape(20, -1, 100, 10)
        V = V * np.sqrt(0.1 / np.mean(np.sum(np.abs(V) ** 2, axis=2), axis=1))[:, None, None]
        G = H.reshape(V.shape).mT @ V
        useful = np.abs(G.diagonal(axis1=2, axis2=3).mean(axis=1)) ** 2
        received = np.sum(np.abs(G) ** 2, axis=3).mean(axis=1)
        assert_mean(np.mean(useful / (1 + received - useful), axis=1), bound)
