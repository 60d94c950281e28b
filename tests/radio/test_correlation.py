"""Arrays, local scattering, the direct path and calibration."""

import numpy as np
import pytest
from scipy.special import jv
from scipy.stats import kstest

import simulator
from simulator.errors import InputError
from simulator.radio.channels.local_scattering import covariance
from simulator.radio.geometry.antennas import AntennaArray
from simulator.scenario.array import check_array
from simulator.scenario.resolve import resolve
from tests.radio.lone_mast import SCATTERING, interval_of, make_radio, move, record
from tests.support import assert_mean, small


def plane_waves(rows, columns, spacings, azimuth, elevation):
    """(ray, antenna), from each element's position and each ray's unit vector."""
    places = [(0, c * spacings[0], r * spacings[1]) for r in range(rows) for c in range(columns)]
    flat = np.cos(elevation)
    rays = np.stack([flat * np.cos(azimuth), flat * np.sin(azimuth), np.sin(elevation)], axis=-1)
    return np.exp(2j * np.pi * rays @ np.transpose(places))


@pytest.mark.parametrize("spread", [0, 0.002, 0.17, 1.0, np.pi])
def test_linear_covariance_matches_its_bessel_series(spread):
    order, steps = np.arange(-450, 451), np.arange(100)[:, None]
    series = jv(order, np.pi * steps) @ np.exp(1j * order * 0.6 - (order * spread) ** 2 / 2)
    R = covariance(AntennaArray(1, 100, 0.5, 0.5), 0.6, 0.0, (spread, 0.0))
    np.testing.assert_allclose(R[:, 0], series, atol=1e-8)
    np.testing.assert_allclose(R, R.conj().T, atol=1e-12)


def test_a_planar_channel_has_the_covariance_of_its_rays():
    changes = {"base_station.rows": 2, "base_station.row_spacing_wavelengths": 0.8}
    changes |= {"base_station.spacing_wavelengths": 0.4, "channel.elevation_spread_deg": 8}
    changes |= SCATTERING | {"users.count": 1, "channel.angular_spread_deg": 20}
    (H,) = record(make_radio(changes, azimuth=[0.7], elevation=[-0.4]), 3000, "at_pilots")
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    angles = np.meshgrid(0.7 + np.radians(20) * nodes, -0.4 + np.radians(8) * nodes)
    waves = plane_waves(2, 4, (0.4, 0.8), *(each.ravel() for each in angles))
    expected = (waves.T * np.outer(weights, weights).ravel()) @ waves.conj() / (2 * np.pi)
    assert_mean(H * H.conj().mT, expected, within=4 / np.sqrt(3000))
    R = covariance(AntennaArray(2, 4, 0.4, 0.8), 0.7, -0.4, (np.radians(20), np.radians(8)))
    np.testing.assert_allclose(R, expected, atol=1e-8)


def test_a_turning_user_takes_its_channel_along_without_a_jump():
    changes = SCATTERING | {"channel.doppler_hz": 0, "base_station.antennas": 32}
    radio, channels = make_radio(changes), []
    for index, azimuth in enumerate(np.linspace(-0.6, 0.6, 300)):
        move(radio, azimuth=np.full(6, azimuth))
        channels.append(interval_of(radio, index).at_pilots)
    H = np.array(channels)
    assert np.mean(np.abs(np.diff(H, axis=0)) ** 2, axis=(1, 2)).max() < 0.01
    for index, azimuth in ((0, -0.6), (-1, 0.6)):
        steps = np.angle(np.sum(H[index, 1:] * H[index, :-1].conj(), axis=0))
        assert_mean(steps, np.pi * np.sin(azimuth) * np.exp(-(np.radians(10) ** 2) / 2))


def test_only_users_in_sight_have_a_direct_path_and_gains_are_kept():
    changes = {"channel.rician_k_db": 6, "users.count": 2, "users.gain_db": -3}
    angles = {"azimuth": [0.5, 0.5], "elevation": [-0.3, -0.3]}
    radio = make_radio(changes | {"base_station.rows": 2}, line_of_sight=[True, False], **angles)
    (H,) = record(radio, 3000, "at_pilots")
    share = 10**0.6 / (1 + 10**0.6)
    wave = plane_waves(2, 4, (0.5, 0.5), 0.5, -0.3)
    direct = share * np.outer(wave, wave.conj()) + (1 - share) * np.eye(8)
    for h, expected in ((H[..., :1], direct), (H[..., 1:], np.eye(8))):
        assert_mean(h * h.conj().mT, 10**-0.3 * expected, within=4 * 10**-0.3 / np.sqrt(3000))


def test_the_direct_path_turns_at_its_own_doppler_shift():
    approach = np.linspace(-1, 1, 6)
    radio = make_radio({"channel.rician_k_db": 200, "channel.doppler_hz": 70}, approach=approach)
    (H,) = record(radio, 5, "downlink")
    seconds = 0.0005 * (4 * np.arange(5)[:, None] + np.arange(3))[..., None, None]
    np.testing.assert_allclose(H, H[0, 0] * np.exp(2j * np.pi * 70 * approach * seconds), atol=1e-8)


def test_calibration_error_is_one_factor_per_antenna_and_drop():
    changes = {"base_station.calibration_amplitude_db": 2, "base_station.antennas": 2000}
    changes |= {"base_station.calibration_phase_deg": 15}
    uplink, downlink = record(make_radio(changes), 2, "estimate", "downlink")
    ratio = downlink[:, 0] / uplink
    factor = ratio[0, :, 0]
    np.testing.assert_allclose(ratio / factor[:, None], 1)
    decibels = 20 * np.log10(np.abs(factor))
    assert_mean((decibels - decibels.mean()) ** 2, 4)
    assert_mean(np.angle(factor, deg=True) ** 2, 225)
    assert_mean(np.angle(factor, deg=True), 0, within=4 * 15 / 2000**0.5)
    assert abs(np.corrcoef(decibels, np.angle(factor))[0, 1]) < 4 / 2000**0.5
    assert np.mean(np.abs(factor) ** 2) == pytest.approx(1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel.angular_spread_deg": 5}, "angular_spread_deg has no effect"),
        ({"base_station.rows": 2}, "rows has no effect"),
        ({"pilots.target_snr_db": 10}, "target_snr_db has no effect"),
        ({"pilots.estimator": "ls", "pilots.compensation": 0.5}, "compensation has no effect"),
        (SCATTERING | {"base_station.rows": 3}, "rows = 3, but base_station.antennas is 8"),
        (SCATTERING | {"channel.elevation_spread_deg": 3}, "no effect on a linear array"),
        (SCATTERING | {"base_station.row_spacing_wavelengths": 1}, "unless base_station.rows"),
    ],
)
def test_keys_without_meaning_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        check_array(resolve(small(changes)))


@pytest.mark.filterwarnings("ignore:.*rician_k_db = 200")
def test_by_default_the_elements_of_stacked_ports_continue_at_half_a_wavelength():
    """Ports of three elements are then 1.5 wavelengths apart, and do not overlap."""
    changes = {"base_station.rows": 2, "base_station.elements_per_port": 3}
    changes |= {"channel.rician_k_db": 200, "cell.positions_m": [[40, 0]] * 6}
    H = simulator.channels(small(changes)).channel.values
    rise = -8.5 / np.hypot(40, 8.5)
    np.testing.assert_allclose(H[:, 4:] / H[:, :4], np.exp(2j * np.pi * 1.5 * rise), atol=1e-8)


@pytest.mark.parametrize("upright", [False, True])
def test_a_sparse_row_or_column_has_the_covariance_of_that_series_too(upright):
    order, steps = np.arange(-450, 451), np.arange(12)[:, None]
    series = jv(order, 10 * np.pi * steps) @ np.exp(1j * order * 0.6 - (order * 0.4) ** 2 / 2)
    if upright:
        R = covariance(AntennaArray(12, 1, 0.5, 5), 0.2, 0.6, (0.1, 0.4))
    else:
        R = covariance(AntennaArray(1, 12, 5, 0.5), 0.6, 0.0, (0.4, 0.0))
    np.testing.assert_allclose(R[:, 0], series, atol=1e-8)


@pytest.mark.parametrize("turn", [(0.01, 0), (0, -0.01)])
def test_a_single_ray_follows_a_small_turn_in_either_angle(turn):
    keys = {"channel.angular_spread_deg": 0, "channel.elevation_spread_deg": 0}
    keys |= {"base_station.rows": 2, "base_station.row_spacing_wavelengths": 3}
    angles = np.array([np.linspace(-1, 1, 6), np.linspace(-0.5, -0.1, 6)])
    radio = make_radio(SCATTERING | keys, azimuth=angles[0], elevation=angles[1])
    interval_of(radio, 0)
    angles = angles + np.array(turn)[:, None]
    move(radio, azimuth=angles[0], elevation=angles[1])
    H = interval_of(radio, 1).at_pilots
    np.testing.assert_allclose(H / H[0], plane_waves(2, 4, (0.5, 3), *angles).T, atol=1e-6)


def test_users_without_a_place_have_uniform_directions_and_headings():
    now = make_radio({"users.count": 1000}).geometry.now
    assert kstest(now.azimuth[0], "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3
    assert kstest(now.approach[0], "arcsine", (-1, 2)).pvalue > 1e-3
    assert not now.elevation.any()
