import numpy as np
import pytest

from simulator.radio.streams import Streams
from tests.support import assert_mean, datasets, small


def cell(run, **keys):
    changes = {"users.count": 2000, "run.intervals": 1, "base_station.antennas": 1}
    return datasets(run(small(changes, cell=keys, schemes={"m": {"type": "mrt", "select": 1}})))


def test_gain_and_noise_are_in_physical_units(run):
    data = cell(run, radius_m=100, min_distance_m=100, base_station_height_m=1.5, shadowing_db=0)
    assert 10 * np.log10(data["gain"]) == pytest.approx(-35.3 - 37.6 * 2)
    assert 10 * np.log10(data["noise_variance"]) + 30 == pytest.approx(-174 + 73.0103 + 7)


def test_users_are_uniform_over_the_ring(run):
    gain = cell(run, base_station_height_m=1.5, shadowing_db=0)["gain"].ravel()
    distance = 10 ** ((-10 * np.log10(gain) - 35.3) / 37.6)
    assert distance.min() >= 10 and distance.max() <= 150
    assert_mean(distance**2, (10**2 + 150**2) / 2)


def test_shadowing_has_its_deviation(run):
    gain_db = 10 * np.log10(cell(run, radius_m=50, min_distance_m=50, shadowing_db=6)["gain"])
    assert_mean((gain_db - gain_db.mean()).ravel() ** 2, 36)


def test_neighbouring_streams_are_uncorrelated():
    streams = Streams(0, 0)
    first = np.array([streams.at("fading", index).standard_normal() for index in range(20_000)])
    assert_mean(first**2, 1)
    assert_mean(first[1:] * first[:-1], 0)
