"""Walls, cars, two speeds, the element spacing and Release 19, against TR 38.901's formulas."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import j0

from simulator.analysis.statistics.dependence import slowest_doppler_hz
from simulator.engine.assembly import make_eavesdroppers, make_users
from simulator.errors import InputError
from simulator.scenario.resolve import resolve
from simulator.study.capacity import working_memory
from simulator.study.plan import make_plan
from tests.network.test_gains import MRT, db, geometry
from tests.support import datasets, small

BARE = {"cell.path_loss": "uma", "cell.line_of_sight": "never", "cell.shadowing_db": 0}
MIXED = {"cell.path_loss": "umi", "cell.indoor_share": 0.5}
TWO_SPEEDS = MIXED | {"users.speed_kmh": 3, "users.outdoor_speed_kmh": 30}
COLUMN = {"base_station.elements_per_port": 4, "base_station.downtilt_deg": 12}
HZ_PER_KMH = 3.5e9 / 299_792_458 / 3.6


def extra_loss_db(changes, count=2000):
    """Beyond UMa's loss out of sight at 3.5 GHz, by site and user; and who is indoors."""
    found = geometry(BARE | {"cell.min_distance_m": 60} | changes, count=count)
    ground = abs(found.layout.offsets(found.now.place))
    rise = ground * np.tan(found.now.elevation)
    loss = 13.54 + 39.08 * np.log10(np.hypot(ground, rise)) + 20 * np.log10(3.5)
    return -db(found.now.gain) - loss + 0.6 * (25 + rise - 1.5), found.indoor


def test_the_fixed_wall_is_20_db_and_a_uniform_depth_for_each_link():
    extra, indoor = extra_loss_db({"cell.indoor_share": 0.5, "cell.wall_loss": "fixed"})
    np.testing.assert_allclose(extra[:, ~indoor], 0, atol=1e-9)
    assert stats.kstest(extra[:, indoor].ravel(), stats.uniform(20, 12.5).cdf).pvalue > 1e-3
    assert abs(np.corrcoef(extra[:2, indoor])[0, 1]) < 4 / indoor.sum() ** 0.5


def test_a_car_costs_an_outdoor_user_9_plus_or_minus_5_db_on_all_of_its_links():
    on_foot, indoor = extra_loss_db({"cell.indoor_share": 0.5})
    car = extra_loss_db({"cell.indoor_share": 0.5, "cell.cars": True})[0] - on_foot
    np.testing.assert_allclose(car, np.tile(car[0] * ~indoor, (7, 1)), atol=1e-9)
    assert stats.kstest(car[0, ~indoor], stats.norm(9, 5).cdf).pvalue > 1e-3
    assert car[0, ~indoor].std() == pytest.approx(5, rel=4 / (2 * np.sum(~indoor)) ** 0.5)


def test_release_19_has_its_own_coated_glass():
    """At 3.5 GHz it loses 25.785 dB in place of 24.05, beside the concrete's 19."""
    keys = {"cell.indoor_share": 1, "cell.high_loss_share": 1}
    old, new = (extra_loss_db(keys | {"cell.release": n}, count=20)[0] for n in (16, 19))
    through = [0.7 * 10**-glass + 0.3 * 10**-1.9 for glass in (2.405, 2.5785)]
    np.testing.assert_allclose(new - old, db(through[0] / through[1]))


def test_release_19_narrows_the_indoor_rays_at_the_mast():
    """The mean of lg ASD falls from 1.25 to 0.58, and a cluster's own spread from 5° to 1.8°."""
    spreads = []
    for release in (16, 19):
        keys = {"cell.path_loss": "uma", "cell.indoor_share": 1, "cell.release": release}
        scenario = resolve(small(keys | {"channel.model": "tr38901", "users.count": 300}))
        rays = make_users(scenario, 0, None).masts[0].model.site.departures_of(0)
        power = rays.fields[0, 0] ** 2
        mean = (power * np.exp(1j * rays.across[0])).sum(-1) / power.sum(-1)
        spreads.append(np.median(np.sqrt(-2 * np.log(abs(mean)))))
    assert spreads[0] / spreads[1] == pytest.approx(10 ** (1.25 - 0.58), rel=0.3)


def test_a_port_is_the_sum_of_its_elements_at_their_spacing():
    keys = BARE | COLUMN | {"base_station.element_spacing_wavelengths": 0.8}
    one, four = geometry(BARE, count=30).now, geometry(keys, count=30).now
    path = 0.8 * np.arange(4)[:, None, None] * (np.sin(one.elevation) + np.sin(np.radians(12)))
    expected = abs(np.exp(2j * np.pi * path).sum(axis=0)) ** 2 / 4
    np.testing.assert_allclose(four.gain / one.gain, expected, atol=1e-9)
    stacked = resolve(small(keys | {"base_station.rows": 2, "channel.model": "tr38901"}))
    assert stacked.base_station.row_spacing_wavelengths == pytest.approx(3.2)


def test_each_drop_gives_its_outdoor_users_their_speed_and_doppler_shift():
    keys = TWO_SPEEDS | {"users.count": 30, "eavesdroppers.count": 1}
    scenario = resolve(small(keys | {"cell.line_of_sight": "always"}))
    seen = set()
    for drop in range(3):
        users = make_users(scenario, drop, None)
        before = users.geometry.now
        kmh = np.where(before.line_of_sight[0], 30, 3)  # only walls block it
        np.testing.assert_allclose(users.masts[0].links.doppler_hz, kmh * HZ_PER_KMH)
        listener = make_eavesdroppers(scenario, drop, users).masts[0]
        np.testing.assert_allclose(listener.links.doppler_hz, kmh.mean() * HZ_PER_KMH)
        users.geometry.move(0.001)
        np.testing.assert_allclose(abs(users.geometry.now.place - before.place), kmh / 3600)
        seen.add(tuple(kmh))
    assert len(seen) == 3


def test_outdoor_channels_age_by_clarkes_law_while_still_indoor_ones_do_not(run):
    keys = TWO_SPEEDS | {"users.speed_kmh": 0, "cell.line_of_sight": "always"}
    keys |= {"run.drops": 8, "run.intervals": 40, "base_station.antennas": 32}
    log = run(small(keys, schemes=MRT, users={"count": 2}))
    data = datasets(log)
    outdoor = data["line_of_sight"][:, 0]
    assert {0, 1} <= set(outdoor.sum(axis=1))  # in some drops nobody moves
    nmse = data["slot_nmse"].reshape(8, 40, 3, 2).mean(axis=1).swapaxes(1, 2)
    frame = resolve(log.scenario).frame_table
    age_s = (frame.instants[1:] - frame.instants[0]) * frame.slot_s
    clarke = 2 - 2 * j0(2 * np.pi * 30 * HZ_PER_KMH * age_s)
    np.testing.assert_allclose(nmse[outdoor].mean(axis=0), clarke, rtol=0.15)
    np.testing.assert_allclose(nmse[~outdoor], 0, atol=1e-12)
    assert slowest_doppler_hz(log.scenario) == pytest.approx(30 * HZ_PER_KMH)


@pytest.mark.parametrize("model", ["rayleigh", "tr38901"])
@pytest.mark.parametrize("share", [0, 1])
def test_two_speeds_run_as_one_where_all_users_are_on_one_side_of_the_wall(run, model, share):
    keys = {"cell.indoor_share": share, "channel.model": model, "pilots.predictor": "wiener"}
    two = run(small(TWO_SPEEDS | keys, schemes=MRT))
    one = run(small(MIXED | keys | {"users.speed_kmh": 3 if share else 30}, schemes=MRT))
    np.testing.assert_equal(datasets(two), datasets(one))


def test_warnings_and_memory_allow_for_the_outdoor_speed():
    keys = MIXED | {"channel.model": "tr38901", "run.intervals": 500}
    slow, fast, both = (
        make_plan(small(keys | {"users.speed_kmh": indoors, "users.outdoor_speed_kmh": outdoors}))
        for indoors, outdoors in ((0, 0), (90, 90), (0, 90))
    )
    assert both.warnings == fast.warnings != slow.warnings
    sizes = [working_memory(plan.points[0].scenario) for plan in (slow, fast, both)]
    assert sizes[2] == sizes[1] != sizes[0]


def test_writing_the_defaults_changes_no_scenario():
    keys = MIXED | COLUMN | {"network.sites": 1}
    defaults = {"cell.wall_loss": "materials", "cell.cars": False, "cell.release": 16}
    defaults |= {"base_station.element_spacing_wavelengths": 0.5, "network.time_to_trigger_ms": 0}
    text = resolve(small(keys | defaults)).to_toml()
    assert text == resolve(small(keys)).to_toml()
    assert not [key for key in defaults if key.partition(".")[2] in text]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cell.path_loss": "uma", "cell.wall_loss": "fixed"}, "wall_loss has no effect"),
        (MIXED | {"cell.wall_loss": "fixed", "cell.high_loss_share": 1}, "share has no effect"),
        ({"cell.release": 19}, "release has no effect"),
        (MIXED | {"cell.release": 17}, "must be 16 or 19"),
        (MIXED | {"users.outdoor_speed_kmh": 30}, "Set users.speed_kmh"),
        ({"users.speed_kmh": 3, "users.outdoor_speed_kmh": 30}, "needs cell.indoor_share"),
        ({"base_station.element_spacing_wavelengths": 0.8}, "elements_per_port is 2 or more"),
        (MIXED | COLUMN | {"base_station.element_spacing_wavelengths": 9}, "36 wavelengths tall"),
    ],
)
def test_what_cannot_apply_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        resolve(small(changes))


@pytest.mark.parametrize(
    ("wall", "ghz", "words"),
    [
        ("materials", 4, "prescribes"),
        ("materials", 6, ""),
        ("fixed", 4, ""),
        ("fixed", 28, "up to"),
    ],
)
def test_check_says_which_wall_the_standard_has_at_this_carrier(cli, wall, ghz, words):
    keys = MIXED | {"cell.wall_loss": wall, "carrier.frequency_ghz": ghz}
    code, *printed = cli("check", "cell.toml", *(f"--set={k}={v}" for k, v in keys.items()))
    said = " ".join("".join(printed).split())
    assert code == 0 and words in said and ("cell.wall_loss" in said) == bool(words)
