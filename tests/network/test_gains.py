"""Antennas, buildings, attachment and handover, against TR 38.901 and plain NumPy."""

import numpy as np
import pytest
from scipy import stats

from simulator.engine.assembly import make_users
from simulator.radio.geometry.antennas import Port
from simulator.radio.geometry.layout import Layout
from simulator.radio.geometry.path_loss import URBAN, wall_loss_db
from simulator.radio.geometry.placement import draw_people
from simulator.radio.geometry.propagation import Propagation
from simulator.radio.streams import Streams
from simulator.scenario.resolve import resolve
from simulator.scenario.tables.cell import Cell
from tests.support import datasets, small

SECTORS = {"network.sectors": 3, "base_station.element": "3gpp"}
MRT = {"mrt": {"type": "mrt", "select": 1}}


def db(linear):
    return 10 * np.log10(linear)


def geometry(changes, drop=0, **users):
    scenario = resolve(small(changes, network={}, users=users, schemes=MRT))
    return make_users(scenario, drop, None).geometry


def assert_share(happened, chance):
    error = (chance * (1 - chance) / np.size(happened)) ** 0.5
    assert np.mean(happened) == pytest.approx(chance, abs=4 * error + 1e-12)


@pytest.mark.parametrize(
    ("azimuth", "elevation", "dbi"),
    [(0, 0, 8), (32.5, 0, 5), (0, -32.5, 5), (-65, 65, -16), (180, 0, -22), (90, -90, -22)],
)
def test_the_element_has_the_standards_pattern(azimuth, elevation, dbi):
    assert db(Port(True).gain(*np.radians([azimuth, elevation]))) == pytest.approx(dbi)


@pytest.mark.parametrize("elements", [2, 3, 10])
def test_a_port_is_the_sum_of_its_steered_elements(elements):
    elevation, tilt = np.radians(np.arange(-90, 91, 3)), np.radians(12)
    heights = np.arange(elements)[:, None] / 2
    weights = np.exp(-2j * np.pi * heights * np.cos(np.radians(102))) / elements**0.5
    total = (weights * np.exp(2j * np.pi * heights * np.sin(elevation))).sum(axis=0)
    port = Port(False, elements, tilt)
    np.testing.assert_allclose(port.gain(0 * elevation, elevation), abs(total) ** 2, atol=1e-9)
    assert port.gain(np.zeros(1), -np.array([tilt])) == pytest.approx(elements)


def test_logged_gains_follow_from_the_logged_places(run):
    """Wrap-around, bearings, pattern and tilt together, from the keys to the log."""
    port = {"base_station.elements_per_port": 4, "base_station.downtilt_deg": 10}
    keys = SECTORS | port | {"cell.shadowing_db": 0, "users.count": 80, "run.intervals": 1}
    data = datasets(run(small(keys, schemes=MRT)))
    shifts = 200 * (2 * np.exp(1j * np.pi / 6) + 1j) * np.exp(1j * np.pi / 3 * np.arange(6))
    masts = data["site_x"] + 1j * data["site_y"] + np.append(0, shifts)[:, None]
    ways = (data["position_x"] + 1j * data["position_y"])[0, 0] - masts[..., None]
    way = np.take_along_axis(ways, abs(ways).argmin(axis=0)[None], 0)[0]
    distance = np.hypot(abs(way), 8.5)
    azimuth = np.angle(way / np.exp(1j * np.radians(data["bearing"]))[:, None], deg=True)
    below = np.degrees(np.arcsin(8.5 / distance))
    element = 8 - np.minimum(12 * (azimuth / 65) ** 2 + 12 * (below / 65) ** 2, 30)
    step = np.exp(1j * np.pi * (np.sin(np.radians(10)) - 8.5 / distance))
    column = db(abs(1 + step + step**2 + step**3) ** 2 / 4)
    expected = element + column - 35.3 - 37.6 * np.log10(distance)
    np.testing.assert_allclose(db(data["link_gain"][0]), expected, atol=1e-6)
    np.testing.assert_allclose(db(data["gain"][0, 0]), expected.max(axis=0), atol=1e-6)


def test_sectors_of_a_site_share_shadowing_and_sight():
    now = geometry({"network.sectors": 3, "cell.path_loss": "umi"}, count=200).now
    for values in (now.gain.reshape(7, 3, -1), now.line_of_sight.reshape(7, 3, -1)):
        assert (values == values[:, :1]).all() and (values[0] != values[1]).any()
    assert abs(now.of_serving(now.azimuth)).max() <= np.pi / 3  # the sector that faces it


def paths(count, sites=(0,), drop=0, **keys):
    cell, streams = Cell(**keys), Streams(3, drop)
    layout = Layout(np.array(sites, complex), 1, cell.min_distance_m, cell.radius_m)
    people = draw_people(cell, layout, count, 3.5, streams)
    return Propagation(cell, layout, 3.5, streams).at(people)


@pytest.mark.parametrize("keys", [{}, {"shadowing_distance_m": 0}], ids=["map", "no map"])
def test_sites_are_independent_even_side_by_side(keys):
    keys = keys | {"path_loss": "umi", "positions_m": [[52, 0]]}
    drops = [paths(1, (0, 0.01), drop, **keys) for drop in range(400)]
    for name in ("shadowing", "sight"):
        values = np.array([getattr(each, name)[:, 0] for each in drops])
        assert abs(np.corrcoef(values.T)[0, 1]) < 4 / 400**0.5


def test_indoor_users_have_the_standards_floors_and_depths():
    people = paths(20_000, path_loss="uma", indoor_share=0.8, shadowing_distance_m=0).people
    indoor = people.indoor
    assert_share(indoor, 0.8)
    assert (people.height_m[~indoor] == 1.5).all() and not people.wall_db[~indoor].any()
    for floor in range(1, 10):
        chance = sum(1 / 5 / floors for floors in range(4, 9) if floor <= floors)
        assert_share(people.height_m[indoor] == 3 * (floor - 1) + 1.5, chance)
    smaller_of_two = stats.beta(1, 2, scale=25)
    assert stats.kstest(people.indoor_m[indoor], smaller_of_two.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("high", "wall", "deviation"), [(0, 12.698, 4.4), (1, 26.85, 6.5)])
def test_wall_loss_at_3_5_ghz(high, wall, deviation):
    assert wall_loss_db(np.array(high), 0, 0, 3.5) == pytest.approx(wall, abs=2e-3)
    keys = {"path_loss": "umi", "indoor_share": 1, "high_loss_share": high}
    found = paths(4000, line_of_sight="never", **keys)
    height = found.people.height_m
    distance = np.hypot(abs(found.offset[0]), height - 10)
    outdoors = 22.4 + 35.3 * np.log10(distance) + 21.3 * np.log10(3.5) - 0.3 * (height - 1.5)
    # Positive shadowing is more power, and indoors it has 7 dB.
    rest = -db(found.gain[0]) - outdoors + 7 * found.shadowing[0] - 0.5 * found.people.indoor_m
    assert stats.kstest(rest[distance > 40], "norm", (wall, deviation)).pvalue > 1e-3


def test_floors_have_their_own_shadowing():
    keys = {"path_loss": "umi", "indoor_share": 1, "positions_m": [[50, 0]] * 60}
    pairs = []
    for drop in range(300):
        found = paths(60, drop=drop, **keys)
        by_floor = [found.shadowing[0, found.people.height_m == h] for h in (1.5, 4.5)]
        assert np.ptp(by_floor[0]) == 0
        pairs.append([values[0] for values in by_floor])
    assert abs(np.corrcoef(np.transpose(pairs))[0, 1]) < 4 / 300**0.5


def test_indoors_sight_is_of_the_outdoor_part_and_gives_no_direct_ray():
    keys = {"path_loss": "umi", "indoor_share": 1}
    found = paths(3000, radius_m=30, **keys)
    outside = abs(found.offset[0]) - found.people.indoor_m
    assert found.sight[0, outside <= 18].all()
    drops = [paths(1, drop=drop, positions_m=[[30, 0]], **keys) for drop in range(150)]
    assert all(each.sight.all() for each in drops if each.people.indoor_m[0] >= 12)
    now = geometry({f"cell.{key}": value for key, value in keys.items()}, count=50).now
    assert not now.line_of_sight.any()


def test_high_users_of_uma_see_over_the_roofs():
    """At 200 m and 22.5 m: C = 0.95^1.5 · 1.25 · 8 · e^(−4/3) = 2.4408, by hand."""
    for model, height, chance in (
        ("uma", 13, 0.12805),
        ("uma", 22.5, 0.44059),
        ("umi", 22.5, 0.09352),
    ):
        found = URBAN[model].sight_probability(np.array(200.0), np.array(height))
        assert found == pytest.approx(chance, abs=2e-5)


def test_high_users_of_uma_draw_the_height_of_their_environment():
    """1 m with the chance 1/(1 + C), or else one of 12, 15, 18 and 21 m. At 0.5 GHz, only the last
    three put the breakpoint below 800 m, and so show in the loss."""
    ground, distance = np.full(40_000, 800.0), np.hypot(800, 2.5)
    dice = np.random.default_rng(0).random((2, ground.size))
    loss = URBAN["uma"].loss_db(ground, ground > 0, 0.5, 25, np.full(ground.size, 22.5), dice)
    C = 0.95**1.5 * 1.25 * 8**3 * np.exp(-800 / 150)
    each, base = C / (1 + C) / 4, 28 + 20 * np.log10(0.5)
    assert_share(np.isclose(loss, base + 22 * np.log10(distance)), 1 - 3 * each)
    for height in (15, 18, 21):
        breakpoint_m = 4 * (25 - height) * (22.5 - height) * 0.5e9 / 299_792_458
        beyond = base + 40 * np.log10(distance) - 9 * np.log10(breakpoint_m**2 + 2.5**2)
        assert_share(np.isclose(loss, beyond), each)


@pytest.mark.parametrize("users", [{"count": 420}, {"per_cell": 20}], ids=str)
@pytest.mark.parametrize("attachment", ["strongest", "nearest"])
def test_attachment(attachment, users):
    found = geometry(SECTORS | {"network.attachment": attachment, "cell.shadowing_db": 8}, **users)
    now = found.now
    np.testing.assert_array_equal(now.serving_gain, now.gain.max(axis=0))
    nearest = abs(now.place - found.layout.sites[:, None]).argmin(axis=0) == now.serving // 3
    facing = abs(now.of_serving(now.azimuth)) <= np.pi / 3
    assert facing.all() and nearest.all() == (attachment == "nearest")
    assert (set(np.bincount(now.serving)) == {20}) == ("per_cell" in users)


def test_nearest_attachment_keeps_users_uniform_and_conditions_their_shadowing():
    """Against rejection sampling, for two sites."""
    keys = {"network.sites_m": [[0, 0], [200, 0]], "network.attachment": "nearest"}
    keys |= {"cell.shadowing_db": 10, "cell.shadowing_distance_m": 0, "cell.radius_m": 100}
    now, rng = geometry(keys, per_cell=1500).now, np.random.default_rng(0)
    ground = abs(now.place - np.array([[0], [200]]))
    assert stats.kstest(now.of_serving(ground) ** 2, "uniform", (100, 9900)).pvalue > 1e-3
    mean = -35.3 - 37.6 * np.log10(np.hypot(np.sort(ground, axis=0), 8.5))
    margins = mean[0] - mean[1] + 10 * 2**0.5 * rng.standard_normal((40, 3000))
    kept = margins[(margins > 0).argmax(axis=0), np.arange(3000)]
    lead = db(now.serving_gain / now.of_serving(now.gain[::-1]))
    assert stats.ks_2samp(lead, kept).pvalue > 1e-3


def test_a_number_for_each_cell_does_not_bias_the_gains():
    keys = {"cell.path_loss": "umi", "cell.indoor_share": 0.5, "cell.shadowing_distance_m": 0}
    keys |= {"cell.line_of_sight": "never"}
    fixed = [geometry(keys, drop, per_cell=2).now.serving_gain for drop in range(100)]
    free = geometry(keys, 100, count=3000).now.serving_gain
    assert stats.ks_2samp(np.ravel(fixed), free).pvalue > 1e-3


@pytest.mark.parametrize("margin", [0, 3, 9])
def test_a_user_changes_cell_exactly_when_another_is_stronger_by_the_margin(margin):
    keys = SECTORS | {"network.handover_db": margin, "cell.path_loss": "umi"}
    found, changes = geometry(keys, count=60, speed_kmh=[36] * 50 + [0] * 10), 0
    for _ in range(30):
        before = found.now
        found.move(0.2)
        gain = found.now.gain
        lead = db(gain.max(axis=0) / before.of_serving(gain))
        expected = np.where(lead > margin + 1e-9, gain.argmax(axis=0), before.serving)
        np.testing.assert_array_equal(found.now.serving, expected)
        np.testing.assert_allclose(gain[:, 50:], before.gain[:, 50:], rtol=1e-6)
        changes += np.count_nonzero(expected != before.serving)
    assert changes > 10


def test_gains_do_not_jump_where_a_user_wraps_around():
    found = geometry({"cell.shadowing_db": 8}, count=400, speed_kmh=3.6)
    wrapped = 0
    for _ in range(40):
        before = found.now
        found.move(0.25)
        crossed = abs(found.now.place - before.place) > 100
        step = db(before.of_serving(found.now.gain) / before.serving_gain)[crossed]
        wrapped += crossed.sum()
        assert (abs(step) < 4 * 8 * (2 * 0.25 / 13) ** 0.5).all()
    assert wrapped >= 5


@pytest.mark.parametrize(("height", "surroundings"), [(13.4, []), (14, [12]), (18.5, [12, 15])])
def test_between_floors_the_environment_stays_below_the_user(height, surroundings):
    """It is 1 m or one of 12, 15, ... h − 1.5 m, and always 1 m for the user at street level."""
    ground, heights = np.full(4000, 600.0), np.append(1.5, np.full(3999, height))
    dice = np.random.default_rng(0).random((2, ground.size))
    loss = URBAN["uma"].loss_db(ground, ground > 0, 0.5, 25, heights, dice)[1:]
    distance, base = np.hypot(600, 25 - height), 28 + 20 * np.log10(0.5)
    expected = [base + 22 * np.log10(distance)]
    for ambient in surroundings:
        breakpoint_m = 4 * (25 - ambient) * (height - ambient) * 0.5e9 / 299_792_458
        expected += [
            base + 40 * np.log10(distance) - 18 * np.log10(np.hypot(breakpoint_m, 25 - height))
        ]
    np.testing.assert_allclose(np.unique(loss), sorted(expected))


def test_only_indoor_users_have_a_way_inside_and_each_state_its_own_map():
    """Users in one place and one state share their shadowing, whoever else is there."""
    found = paths(200, path_loss="umi", indoor_share=0.5, positions_m=[[50, 20]] * 200)
    indoor, ground_floor = found.people.indoor, found.people.height_m == 1.5
    assert ((found.people.indoor_m > 0) == indoor).all()
    assert np.unique(found.shadowing[0, ~indoor]).size == 1
    assert np.unique(found.shadowing[0, ground_floor]).size == 2


def test_the_approach_is_the_rate_at_which_each_mast_comes_closer():
    keys = SECTORS | {"cell.base_station_height_m": 60}
    found = geometry(keys, count=30, speed_kmh=[0] + [3.6] * 29)
    before = found.now
    assert found.moving
    found.move(1e-4)
    start, end = (np.hypot(abs(found.layout.offsets(n.place)), 58.5) for n in (before, found.now))
    closing = (start - end).repeat(3, axis=0) / 1e-4
    np.testing.assert_allclose(before.approach[:, 1:], closing[:, 1:], atol=1e-5)


def test_half_of_the_buildings_have_a_high_loss_by_default():
    people = paths(4000, path_loss="umi", indoor_share=1).people
    low, high = stats.norm(12.698, 4.4), stats.norm(26.85, 6.5)
    assert_share(people.wall_db - 0.5 * people.indoor_m > 20, (low.sf(20) + high.sf(20)) / 2)
