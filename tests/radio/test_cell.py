import numpy as np
import pytest

from simulator.radio.geometry.layout import Layout
from simulator.radio.geometry.placement import draw_people
from simulator.radio.geometry.propagation import Propagation, RandomField
from simulator.radio.streams import Streams, complex_normal
from simulator.scenario.tables.cell import Cell
from tests.support import assert_mean, datasets, small


def paths_at(settings, places, ghz=3.5, drop=0):
    ring, streams = Layout(np.zeros(1, complex), 1, 10, 150), Streams(0, drop)
    people = draw_people(settings, ring, len(places), ghz, streams)._replace(place=places)
    paths = Propagation(settings, ring, ghz, streams).at(people)
    return paths.gain[0], paths.sight[0]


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


@pytest.mark.parametrize(
    ("model", "sight", "metres", "loss"),
    [
        ("uma", "always", 100, 78.28),
        ("uma", "always", 1000, 108.91),
        ("uma", "never", 100, 98.18),
        ("umi", "always", 50, 74.23),
        ("umi", "always", 500, 106.86),
        ("umi", "never", 50, 89.00),
    ],
)
def test_3gpp_path_loss_matches_sionnas_values(model, sight, metres, loss):
    keys = {"path_loss": model, "line_of_sight": sight, "shadowing_db": 0}
    gain, _ = paths_at(Cell(**keys), np.array([1j * metres]), ghz=2.0)
    assert -10 * np.log10(gain) == pytest.approx(loss, abs=0.01)


def maps(places, **keys):
    """Gain in dB and line of sight at some places, over many drops."""
    settings, places = Cell(**keys), np.array(places, complex)
    drops = [paths_at(settings, places, drop=drop) for drop in range(1500)]
    return 10 * np.log10([gain for gain, _ in drops]), np.array([sight for _, sight in drops])


@pytest.mark.parametrize(("model", "decay"), [("uma", 63), ("umi", 36)])
def test_line_of_sight_has_the_standards_probability(model, decay):
    r = np.array([18, 40, 100, 300])
    assert_mean(
        maps(r, path_loss=model)[1], 18 / r + np.exp(-r / decay) * (1 - 18 / r), within=0.05
    )


@pytest.mark.parametrize(
    ("keys", "deviation", "scale"),
    [
        ({"path_loss": "uma", "line_of_sight": "always"}, 4, 37),
        ({"path_loss": "umi", "line_of_sight": "never"}, 7.82, 13),
        ({"shadowing_db": 6, "shadowing_distance_m": 20}, 6, 20),
    ],
)
def test_shadowing_is_correlated_exponentially_in_space(keys, deviation, scale):
    apart = np.array([0, 0.25, 1, 3]) * scale
    gain_db = maps(50 + apart * np.exp(1j), **keys)[0]
    shadowing = gain_db - gain_db.mean(axis=0)
    assert_mean(
        shadowing * shadowing[:, :1],
        deviation**2 * np.exp(-apart / scale),
        within=0.15 * deviation**2,
    )


def places(data):
    return data["position_x"][0] + 1j * data["position_y"][0]


def test_a_hotspot_holds_its_share_and_stays_in_the_cell(run):
    start = places(cell(run, hotspots=[{"centre_m": [0, 145], "radius_m": 20, "share": 0.25}]))[0]
    assert (abs(start[:500] - 145j) <= 20).all() and (abs(start) <= 150).all()
    assert np.mean(abs(start[500:] - 145j) <= 20) < 0.05


def test_users_move_at_their_speed_and_their_gains_follow(run):
    listed = [[30 + 10 * k, -5] for k in range(6)]
    keys = {"positions_m": listed, "shadowing_db": 0}
    speeds = np.array([0, 3, 30, 60, 90, 120])
    data = datasets(run(small({"users.speed_kmh": speeds}, cell=keys)))
    path = places(data)
    assert path[0].tolist() == [complex(*place) for place in listed]
    np.testing.assert_allclose(abs(path[5] - path[0]), speeds / 3.6 * 5 * 2e-3, atol=1e-9)
    loss = 35.3 + 37.6 * np.log10(np.hypot(abs(path), 8.5))
    np.testing.assert_allclose(-10 * np.log10(data["gain"][0]), loss)


def test_walking_users_stay_uniform_in_the_ring():
    ring, rng = Layout(np.zeros(1, complex), 1, 20, 50), np.random.default_rng(0)
    place, heading = ring.uniform(2000, rng), np.exp(2j * np.pi * rng.random(2000))
    for _ in range(600):
        place, heading = ring.walk(place, heading, np.full(2000, 0.25))
    assert abs(place).min() >= 20 - 1e-9 and abs(place).max() <= 50 + 1e-9
    assert_mean(abs(place) ** 2, (20**2 + 50**2) / 2)


def test_neighbouring_streams_are_uncorrelated():
    streams = Streams(0, 0)
    first = np.array([streams.at("fading", index).standard_normal() for index in range(20_000)])
    assert_mean(first**2, 1)
    assert_mean(first[1:] * first[:-1], 0, within=4 / np.sqrt(20_000))


def test_fast_gaussians_are_numpys_on_the_same_stream():
    streams, deviation = Streams(3, 1), np.linspace(0, 2, 50)
    expected = complex_normal(streams.at("fading", 7), (4000, 50), deviation)
    assert np.abs(expected.real[:, 1:] / deviation[1:]).max() * 2**0.5 > 4  # the tail is drawn too
    np.testing.assert_allclose(
        streams.gaussian("fading", 7, (4000, 50), deviation), expected, rtol=1e-9
    )


def test_each_of_two_hotspots_holds_its_own_share(run):
    spots = [{"centre_m": [60, -70], "radius_m": 5, "share": 0.1}]
    spots += [{"centre_m": [-90, 30], "radius_m": 8, "share": 0.35}]
    start = places(cell(run, hotspots=spots))[0]
    assert np.mean(abs(start - (60 - 70j)) <= 5) == pytest.approx(0.1, abs=0.005)
    assert np.mean(abs(start - (-90 + 30j)) <= 8) == pytest.approx(0.35, abs=0.005)


def test_a_random_map_is_alike_in_all_directions_and_has_no_centre():
    points = np.array([0, 10, 10j, -10, -10j, 7 + 7j])
    values = np.array([RandomField(20, np.random.default_rng(n)).at(points) for n in range(2000)])
    expected = np.exp(-abs(points[:, None] - points) / 20)
    assert_mean(values[:, :, None] * values[:, None], expected, within=0.13)
