"""The fading process against Clarke's model."""

import pickle

import numpy as np
import pytest
from scipy.special import j0
from scipy.stats import gamma, kstest

from simulator.radio.channels.ageing import CENTRE, PACE, POWER, Clarke
from simulator.radio.streams import Streams
from tests.radio.lone_mast import ONE_SCHEME, SCATTERING, interval_of, make_radio, move, record
from tests.support import assert_mean, datasets, small


def test_the_bands_add_up_to_j0_at_every_lag():
    cycles = np.concatenate([np.arange(0, 300, 0.03), np.geomspace(300, 1e7, 5000)])[:, None]
    u = np.minimum(cycles * PACE / 2, 1)
    overlap = (1 - u) * np.cos(np.pi * u) + np.sin(np.pi * u) / np.pi  # of two half sines
    correlation = (overlap * np.exp(2j * np.pi * cycles * CENTRE)) @ POWER
    assert np.abs(correlation - j0(2 * np.pi * cycles[:, 0])).max() < 0.003


@pytest.mark.parametrize("model", ["rayleigh", "local_scattering"])
def test_the_logged_channel_follows_j0_across_intervals(run, model):
    changes = {"run.intervals": 1000, "channel.doppler_hz": 150, "frame.guard_slots": 1}
    changes |= {"channel.model": model, "log.arrays": True, "frame.downlink_slots": 5}
    data = datasets(run(small(changes, schemes=ONE_SCHEME)))
    slot = np.rint(data["time"] / 0.0005).astype(int)
    H, present = np.zeros((slot[-1] + 1, 8, 6), complex), np.zeros(slot[-1] + 1)
    H[slot], present[slot] = data["channel"][0], 1
    for lag in range(1, 150):
        measured = np.vdot(H[:-lag], H[lag:]) / (48 * present[:-lag] @ present[lag:])
        assert abs(measured - j0(2 * np.pi * 150 * lag * 0.0005)) < 0.03, lag


def test_each_user_follows_its_own_j0_as_a_time_average():
    cycles_per_step = np.array([0.11, 0.11, 0.9, 13.37])
    w = Clarke(48, cycles_per_step, Streams(1, 0)).at(np.arange(1500.0))
    for lag in (0, 1, 2, 3, 5, 8, 30, 100):
        per_antenna = np.mean(w[lag:] * w[: len(w) - lag].conj(), axis=0)
        assert_mean(per_antenna, j0(2 * np.pi * cycles_per_step * lag), within=0.04)


def test_one_entry_averages_to_j0_in_a_long_run():
    process = Clarke(1, np.ones(1), Streams(2, 0))
    w = np.concatenate([process.at(0.7 * np.arange(i, i + 200)) for i in range(0, 12000, 200)])
    for lag in (0, 1, 2, 7, 40):
        products = (w[lag:] * w[: len(w) - lag].conj())[:11000]
        assert_mean(products.reshape(20, -1).mean(axis=1), j0(2 * np.pi * 0.7 * lag), within=0.05)


def test_zero_forcing_gains_are_those_of_independent_gaussian_entries():
    H = Clarke(8, np.array([1.0, 1, 1, 1.5, 2, 2]), Streams(3, 0)).at(1e7 * np.arange(100.0))
    gains = 1 / np.linalg.inv(H.conj().mT @ H).diagonal(axis1=1, axis2=2).real
    for user in (0, 3, 5):
        assert kstest(gains[:, user], gamma(3).cdf).pvalue > 1e-3


def test_a_large_channel_has_the_spectrum_of_a_gaussian_matrix():
    """E tr (HᴴH)⁻¹ = K / (M − K), here with more users than the process has tones."""
    H = Clarke(160, np.ones(128), Streams(4, 0)).at(np.array([0.0, 5.3]))
    traces = np.trace(np.linalg.inv(H.conj().mT @ H), axis1=1, axis2=2).real
    assert traces == pytest.approx(4, abs=4 * np.sqrt(160 * 128 / 32**2 / (32**2 - 1)))


def test_values_do_not_depend_on_how_the_instants_are_cut():
    seconds = np.linspace(0, 2, 300)
    whole, cut = (Clarke(3, np.array([40.0, 7, 40]), Streams(1, 0)) for _ in range(2))
    pieces = np.concatenate([cut.at(part) for part in np.array_split(seconds, 41)])
    np.testing.assert_allclose(pieces, whole.at(seconds), atol=1e-12)


def test_the_estimate_ages_from_the_middle_of_the_pilots():
    changes = {"channel.doppler_hz": 120, "pilots.length": 40, "frame.guard_slots": 1}
    radio = make_radio(changes | {"base_station.antennas": 64})
    estimate, H = record(radio, 300, "estimate", "downlink")
    per_entry = np.mean(H * estimate[:, None].conj(), axis=0).reshape(3, -1).T
    assert_mean(per_entry, j0(2 * np.pi * 120 * 0.0005 * np.array([2.5, 3.5, 4.5])), within=0.02)


@pytest.mark.parametrize("doppler", [0, [0, 50, 50, 0, 9, 0]])
def test_no_doppler_is_exactly_still(doppler):
    radio = make_radio(SCATTERING | {"channel.doppler_hz": doppler, "channel.rician_k_db": 0})
    (H,) = record(radio, 20, "downlink")
    still = (H[0, 0] == H).all(axis=(0, 1, 2))
    assert (still == (np.array(doppler) == 0)).all() and H.all()


@pytest.mark.parametrize("length", [6, 4])
def test_a_pickle_is_small_and_changes_no_bit(length):
    changes = {"channel.doppler_hz": [900, 900, 20, 0, 900, 5], "channel.rician_k_db": 3}
    changes |= {"pilots.estimator": "mmse", "pilots.length": length, "base_station.antennas": 32}
    changes |= SCATTERING | {"base_station.calibration_phase_deg": 5}
    kept, restored = make_radio(changes), make_radio(changes)
    for index in range(12):
        saved = pickle.dumps(restored)
        restored = pickle.loads(saved)
        assert len(saved) < 40_000
        if index % 3:
            for radio in (kept, restored):
                move(radio, azimuth=radio.geometry.now.azimuth[0] + np.linspace(0, 0.02, 6))
        first, second = interval_of(kept, index), interval_of(restored, index)
        for field in ("estimate", "downlink", "error_variance"):
            np.testing.assert_array_equal(getattr(first, field), getattr(second, field))
        assert second.downlink.flags.c_contiguous and second.downlink.flags.writeable


def test_users_of_nearly_equal_speeds_fade_independently_beside_one_who_stands_still():
    doppler = np.array([0, 100, 101, 102, 103, 104])
    radio = make_radio({"channel.doppler_hz": doppler, "base_station.antennas": 1000})
    found = interval_of(radio, 0)
    correlation = found.at_pilots.conj().T @ found.downlink[-1] / 1000
    assert abs(correlation - np.diag(j0(2 * np.pi * doppler * 0.0005 * 2.5))).max() < 4 / 1000**0.5
    assert ((found.downlink[0] == found.downlink[1]) == (doppler == 0)).all()


def test_no_small_step_is_much_larger_than_clarkes():
    w = Clarke(64, np.ones(1), Streams(5, 0)).at(0.002 * np.arange(5000))
    steps = np.mean(abs(np.diff(w, axis=0)) ** 2, axis=(1, 2))
    assert steps.max() < 2 * 2 * (1 - j0(2 * np.pi * 0.002))
