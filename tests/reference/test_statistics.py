"""The random processes that the reference takes from the log, against theory."""

import numpy as np
import pytest
from scipy.special import j0

from tests.reference.channels import correlation, doppler_hz
from tests.reference.geometry import path_loss_db
from tests.reference.keys import Keys
from tests.reference.scenarios import scheme_table
from tests.support import datasets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def logged(run, drops, intervals=1, **tables):
    scenario = {
        "run": {"drops": drops, "intervals": intervals},
        "base_station": {"antennas": 1},
        "log": {"arrays": True},
        "schemes": {"s": scheme_table("mrt", 1)},
    } | tables
    return Keys(scenario), datasets(run(scenario))


def assert_near(samples, expected, deviation):
    """Within 4 standard errors, for independent samples of this deviation along axis 0."""
    miss = np.abs(np.mean(samples, axis=0) - expected)
    assert np.all(miss <= 4 * deviation / np.sqrt(len(samples))), miss


@pytest.mark.parametrize(
    "tables",
    [
        {"users": {"count": 2, "speed_kmh": [20, 55]}, "carrier": {"frequency_ghz": 2.0}},
        {"users": {"count": 2, "gain_db": [-6, 4]}, "channel": {"doppler_hz": [30, 110]}},
    ],
)
def test_channels_age_as_j0_from_the_middle_of_the_pilots(run, tables):
    frame = {"downlink_slots": 3, "guard_slots": 1, "pilot_symbols_per_slot": 1}
    tables = tables | {"frame": frame, "base_station": {"antennas": 512}}
    keys, data = logged(run, 16, intervals=2, eavesdroppers={"count": 1}, **tables)
    H, first = data["channel"], data["estimate"][:, :1]
    gain, ages = data["gain"][0, 0], (np.array(keys.starts) - keys.pilot_slots / 2) * keys.slot_s
    products = (H * first.conj() / gain).swapaxes(1, 2).reshape(-1, 6, 2)
    assert_near(products, j0(2 * np.pi * np.outer(ages, doppler_hz(keys))), 1)
    assert_near((np.abs(H) ** 2 / gain).swapaxes(1, 2).reshape(-1, 6, 2), 1, 1)
    G = data["eavesdropper_channel"][..., 0].swapaxes(1, 2).reshape(-1, 6)
    assert_near(G * G[:, :1].conj(), j0(2 * np.pi * (ages - ages[0]) * doppler_hz(keys).mean()), 1)


def test_an_ageing_channel_is_estimated_with_the_textbooks_error(run):
    tables = {"users": {"count": 2, "gain_db": [-10, 0]}, "channel": {"doppler_hz": 200}}
    tables |= {"base_station": {"antennas": 256}, "pilots": {"estimator": "mmse"}}
    _, data = logged(run, 10, **tables)
    expected = 0.1 / (2 * np.array([0.1, 1]) + 0.1)
    assert_near(data["estimation_nmse"][:, 0], expected, expected / np.sqrt(256))


def test_an_ageing_channel_has_the_correlation_of_its_users_direction(run):
    cell = {"positions_m": [[12, 9]], "base_station_height_m": 16.5}
    channel = {"model": "local_scattering", "doppler_hz": 50}
    station = {"antennas": 4, "rows": 2}
    keys, data = logged(
        run, 300, users={"count": 1}, base_station=station, cell=cell, channel=channel
    )
    h = data["channel"][:, 0] / np.sqrt(data["gain"])
    assert_near(h * h.conj().mT, correlation(keys, np.arctan2(9, 12), -np.pi / 4), 1)


@pytest.mark.parametrize(
    ("cell", "deviation", "distance"),
    [
        ({}, 4, 13),
        ({"shadowing_db": 7, "shadowing_distance_m": 30}, 7, 30),
        ({"path_loss": "uma", "line_of_sight": "never"}, 6, 50),
        ({"path_loss": "umi", "line_of_sight": "always"}, 4, 10),
    ],
)
def test_shadowing_has_its_deviation_and_correlation_distance(run, cell, deviation, distance):
    """Pairs of users, one correlation distance apart, and far from all other pairs."""
    x = np.array([[500 * pair, 500 * pair + distance] for pair in range(1, 10)]).ravel()
    cell = cell | {"positions_m": [[int(each), 0] for each in x], "radius_m": 5000}
    keys, data = logged(run, 120, users={"count": x.size}, cell=cell)
    loss = path_loss_db(keys, x, cell.get("line_of_sight") != "never")
    pairs = (10 * np.log10(data["gain"]) + loss).reshape(-1, 2) / deviation
    assert_near(pairs, 0, 1)
    assert_near(pairs**2, 1, np.sqrt(2))
    assert_near(pairs.prod(axis=1), np.exp(-1), np.sqrt(1 + np.exp(-2)))


@pytest.mark.parametrize(("model", "decay"), [("uma", 63), ("umi", 36)])
def test_line_of_sight_has_the_standards_probability(run, model, decay):
    r = np.array([15, 40, 70, 140])
    cell = {"path_loss": model, "positions_m": [[0, int(each)] for each in r]}
    _, data = logged(run, 400, users={"count": 4}, cell=cell)
    p = np.minimum(18 / r + (1 - 18 / r) * np.exp(-r / decay), 1)
    assert_near(data["line_of_sight"][:, 0], p, np.sqrt(p * (1 - p)))


def test_a_hotspot_holds_the_first_users_uniformly(run):
    cell = {"hotspots": [{"centre_m": [60, -20], "radius_m": 15, "share": 0.25}]}
    _, data = logged(run, 10, users={"count": 200}, cell=cell)
    offset = (data["position_x"] + 1j * data["position_y"])[:, 0] - (60 - 20j)
    area = np.abs(offset / 15) ** 2
    assert area[:, :50].max() <= 1 < np.median(area[:, 50:], axis=0).min()
    assert_near(area[:, :50].ravel(), 0.5, np.sqrt(1 / 12))
    assert_near(offset[:, :50].ravel(), 0, 15 / np.sqrt(2))
