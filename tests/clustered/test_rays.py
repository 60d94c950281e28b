"""The steps of TR 38.901, section 7.5, with a test for each mistake that simulators have made."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import j0

from simulator.radio.channels.clustered.rays import OFFSETS
from simulator.radio.channels.clustered.urban import Urban
from simulator.radio.streams import Streams
from tests.clustered.drops import NETWORK, PANEL, URBAN, channel, independent_links, terminals

SIGHT, NO_SIGHT = {"cell.line_of_sight": "always"}, {"cell.line_of_sight": "never"}
UMA, INDOORS = {"cell.path_loss": "uma"}, {"cell.indoor_share": 1}


def links(changes, count=300, place=(100, 0)):
    """The large-scale parameters, the rays and the paths."""
    users = independent_links(URBAN | changes, count, place)
    rays, paths = users.masts[0].model.site.rays, users.geometry.start[0]
    return rays.func.__self__.parameters(0, paths), rays(), paths


def by_cluster(values):
    return values[..., 1:].reshape(*values.shape[:-1], -1, 20)


def test_the_ray_offsets_have_mean_0_and_rms_1():
    assert OFFSETS.mean() == pytest.approx(0) and OFFSETS.std() == pytest.approx(1, abs=1e-4)


def test_within_a_cluster_the_spreads_are_the_tables_and_the_zsd_follows_its_mean():
    _, rays, _ = links(UMA | NO_SIGHT)
    spreads = np.median(by_cluster(rays.angles).std(axis=-1), axis=-1)
    expected = np.array([[2], [15], [3 / 8 * 10 ** (0.9 - 0.21)], [7]])
    assert spreads / expected == pytest.approx(1, abs=1e-3)


def test_more_power_goes_with_less_delay_spread():
    """With the wrong sign of SF, the medians would still lie within 3GPP's band."""
    given, _, paths = links(NO_SIGHT, 2000)
    correlation = np.corrcoef(np.log(paths.gain[0]), np.log(given.delay_spread_s))[0, 1]
    assert correlation == pytest.approx(-0.7, abs=4 * (1 - 0.7**2) / 2000**0.5)


def test_neighbours_have_similar_parameters_and_sites_independent_ones():
    """Out of sight in UMi, SF and DS decorrelate over 13 and 10 m, and mix with 0.49 and 0.51."""
    places = [
        [x + step, y]
        for x in range(-3000, 3000, 150)
        for y in range(50, 3000, 150)
        for step in (0, 10)
    ]
    keys = {"network.sites_m": [[0, 0], [0, 1]], "cell.radius_m": 5000, "cell.positions_m": places}
    paths = terminals(URBAN | NO_SIGHT | keys | {"users.count": len(places)}).geometry.start[0]
    urban = Urban("umi", 3.5, 10, Streams(1, 0))
    first, second = (np.log(urban.parameters(site, paths).delay_spread_s) for site in (0, 1))
    expected = 0.49 * np.exp(-10 / 13) + 0.51 * np.exp(-1)
    assert np.corrcoef(first[::2], first[1::2])[0, 1] == pytest.approx(expected, abs=0.12)
    assert first.std() / np.log(10) == pytest.approx(0.28 + 0.16 * np.log10(4.5), rel=0.1)
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.12


@pytest.mark.parametrize(("changes", "floor"), [(UMA, 6), ({}, 2)])
def test_the_tables_hold_their_values_below_a_frequency(changes, floor):
    low, at, above = (
        links(changes | NO_SIGHT | {"carrier.frequency_ghz": ghz}, 5)[1]
        for ghz in (1, floor, floor + 0.5)
    )
    assert np.array_equal(low.delay_s, at.delay_s) and np.array_equal(low.angles, at.angles)
    assert not np.array_equal(above.delay_s, at.delay_s)


@pytest.mark.parametrize("height", [1.5, 11.5])
def test_umas_zod_offset_has_its_height_term(height):
    """At 100 m and 6 GHz it is 0.0006 − 10^(0.6885 − 0.07 (h − 1.5)) degrees, for 3.5 GHz too."""
    offset = 0.0006 - 10 ** (0.6885 - 0.07 * (height - 1.5))
    _, rays, paths = links(UMA | NO_SIGHT | {"cell.user_height_m": height}, 1000)
    centres = by_cluster(rays.angles[2]).mean(axis=-1) - 90 + np.degrees(paths.elevation).T
    strongest = centres[np.arange(1000), by_cluster(rays.power)[..., 0].argmax(axis=1)]
    assert np.median(strongest) == pytest.approx(offset, abs=0.15)


def test_the_two_strongest_clusters_are_split_by_nanoseconds_and_weak_ones_dropped():
    _, rays, _ = links(NO_SIGHT)
    power, delay = by_cluster(rays.power)[..., 0], by_cluster(rays.delay_s)
    split = np.ptp(delay, axis=-1) > 0
    assert np.array_equal(split, power >= np.sort(power)[:, -2:-1]) and not split[:, 0].all()
    expected = 11e-9 * np.repeat([0, 1.28, 2.56], [10, 6, 4])
    assert abs(delay[split] - delay[split][:, :1] - expected).max() < 1e-15
    share = power / power.max(axis=1, keepdims=True)
    assert 10**-2.5 <= share[power > 0].min() < 10**-2.4 and (power[:, :19] == 0).any()
    angles = by_cluster(rays.angles[1])[split]
    offsets = (angles - angles.mean(axis=1, keepdims=True)) / 22
    assert np.sort(abs(offsets[:, 16:])) / [0.8844, 0.8844, 1.1481, 1.1481] == pytest.approx(1)


def test_the_direct_ray_has_the_k_factor_and_the_first_cluster_its_direction():
    given, rays, _ = links(SIGHT, place=(0, 100))
    k, dip = 10 ** (given.rician_k_db / 10), np.degrees(np.arctan(8.5 / 100))
    assert rays.power[:, 0] == pytest.approx(k / (k + 1))
    assert rays.power.sum(axis=1) == pytest.approx(1, abs=0.01)
    direct = np.array([[90], [270], [90 + dip], [90 - dip]])
    assert abs(rays.angles[..., 0] - direct).max() < 1e-9
    assert abs(by_cluster(rays.angles)[:, :, 0].mean(axis=-1) - direct).max() < 1e-9


def test_an_indoor_link_has_no_direct_ray_but_the_zsd_of_its_outdoor_path():
    given, rays, paths = links(UMA | SIGHT | INDOORS)
    assert not rays.power[:, 0].any() and not by_cluster(rays.power)[:, 12:].any()
    assert given.mean_lg_zsd == pytest.approx(0.54 - 0.01 * (paths.people.height_m - 1.5))
    strongest = by_cluster(rays.angles[3])[np.arange(300), by_cluster(rays.power)[..., 0].argmax(1)]
    assert np.median(strongest.mean(axis=1)) == pytest.approx(90, abs=0.4)


def nearly_only_direct(changes, place=(100, 0)):
    """The channel of the link with the highest K-factor, of 23 dB or more: (instant, port)."""
    users = independent_links(URBAN | SIGHT | changes, 1000, place)
    best = users.masts[0].model.site.rays().power[:, 0].argmax()
    return (
        channel(users, 0)[:, 0, 0, :, best] / np.sqrt(users.geometry.now.gain[0, best]),
        users,
        best,
    )


def test_the_direct_ray_lags_with_distance_and_leads_at_the_nearer_ports():
    keys = {"base_station.antennas": 16, "base_station.rows": 4, "users.speed_kmh": 0}
    h, _, _ = nearly_only_direct(keys, (30, 20))
    to_user, wavelength = np.array([30, 20, -8.5]), 299_792_458 / 3.5e9
    row, column = np.divmod(np.arange(16), 4)
    ports = wavelength / 2 * np.column_stack([0 * row, column - 1.5, row - 1.5])
    expected = np.exp(-2j * np.pi * np.linalg.norm(to_user - ports, axis=1) / wavelength)
    assert abs(np.mean(h[0] / expected) - 1) < 0.15


def test_the_phase_rises_for_a_user_who_comes_closer():
    h, users, best = nearly_only_direct({"users.speed_kmh": 30})
    seconds = np.diff(users.masts[0].links.times_s(0))[-1]
    shift = np.angle(np.vdot(h[-2], h[-1])) / (2 * np.pi * seconds)
    assert shift == pytest.approx(97.3 * users.geometry.now.approach[0, best], abs=8)


def test_over_headings_the_correlation_in_time_is_clarkes():
    """For a level ray, E exp(j2π f_D Δ cos(AOA − heading)) = J0(2π f_D Δ), whatever the AOA."""
    keys = {"channel.model": "cdl", "channel.profile": "D", "channel.doppler_hz": 100}
    users = terminals(keys | {"users.count": 1500, "base_station.antennas": 1})
    h = np.array([channel(users, interval)[0, 0, 0, 0] for interval in range(3)])
    times = np.array([users.masts[0].links.times_s(interval)[0] for interval in range(3)])
    expected = j0(2 * np.pi * 100 * np.sin(np.radians(81.5)) * (times - times[0]))
    assert abs(np.mean(h * h[0].conj(), axis=1) - expected).max() < 4 / 1500**0.5


def test_a_slanted_port_gives_a_vertical_antenna_half_of_the_direct_ray():
    gains = [
        independent_links(
            {"channel.model": "cdl", "channel.profile": "E"} | keys, 1
        ).geometry.start[1]
        for keys in ({}, {"base_station.polarisations": 2})
    ]
    direct = 0.8942  # CDL-E's first row over the sum of all, whose other rays have an XPR of 8 dB
    assert gains[0] == pytest.approx(1, rel=1e-5)
    assert gains[1] == pytest.approx((1 + (1 - direct) * 10**-0.8) / 2, rel=1e-3)


def test_sectors_share_their_rays_and_the_uplink_is_the_downlink():
    """Isotropic single antennas see the same channel, whichever way they face."""
    users = terminals(URBAN | NETWORK | {"base_station.antennas": 1, "users.speed_kmh": 0})
    H = channel(users, 0)[:, 0, :, 0]
    assert np.array_equal(H[0], H[1])
    np.testing.assert_allclose(H[0, 1:3], H[0, [0, 0]], rtol=1e-4)
    assert not np.allclose(np.angle(H[0, 3]), np.angle(H[0, 0]), atol=0.1)


def test_a_users_rays_do_not_depend_on_who_else_is_drawn():
    paths = terminals(URBAN | PANEL | INDOORS).geometry.start[0]
    some = type(paths)(paths.people.pick([7, 2]), *(values[:, [7, 2]] for values in paths[1:]))
    urban = Urban("umi", 3.5, 10, Streams(1, 0))
    for whole, part in zip(urban.rays(0, paths), urban.rays(0, some), strict=True):
        np.testing.assert_allclose(whole[..., [7, 2], :], part, rtol=1e-12)
    other = replace(urban, streams=Streams(1, 0, "eavesdroppers/")).rays(0, paths)
    assert not np.allclose(other.delay_s, urban.rays(0, paths).delay_s, atol=0)


@pytest.mark.parametrize("profile", "ABCDE")
def test_a_delay_line_has_its_delay_spread_and_turns_towards_the_user(profile):
    keys = {"channel.model": "cdl", "channel.profile": profile, "channel.delay_spread_ns": 250}
    ahead, aside = (
        independent_links(keys, 1, place).masts[0].model.site.rays()
        for place in [(100, 0), (0, 20)]
    )
    power, delay = ahead.power[0], ahead.delay_s[0]
    assert power.sum() == pytest.approx(1) and (power[0] > 0) == (profile in "DE")
    assert np.sqrt(power @ delay**2 - (power @ delay) ** 2) == pytest.approx(250e-9, rel=0.007)
    assert aside.angles[:2] - ahead.angles[:2] == pytest.approx(90)
    zenith = aside.angles[2, 0, 0] if profile in "DE" else power @ aside.angles[2, 0]
    assert zenith == pytest.approx(90 + np.degrees(np.arctan(8.5 / 20)), abs=0.3)


def test_cdl_cs_correlation_across_frequency_is_that_of_its_table():
    keys = {"channel.model": "cdl", "channel.delay_spread_ns": 300, "base_station.antennas": 1}
    keys |= {"users.count": 2000, "carrier.bandwidth_mhz": 21, "carrier.subbands": 21}
    h = channel(terminals(keys), 0)[0, :, 0, 0]
    found = abs(np.mean(h[[1, 5, 20]] * h[0].conj(), axis=1))
    assert found == pytest.approx([0.7339, 0.4267, 0.1847], abs=3 / 2000**0.5)


@pytest.mark.parametrize("profile", "DE")
def test_a_delay_lines_direct_ray_arrives_from_where_the_mast_is(profile):
    """The tables' own ZOD and ZOA of that ray add up to 180° too."""
    keys = {"channel.model": "cdl", "channel.profile": profile}
    rays = independent_links(keys, 1, (0, 20)).masts[0].model.site.rays()
    assert rays.angles[3, 0, 0] == pytest.approx(90 - np.degrees(np.arctan(8.5 / 20)))
