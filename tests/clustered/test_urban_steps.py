"""Steps 4 to 9 of TR 38.901, section 7.5, against the standard's formulas written link by link."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from simulator.radio.channels.clustered import urban_tables as tables
from simulator.radio.channels.clustered.rays import OFFSETS, own_draws
from simulator.radio.channels.clustered.urban import Urban
from simulator.radio.geometry.layout import Layout
from simulator.radio.geometry.placement import draw_people
from simulator.radio.geometry.propagation import Propagation
from simulator.radio.streams import Streams
from simulator.scenario.tables.cell import Cell
from tests.clustered.drops import NETWORK, URBAN, terminals

GHZ, MAST_M, SITE = 11.0, 17.0, 1
LG_CARRIER = {"uma": np.log10(GHZ), "umi": np.log10(1 + GHZ)}
each_model = pytest.mark.parametrize("model", ["uma", "umi"])


def links(model, count, radius_m=400):
    """Independent links in all three states, at all distances, from below and above the mast."""
    cell = Cell(path_loss=model, indoor_share=1 / 3, base_station_height_m=MAST_M)
    layout, streams = Layout(np.array([900, 0j]), 1, 1, radius_m), Streams(5, 2)
    rng = np.random.default_rng(0)
    people = draw_people(cell, layout, count, GHZ, streams)._replace(
        place=np.geomspace(3, radius_m, count) * np.exp(2j * np.pi * rng.random(count))
    )
    people = people.with_new_shadowing(np.ones(count, bool), rng)
    paths = Propagation(cell, layout, GHZ, streams).at(people, rng.random((2, count)) < 0.5)
    return Urban(model, GHZ, MAST_M, streams), paths


def zenith_row(model, sight, d, h):
    """Tables 7.5-7 and 7.5-8: the mean and deviation of lg ZSD, and the ZOD's offset."""
    if model == "umi" and sight:
        return max(-0.21, -14.8 * d / 1000 + 0.01 * abs(h - MAST_M) + 0.83), 0.35, 0
    if model == "umi":
        mean = max(-0.5, -3.1 * d / 1000 + 0.01 * max(h - MAST_M, 0) + 0.2)
        return mean, 0.35, -(10**3.3) / max(10, d) ** 1.5
    if sight:
        return max(-0.5, -2.1 * d / 1000 - 0.01 * (h - 1.5) + 0.75), 0.4, 0
    lg = np.log10(GHZ)
    a, c, e = 0.208 * lg - 0.782, -0.13 * lg + 2.03, 7.66 * lg - 5.96
    offset = e - max(25, d) ** a * 10 ** (c - 0.07 * (h - 1.5))
    return max(-0.5, -2.1 * d / 1000 - 0.01 * (h - 1.5) + 0.9), 0.49, offset


@each_model
def test_the_large_scale_parameters_have_the_tables_moments_and_caps(model):
    urban, paths = links(model, 9000, radius_m=800)
    given, people, sight = urban.parameters(SITE, paths), paths.people, paths.sight[SITE]
    each = zip(sight, abs(people.place), people.height_m, strict=True)
    zsd_mean, zsd_deviation, offset = np.transpose([zenith_row(model, *link) for link in each])
    np.testing.assert_allclose([given.mean_lg_zsd, given.zod_offset_deg], [zsd_mean, offset])
    assert given.spreads_deg.max(axis=1)[[0, 1, 3]].tolist() == [104, 104, 52]
    lg = np.log10([given.delay_spread_s, *given.spreads_deg])
    found = np.array([paths.shadowing[SITE], given.rician_k_db, *lg])
    found[5] -= zsd_mean
    found[5] /= zsd_deviation
    states = sight & ~people.indoor, ~sight & ~people.indoor, people.indoor
    for who, column in zip(states, tables.STATES[model], strict=True):
        correlation = np.eye(7)
        for row, values in enumerate(column.correlation, 1):
            correlation[row, :row] = correlation[:row, row] = values
        plain = np.random.default_rng(1).multivariate_normal(np.zeros(7), correlation, 40_000).T
        plain[1] = 9 + {"uma": 3.5, "umi": 5}[model] * plain[1]
        spreads = (2, 3, 4, 6), (1, 104, 104, 52), column.lg_mean, column.lg_deviation
        for row, cap, *lines in zip(*spreads, strict=True):
            mean, deviation = (a + b * LG_CARRIER[model] for a, b in lines)
            plain[row] = np.minimum(mean + deviation * plain[row], np.log10(cap))
        ours, tolerance = found[:, who], 4 / who.sum() ** 0.5
        assert abs((ours.mean(axis=1) - plain.mean(axis=1)) / plain.std(axis=1)).max() < tolerance
        assert ours.std(axis=1) == pytest.approx(plain.std(axis=1), rel=tolerance)
        assert abs(np.corrcoef(ours) - np.corrcoef(plain)).max() < tolerance


def test_umis_delay_spread_in_sight_falls_with_one_plus_the_frequency():
    urban, paths = links("umi", 20)
    high, low = (each.parameters(SITE, paths) for each in (urban, replace(urban, ghz=2.6)))
    ratio = (high.delay_spread_s / low.delay_spread_s)[high.state == 0]
    assert ratio.size and ratio == pytest.approx((12 / 3.6) ** -0.24)


def plain_clusters(column, k_db, ds, spreads, uniform, normal):
    """Steps 5 to 7 for one link: delays, powers, and angles from their centres."""
    n, r = column.clusters, column.delay_scaling
    uniform, normal = uniform[:, :n], normal[:, :n]
    delay = -r * ds * np.log(1 - uniform[0])
    delay = np.sort(delay - delay.min())
    power = np.exp(-delay * (r - 1) / (r * ds))
    power *= 10 ** (-column.cluster_shadowing_db * normal[0] / 10)
    power /= power.sum()
    c_phi, c_theta = {12: (1.146, 1.104), 19: (1.273, 1.184), 20: (1.289, 1.178)}[n]
    peaked = power
    if k_db is not None:
        k = 10 ** (k_db / 10)
        delay /= 0.7705 - 0.0433 * k_db + 0.0002 * k_db**2 + 0.000017 * k_db**3
        c_phi *= 1.1035 - 0.028 * k_db - 0.002 * k_db**2 + 0.0001 * k_db**3
        c_theta *= 1.3086 + 0.0339 * k_db - 0.0077 * k_db**2 + 0.0002 * k_db**3
        power = power / (k + 1)
        peaked = np.append(power[0] + k / (k + 1), power[1:])
    ln = np.log(peaked / peaked.max())
    away = [2 * (spread / 1.4) * np.sqrt(-ln) / c_phi for spread in spreads[:2]]
    away += [-spread * ln / c_theta for spread in spreads[2:]]
    angles = np.where(uniform[1:] < 0.5, -1, 1) * away + normal[1:] * spreads[:, None] / 7
    return delay, power, angles if k_db is None else angles - angles[:, :1]


@each_model
def test_each_links_rays_follow_from_its_parameters_and_its_draws(model):
    urban, paths = links(model, 120)
    given, rays, people = urban.parameters(SITE, paths), urban.rays(SITE, paths), paths.people
    draws = own_draws(urban.streams.of_cell(SITE), "clusters", people.key, (5, 20), (5, 20))
    for user, state in enumerate(given.state):
        column, place = tables.STATES[model][state], people.place[user]
        delay, power, angles = plain_clusters(
            column,
            given.rician_k_db[user] if state == 0 else None,
            given.delay_spread_s[user],
            given.spreads_deg[:, user],
            *(values[:, user] for values in draws),
        )
        kept = np.flatnonzero(10 * np.log10(power.max() / power) <= 25)
        ours = 1 + 20 * kept[:, None] + np.arange(20)
        np.testing.assert_allclose(rays.power[user, ours].sum(axis=1), power[kept])
        assert np.count_nonzero(rays.power[user]) == ours.size + (state == 0)

        c_ds = max(0.25, np.dot(column.cluster_delay_ns, [1, LG_CARRIER[model]])) * 1e-9
        delay = np.repeat(delay[:, None], 20, axis=1)
        delay[np.argsort(power)[-2:]] += c_ds * np.repeat([0, 1.28, 2.56], [10, 6, 4])
        np.testing.assert_allclose(rays.delay_s[user, ours], delay[kept])

        drop = MAST_M - people.height_m[user]
        aod, zod = np.angle(place, deg=True), np.degrees(np.arctan2(abs(place), -drop))
        zoa = 90 if state == 2 else 180 - zod
        angles += np.array([[aod], [aod + 180], [zod + given.zod_offset_deg[user]], [zoa]])
        c_asd, c_asa, c_zsa = column.cluster_spread_deg
        within = [c_asd, c_asa, 3 / 8 * 10 ** given.mean_lg_zsd[user], c_zsa]
        angles = angles[:, kept, None] + np.outer(within, OFFSETS)[:, None]
        angles[2:] = np.degrees(np.arccos(np.cos(np.radians(angles[2:]))))
        np.testing.assert_allclose(np.sort(rays.angles[:, user, ours]), np.sort(angles), atol=1e-6)

        wavelengths = np.hypot(abs(place), drop) / (299_792_458 / (GHZ * 1e9))
        assert np.exp(2j * np.pi * (rays.cycles[0, user, 0] + wavelengths)) == pytest.approx(1)


def test_rays_are_coupled_at_random_and_have_their_own_xpr_and_phases():
    urban, paths = links("uma", 300)
    rays, state = urban.rays(SITE, paths), urban.parameters(SITE, paths).state
    for number, xpr in enumerate([(8, 4), (7, 3), (9, 5)]):
        xpr_db = -10 * np.log10(rays.cross_power[state == number, 1:])
        assert (xpr_db.mean(), xpr_db.std(axis=1).mean()) == pytest.approx(xpr, abs=0.1)
    phases = rays.cycles[..., 1:].reshape(2, -1)
    for cycles in (*phases, (phases[0] - phases[1]) % 1):
        assert stats.kstest(cycles, "uniform").pvalue > 1e-3
    whole = np.ptp(rays.delay_s[:, 1:].reshape(-1, 20), axis=1) == 0
    ranks = rays.angles[..., 1:].reshape(4, -1, 20).argsort().argsort()[:, whole] - 9.5
    for values in (ranks, abs(ranks)):
        assert abs(np.corrcoef(values.reshape(4, -1)) - np.eye(4)).max() < 0.02


def test_users_who_are_drawn_until_each_cell_is_full_have_rays_of_their_own():
    for drop in range(5):
        users = terminals(URBAN | NETWORK | {"users.per_cell": 4, "users.count": 24}, drop)
        assert np.unique(users.masts[0].model.site.rays().cycles[0, :, 1]).size == 24
