"""Against Sionna 2.2's statistics of single links, 3GPP's full calibration, and the tables."""

import csv
import json

import numpy as np
import pytest

from simulator.radio.channels.clustered import urban_tables
from simulator.radio.channels.clustered.cdl_tables import PROFILES
from simulator.radio.channels.clustered.rays import OFFSETS, Rays
from simulator.radio.channels.clustered.urban import _mixing
from simulator.scenario.resolve import resolve
from tests.clustered.drops import PANEL, URBAN, independent_links, port_fields, scenario
from tests.support import ROOT
from tools import calibration
from tools.figures import full_calibration

FOLDER = ROOT.parent / "shared/tr38901"
pytestmark = pytest.mark.skipif(not FOLDER.exists(), reason="not beside this checkout")

CASES = {
    "UMi_LOS": URBAN | {"cell.line_of_sight": "always"},
    "UMi_NLOS": URBAN | {"cell.line_of_sight": "never"},
    "CDL-C_300ns": {"channel.model": "cdl", "channel.delay_spread_ns": 300},
}
STATION = PANEL | {"base_station.antennas": 64, "base_station.rows": 8}


def annex_a_spread(angles_deg, power):
    mean = (power * np.exp(1j * np.radians(angles_deg))).sum(-1) / power.sum(-1)
    return np.degrees(np.sqrt(-2 * np.log(abs(mean))))


def of_the_rays(case):
    rays = independent_links(CASES[case], 4000).masts[0].model.site.rays()
    share = rays.power / rays.power.sum(axis=1, keepdims=True)
    variance = (share * rays.delay_s**2).sum(axis=1) - (share * rays.delay_s).sum(axis=1) ** 2
    found = {"rms_delay_spread_ns": 1e9 * np.sqrt(variance)}
    for name, angles in zip(("ASD", "ASA", "ZSD", "ZSA"), rays.angles, strict=True):
        found[f"{name}_deg"] = annex_a_spread(angles, rays.power)
    return found | {"clusters_kept": np.count_nonzero(rays.power[:, 1:], axis=1) / 20}


def of_the_channel(case, count=500):
    keys = CASES[case] | STATION | {"carrier.subbands": 100, "channel.doppler_hz": 0}
    users = independent_links(keys, count)
    (mast,) = users.masts
    H = mast.model.draw(mast.links, 0)[0].transpose(2, 1, 0)
    modes = np.linalg.eigvalsh(H @ H.conj().mT)[:, ::-1]
    rays, station = mast.model.site.rays(), resolve(scenario(URBAN | STATION)).base_station
    correlation = []
    for user in range(count):
        own = Rays(*(values[..., user, :] for values in rays))
        amplitude = np.sqrt([own.power, own.power * own.cross_power])
        amplitude = amplitude * np.exp(2j * np.pi * own.cycles)
        delays, tap = np.unique(own.delay_s, return_inverse=True)
        by_ray = np.einsum("pr,prm->rm", amplitude, port_fields(own, station, 0))
        power = np.sum(abs((tap == np.arange(delays.size)[:, None]) @ by_ray) ** 2, axis=1)
        turns = np.exp(-2j * np.pi * np.outer([1e6, 5e6, 20e6], delays))
        correlation.append(abs(turns @ power) / power.sum())
    power = np.mean(abs(H) ** 2, axis=(1, 2)) / users.geometry.start[0].gain[0]
    return {
        "largest_eigenvalue_share_20MHz": modes[:, 0] / modes.sum(axis=1),
        "top4_eigenvalue_share_20MHz": modes[:, :4].sum(axis=1) / modes.sum(axis=1),
        "mean_element_gain_dB": 10 * np.log10(power),
    } | {f"freq_corr_{f}MHz": x for f, x in zip((1, 5, 20), np.transpose(correlation), strict=True)}


@pytest.mark.parametrize("case", CASES)
def test_the_medians_are_sionnas(case):
    found = of_the_channel(case) | (of_the_rays(case) if "UMi" in case else {})
    with (FOLDER / "sionna_values.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == case]
    assert len(rows) == len(found)
    for row in rows:
        ours, theirs = np.median(found[row["metric"]]), float(row["p50"])
        print(f"{case} {row['metric']}: {ours:.4g}, Sionna {theirs:.4g}")
        allowed = 0.5 if row["metric"].endswith("dB") else 0.1 * theirs
        assert abs(ours - theirs) < allowed, row["metric"]


@pytest.mark.parametrize("model", ["uma", "umi"])
def test_3gpps_full_calibration(model):
    """Four drops are too few for the outer percentiles, which the tool's own run covers."""
    allowed = {"coupling_gain": 2, "SIR": 1, "ASD": 15, "ZSD": 15}
    for metric, ours in full_calibration.simulated(model, drops=4).items():
        mean = full_calibration.published(FOLDER / "calibration.csv", model, metric)[0]
        assert abs(full_calibration.miss(metric, ours, mean)[1:-1]).max() < allowed[metric], metric


@pytest.mark.parametrize("model", ["uma", "umi"])
def test_3gpps_singular_values_of_users_with_two_antennas(model):
    """The smaller value may be 1.5 dB off, plus two standard errors of two drops' median."""
    for metric, ours in calibration.singular_values(model, drops=2).items():
        mean = calibration.published(
            FOLDER / "calibration_config2.csv", model, metric, "full_config2"
        )
        assert abs(ours - mean)[9] < (0.5 if metric.startswith("largest") else 1.5 + 0.45), metric


def of_four_antennas(case, count=2000):
    """A delay line's user stands where the table's own zenith angles point, so none is turned."""
    keys = PANEL | {"base_station.antennas": 32, "base_station.rows": 4, "cell.path_loss": "uma"}
    keys |= {"users.antennas": 4, "users.polarisations": 2, "cell.line_of_sight": "never"}
    keys |= {"carrier.subbands": 8, "channel.doppler_hz": 0, "channel.model": "tr38901"}
    distance = 100
    if case.startswith("CDL"):
        keys |= {"channel.model": "cdl", "channel.profile": case[4], "channel.delay_spread_ns": 300}
        columns = np.transpose(PROFILES[case[4]].rows)
        zenith = np.average(columns[4], weights=10 ** (columns[1] / 10))
        distance = float(23.5 / np.tan(np.radians(zenith - 90)))
    users = independent_links(keys | {"cell.radius_m": 1000}, count, (distance, 0))
    (mast,) = users.masts
    H = mast.model.draw(mast.links, 0).reshape(8, 4, 32, count).transpose(3, 0, 1, 2)
    gram = H @ H.conj().mT / users.geometry.start[0].gain[0, :, None, None, None]
    modes = np.linalg.eigvalsh(gram)[..., ::-1]
    mean = gram.mean(axis=1)
    found = {f"share_{n + 1}": modes[..., n] / modes.sum(axis=-1) for n in range(4)}
    found["gain_dB"] = 10 * np.log10(np.einsum("unn->u", mean).real / 128)
    pair = abs(mean[:, 0, 1]) / abs(mean[:, 0, 0] * mean[:, 1, 1]) ** 0.5
    return found | {"correlation_of_vertical_pair": pair}


@pytest.mark.parametrize("case", ["UMa_NLOS", "CDL-A_random_bearing", "CDL-C_random_bearing"])
def test_the_medians_of_users_with_four_antennas_are_sionnas(case):
    with (FOLDER / "sionna_user_array.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["case"] == case]
    found = of_four_antennas(case)
    assert len(rows) == len(found)
    for row in rows:
        ours, theirs = np.median(found[row["metric"]]), float(row["median"])
        print(f"{case} {row['metric']}: {ours:.4g}, Sionna {theirs:.4g}")
        ratio = 10 ** ((ours - theirs) / 10) if row["metric"].endswith("dB") else ours / theirs
        assert abs(ratio - 1) < 0.12, row["metric"]


def test_the_calibrations_spread_is_the_least_over_all_rotations():
    rng = np.random.default_rng(0)
    angles, power = rng.normal(170, 80, (5, 9)), rng.dirichlet(np.ones(9), 5)
    turned = (angles + np.arange(0, 360, 0.05)[:, None, None]) % 360
    variance = (power * turned**2).sum(-1) - (power * turned).sum(-1) ** 2
    assert full_calibration.circular_spread(angles, power) == pytest.approx(variance.min(0) ** 0.5)


def test_release_19_replaces_only_what_the_standard_does():
    changes = json.loads((FOLDER / "parameters.json").read_text())["v19_changes"]
    for model, columns in changes["table_7.5-6_replacements"].items():
        tables = urban_tables.STATES[model.lower()], urban_tables.STATES_19[model.lower()]
        for old, new, column in zip(*tables, columns.values(), strict=True):
            means, deviations = list(old.lg_mean), list(old.lg_deviation)
            for row, name in enumerate(("lgDS", "lgASD", "lgASA", "lgZSA")):
                if name in column:
                    means[row] = tuple(column[name]["mean"])
                    deviations[row] = tuple(column[name]["std"])
            c_asd, *others = old.cluster_spread_deg
            assert new == old._replace(
                lg_mean=tuple(means),
                lg_deviation=tuple(deviations),
                cluster_spread_deg=(column.get("c_ASD_deg", c_asd), *others),
            )


def test_the_tables_are_the_standards():
    standard = json.loads((FOLDER / "parameters.json").read_text())
    offsets, parts = standard["table_7.5-3_ray_offsets"], standard["table_7.5-5_subclusters"]
    for ours, part in zip(np.split(OFFSETS, [10, 16]), parts, strict=True):
        assert sorted(ours) == sorted(offsets[ray - 1] for ray in part["rays_1_based"])
    for name, profile in PROFILES.items():
        assert np.array_equal(profile.rows, standard["CDL"][name]["rows"])
    polynomials = standard["los_polynomials_in_K_dB_ascending"].values()
    assert np.array_equal(urban_tables.SIGHT_POLYNOMIALS, list(polynomials))
    for count, scaling in urban_tables.ANGLE_SCALING.items():
        names = "table_7.5-2_C_phi_by_clusters", "table_7.5-4_C_theta_by_clusters"
        assert scaling == tuple(standard[name][str(count)] for name in names)
    for model, columns in standard["table_7.5-6"].items():
        for ours, column in zip(urban_tables.STATES[model.lower()], columns.values(), strict=True):
            kept = [0, 2, 3, 4, 5, 6] if column["K_dB"] is None else range(7)
            correlation = (_mixing(ours) @ _mixing(ours).T)[np.ix_(kept, kept)]
            assert correlation == pytest.approx(np.array(column["cross_correlation"]))
            lines = [column[f"lg{name}"] for name in ("DS", "ASD", "ASA", "ZSA")]
            assert np.array_equal(ours.lg_mean, [line["mean"] for line in lines])
            assert np.array_equal(ours.lg_deviation, [line["std"] for line in lines])
