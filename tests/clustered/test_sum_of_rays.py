"""The fast channel against the plain sum of its rays, and what follows from that sum."""

import pickle

import numpy as np
import pytest

from simulator.radio.channels.clustered.sampling import most_samples, sampling
from simulator.scenario.resolve import resolve
from tests.clustered.drops import (
    NETWORK,
    PANEL,
    URBAN,
    channel,
    port_fields,
    scenario,
    sum_of_rays,
    terminals,
)

BAND = {"carrier.subbands": 3, "frame.downlink_slots": 4}
TILTED = {"base_station.elements_per_port": 3, "base_station.downtilt_deg": 10}
FULL = URBAN | NETWORK | PANEL | TILTED | BAND
CASES = {
    "walking": FULL | {"users.speed_kmh": 3},
    "driving": FULL | {"users.speed_kmh": [0, *range(3, 33, 3)], "cell.path_loss": "uma"},
    "too fast to interpolate": FULL | {"users.speed_kmh": 500},
    "still": FULL | {"users.speed_kmh": 0},
    "long intervals": URBAN | {"users.speed_kmh": 60, "frame.downlink_slots": 70},
    "delay line": FULL | {"channel.model": "cdl", "channel.profile": "D", "users.speed_kmh": 10},
}


def decibels(error, reference, axis):
    return 10 * np.log10((abs(error) ** 2).sum(axis) / (abs(reference) ** 2).sum(axis))


@pytest.mark.parametrize("case", CASES)
def test_every_link_is_within_50_db_of_the_plain_sum(case):
    settings, users = resolve(scenario(CASES[case])), terminals(CASES[case])
    speed = np.array(settings.users.speed_kmh) / 3.6 * 3.5e9 / 299_792_458
    geometry, layout = users.geometry, users.geometry.layout
    velocity = speed * geometry._heading
    velocity = np.column_stack([velocity.real, velocity.imag, 0 * velocity.real])
    path_gain = geometry.start[0].gain[layout.site_of]
    for interval in (0, 7, 24, 25, 10**6):
        H = channel(users, interval)
        for cell, mast in enumerate(users.masts):
            rays = mast.model.site.rays()
            fields = port_fields(rays, settings.base_station, layout.bearing_deg[cell])
            times = mast.links.times_s(interval)[: len(H)]
            plain = sum_of_rays(rays, fields, velocity, times, settings.subband_hz)
            plain *= np.sqrt(path_gain[cell])
            assert decibels(H[:, :, cell] - plain, plain, (0, 1, 2)).max() < -50


@pytest.mark.parametrize("doppler_hz", [1e-9, 0.3, 9.7, 97, 400, 3000])
@pytest.mark.parametrize("slots", [1, 8, 100])
def test_no_tone_is_off_by_more_than_54_db(doppler_hz, slots):
    instants, length = np.append(0.5, 2 + np.arange(slots)) / 2000, (slots + 2) / 2000
    plan = sampling(doppler_hz, length, tuple(instants))
    assert plan.times_s.size <= most_samples(doppler_hz * length, slots + 1)
    shifts = doppler_hz * np.linspace(-1, 1, 2001)
    found = np.exp(2j * np.pi * np.outer(plan.times_s, shifts))
    found = found if plan.weights is None else plan.weights @ found
    times = length * np.arange(plan.intervals)[:, None] + instants
    assert abs(found - np.exp(2j * np.pi * times[..., None] * shifts)).max() < 0.002


def test_the_covariance_is_that_of_the_rays_and_its_diagonal_the_gain():
    settings, users = resolve(scenario(FULL)), terminals(FULL)
    layout, weights = users.geometry.layout, np.arange(11.0)
    for cell, mast in enumerate(users.masts):
        rays = mast.model.site.rays()
        fields = port_fields(rays, settings.base_station, layout.bearing_deg[cell])
        power = np.array([rays.power, rays.power * rays.cross_power])
        plain = np.einsum("pur,purm,purn->umn", power, fields, fields.conj())
        plain *= users.geometry.start[0].gain[layout.site_of[cell], :, None, None]
        gain, shapes = mast.model._prior(mast.links)
        assert np.einsum("umm->um", plain).real / gain[:, None] == pytest.approx(1, rel=1e-4)
        assert decibels(mast.model.covariance(mast.links) - plain, plain, (1, 2)).max() < -80
        total = np.tensordot(weights / gain, plain, 1)
        assert shapes.weighted_sum(weights, shapes.matrices) == pytest.approx(total, abs=1e-2)


@pytest.mark.parametrize(
    "changes",
    [
        URBAN | PANEL | {"cell.line_of_sight": "always"},
        {"channel.model": "cdl", "users.gain_db": -7, "base_station.polarisations": 2},
    ],
)
def test_without_speeds_each_interval_is_a_new_draw_with_that_covariance(changes):
    users, count = terminals(changes), 1000
    H = np.array([channel(users, interval)[:, 0, 0] for interval in range(count)])
    assert np.array_equal(H[:, 0], H[:, 1])
    (mast,) = users.masts
    gain = users.geometry.now.gain[0]
    h, R = H[:, 0] / np.sqrt(gain), mast.model.covariance(mast.links) / gain[:, None, None]
    assert abs(np.einsum("tmu,tnu->umn", h, h.conj()) / count - R).max() < 4.5 / count**0.5
    assert abs(np.mean(h[1:] * h[:-1].conj(), axis=0)).max() < 4.5 / count**0.5


@pytest.mark.parametrize("length", [11, 3])
def test_mmse_has_the_error_that_it_expects_and_beats_least_squares(length):
    changes = URBAN | PANEL | {"pilots.length": length, "pilots.power_dbm": -10}
    errors = {}
    for name in ("ls", "mmse"):
        users = terminals(changes | {"pilots.estimator": name})
        intervals = [users.interval(index) for index in range(400)]
        errors[name] = np.mean([each.estimation_nmse() for each in intervals], axis=0)
    expected = intervals[0].knowledge[0][0].error_variance / users.geometry.now.gain[0]
    assert errors["mmse"] == pytest.approx(expected, rel=4 / 400**0.5)
    assert (errors["mmse"] < errors["ls"]).all()


def test_a_user_who_stands_still_among_moving_ones_keeps_its_channel():
    users = terminals(CASES["driving"])
    H = np.concatenate([channel(users, interval) for interval in (0, 3, 40)])
    assert (H[..., 0] == H[0, ..., 0]).all()
    assert not (H[1:, ..., 1:] == H[0, ..., 1:]).any()


def test_moving_changes_the_gain_but_neither_the_sight_nor_the_rays():
    changes = FULL | {"users.speed_kmh": 36}
    users, unmoved = terminals(changes), terminals(changes)
    before = users.geometry.now
    for _ in range(10):
        users.geometry.move(1.0)
    now = users.geometry.now
    assert np.array_equal(now.line_of_sight, before.line_of_sight)
    assert (now.gain != before.gain).all()
    scaled = channel(unmoved, 5) * np.sqrt(now.gain / before.gain)[:, None]
    np.testing.assert_allclose(channel(users, 5), scaled, rtol=1e-9)


@pytest.mark.parametrize("speed", [{}, {"users.speed_kmh": 30}])
def test_a_pickle_is_small_and_goes_on_with_the_same_bits(speed):
    users = terminals(FULL | speed | {"pilots.estimator": "mmse"})
    for interval in range(9):
        state = pickle.dumps(users)
        assert len(state) < 100_000
        ours, theirs = users.interval(interval), pickle.loads(state).interval(interval)
        assert np.array_equal(ours.downlink, theirs.downlink)
        assert np.array_equal(ours.estimate(), theirs.estimate())
        users.geometry.move(0.1)
