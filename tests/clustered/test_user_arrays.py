"""Rays between two arrays, against TR 38.901's equation 7.5-22 written plainly."""

import pickle

import numpy as np
import pytest

from simulator.scenario.resolve import resolve
from tests.clustered.drops import NETWORK, PANEL, URBAN, direction, port_fields, scenario, terminals

PAIRS = {"users.antennas": 4, "users.polarisations": 2}
FULL = URBAN | NETWORK | PANEL | {"carrier.subbands": 3, "users.speed_kmh": [0, *range(3, 33, 3)]}
CASES = {
    "two pairs": FULL | PAIRS,
    "a vertical row": FULL | {"users.antennas": 3},
    "a pair and vertical ports": FULL
    | {"users.antennas": 2, "users.polarisations": 2, "base_station.polarisations": 1},
    "strongest links": FULL | PAIRS | {"network.links_per_user": 2},
    "delay line": FULL | PAIRS | {"channel.model": "cdl", "channel.profile": "D"},
}


def user_fields(rays, users, bearing):
    """(2, user, ray, antenna): the θ and φ fields of each antenna, with the phase of its place."""
    slants = np.radians([0, 90][: users.polarisations or 1])
    count = users.antennas // slants.size
    sideways = np.column_stack([-np.sin(bearing), np.cos(bearing), 0 * bearing])
    places = sideways[..., None] * (np.arange(count) - (count - 1) / 2) / 2
    phases = np.exp(2j * np.pi * (direction(rays.angles[1], rays.angles[3]) @ places))
    return np.array([np.kron(part(slants), phases) for part in (np.cos, np.sin)])


def polarisation_matrices(rays):
    """(2, 2, user, ray). The direct ray's is the standard's, whatever phases were drawn for it."""
    cycles = np.resize(rays.cycles, (2, 2, *rays.power.shape))
    one = np.ones_like(rays.power)
    X = np.sqrt([[one, rays.cross_power], [rays.cross_power, one]]) * np.exp(2j * np.pi * cycles)
    X[..., 0] = np.multiply.outer(np.diag([1, -1]), X[0, 0, :, 0])
    return X


def plain_links(changes):
    """For each mast: it, its rays, and their amplitudes as (2, 2, user, ray, antenna, port)."""
    settings = resolve(scenario(changes))
    users = terminals(changes)
    layout = users.geometry.layout
    bearing = users.masts[0].model.site.panel.terminals.bearing
    for cell, mast in enumerate(users.masts):
        if (linked := mast.links.users).size:
            rays = mast.model.site.rays().to(linked)
            power = rays.power * users.geometry.start[0].gain[layout.site_of[cell], linked, None]
            parts = np.einsum(
                "purn,pqur,qurm->pqurnm",
                user_fields(rays, settings.users, bearing[linked]),
                polarisation_matrices(rays) * np.sqrt(power),
                port_fields(rays, settings.base_station, layout.bearing_deg[cell]),
            )
            yield mast, rays, parts, users.geometry._heading[linked]


@pytest.mark.parametrize("case", CASES)
def test_every_antenna_is_within_50_db_of_the_plain_sum(case):
    for mast, rays, parts, heading in plain_links(CASES[case]):
        links = mast.links
        velocity = np.column_stack([heading.real, heading.imag, 0 * heading.real])
        shift = np.einsum("urx,ux->ur", direction(rays.angles[1], rays.angles[3]), velocity)
        delayed = np.exp(-2j * np.pi * np.multiply.outer(links.subband_hz, rays.delay_s))
        for interval in (0, 13):
            cycles = np.multiply.outer(links.times_s(interval), shift * links.doppler_hz[:, None])
            turned = np.exp(2j * np.pi * cycles)[:, None] * delayed
            plain = np.einsum("tfur,urnm->tfnmu", turned, parts.sum(axis=(0, 1)), optimize=True)
            error = mast.model.draw(links, interval).reshape(plain.shape) - plain
            share = (abs(error) ** 2).sum((0, 1, 3)) / (abs(plain) ** 2).sum((0, 1, 3))
            assert share.max() < 1e-5


@pytest.mark.parametrize("case", ["two pairs", "a pair and vertical ports", "strongest links"])
def test_the_gain_and_the_covariance_are_means_over_the_users_antennas(case):
    for mast, _, parts, _ in plain_links(CASES[case]):
        plain = np.einsum("pqurnm,pqurnk->umk", parts, parts.conj(), optimize=True)
        plain /= parts.shape[-2] * mast.links.gain[:, None, None]
        assert np.einsum("umm->um", plain).real == pytest.approx(1, rel=1e-4)
        found = mast.model.covariance(mast.links) / mast.links.gain[:, None, None]
        assert abs(found - plain).max() < 1e-4


def test_the_four_phases_are_independent_and_leave_the_first_two_as_they_were():
    one, four = (terminals(keys).masts[0].model.site.rays() for keys in (FULL, FULL | PAIRS))
    assert np.array_equal(four.cycles[:2], one.cycles)
    phases = np.exp(2j * np.pi * four.cycles[..., 1:]).reshape(4, -1)
    count = phases.shape[1]
    assert abs(phases @ phases.conj().T / count - np.eye(4)).max() < 4 / count**0.5


def test_new_phases_in_each_interval_keep_the_direct_rays_polarisation():
    """Through diag(1, −1), the 0° and 90° antennas are opposite at +45° and alike at −45°."""
    keys = PANEL | PAIRS | {"channel.model": "cdl", "channel.profile": "D", "cell.radius_m": 200}
    (mast,) = terminals(keys).masts
    H = np.array([mast.model.draw(mast.links, interval)[0] for interval in range(400)])
    found = np.mean(H[:, 0] * H[:, 2].conj(), axis=0) / mast.links.gain
    parts = next(plain_links(keys))[2].sum(axis=(0, 1))[:, 0]
    direct = (parts[:, 0] * parts[:, 2].conj()).T / mast.links.gain
    assert abs(direct).max() > 0.8
    assert abs(found - direct).max() < 4.5 / 400**0.5


def test_a_pickle_goes_on_with_the_same_bits():
    mast = terminals(FULL | PAIRS).masts[1]
    mast.model.draw(mast.links, 0)
    copy = pickle.loads(pickle.dumps(mast.model))
    assert np.array_equal(copy.draw(mast.links, 1), mast.model.draw(mast.links, 1))
