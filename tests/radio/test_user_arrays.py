"""Several antennas at each user, in Rayleigh fading, local scattering and a user's own model."""

import numpy as np
import pytest
from scipy.special import j0

import simulator
from simulator.engine.assembly import make_eavesdroppers, make_users
from simulator.radio.channels.own import OwnModel
from simulator.scenario.resolve import resolve
from tests.radio.lone_mast import SCATTERING, make_radio
from tests.support import small

FOUR = {"users.antennas": 4}
DIRECT = {"channel.rician_k_db": 200}


def drawn(mast, count=1):
    """(interval, instant, sub-band, user's antenna, M, K)."""
    links = mast.links
    mast.model.prepare(links)
    H = np.array([mast.model.draw(links, interval) for interval in range(count)])
    return H.reshape(*H.shape[:2], links.subband_hz.size, -1, *H.shape[3:])


def test_one_antenna_leaves_the_scenario_as_it_was():
    written = resolve(small({"users.antennas": 1, "users.polarisations": 1}))
    assert written.to_toml() == resolve(small()).to_toml()
    assert written.to_dict()["users"].keys().isdisjoint({"antennas", "polarisations"})
    assert written.user_antennas == 1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users.antennas": 2}, "users.polarisations = 2 needs a channel with polarised rays"),
        ({"users.antennas": 3, "channel.model": "cdl"}, "users.antennas is 3"),
        ({"channel.model": "cdl"}, "users.antennas is 1"),
    ],
)
def test_pairs_need_rays_and_an_even_number(changes, message):
    with pytest.raises(simulator.InputError, match=message):
        resolve(small(changes | {"users.polarisations": 2}))


def test_sub_bands_are_correlated_within_an_antenna_only():
    band = {"carrier.subbands": 3, "channel.delay_spread_ns": 30, "users.gain_db": -10}
    (mast,) = make_radio(FOUR | band).masts
    H = drawn(mast, 200)[:, 0].transpose(1, 2, 0, 3, 4).reshape(12, -1)
    hz = mast.links.subband_hz
    expected = np.kron(1 / (1 + 2j * np.pi * (hz[:, None] - hz) * 30e-9), np.eye(4))
    assert abs(10 * H @ H.conj().T / H.shape[1] - expected).max() < 4.5 / H.shape[1] ** 0.5


def test_each_antenna_ages_on_its_own():
    keys = FOUR | {"channel.doppler_hz": 200, "users.count": 60, "base_station.antennas": 64}
    (mast,) = make_radio(keys).masts
    H = drawn(mast)[0, :, 0].reshape(16, -1)
    times = mast.links.times_s(0)
    expected = np.kron(j0(2 * np.pi * 200 * (times[:, None] - times)), np.eye(4))
    assert abs(H @ H.conj().T / H.shape[1] - expected).max() < 4.5 / H.shape[1] ** 0.5


def test_local_scattering_has_one_covariance_for_independent_antennas():
    (mast,) = make_radio(SCATTERING | {"users.antennas": 2}).masts
    h = drawn(mast, 2000)[:, 0, 0].reshape(2000, 16, -1)
    shapes = mast.model._prior(mast.links).covariances
    expected = [np.kron(np.eye(2), shapes.total(one)) for one in np.eye(6)]
    assert abs(np.einsum("tmu,tnu->umn", h, h.conj()) / 2000 - expected).max() < 4.5 / 2000**0.5


def test_the_direct_path_reaches_antennas_half_a_wavelength_apart_from_every_sector():
    network = {"network.sites_m": [[0, 0], [180, 40]], "network.sectors": 3, "cell.radius_m": 150}
    users = make_radio(FOUR | DIRECT | network | {"carrier.subbands": 2})
    geometry = users.geometry
    first = users.masts[0].links._terminal_array.bearing + np.radians(30)
    row = 1j * np.exp(1j * first)
    for cell, mast in enumerate(users.masts):
        H = drawn(mast)[0, 0]
        towards = [0, 180 + 40j][cell // 3] - geometry.now.place
        nearer = (towards * row.conj()).real / abs(towards) * np.cos(mast.links.elevation) / 2
        assert abs(H[:, 1:] / H[:, :-1] - np.exp(2j * np.pi * nearer)).max() < 1e-6
        np.testing.assert_allclose(mast.model._direct[0], H[1], rtol=1e-6)


def test_users_face_all_ways_alike():
    (mast,) = make_radio(FOUR | DIRECT | {"users.count": 4000}, azimuth=np.zeros(4000)).masts
    H = drawn(mast)[0, 0, 0, :, 0]
    assert abs(np.mean(H[1] / H[0]) - j0(np.pi)) < 4 / 4000**0.5


def test_eavesdroppers_keep_one_antenna():
    schemes = {"mrt": {"type": "mrt", "select": 1, "streams": 1}}
    scenario = resolve(small(FOUR | DIRECT | {"eavesdroppers.count": 2}, schemes=schemes))
    others = make_eavesdroppers(scenario, 0, make_users(scenario, 0, None))
    assert drawn(others.masts[0]).shape == (1, 1, 1, 1, 8, 2)


class Numbered(simulator.ChannelModel):
    def draw(self, links, interval):
        self.links = links
        subband = np.arange(links.subband_hz.size)[:, None, None]
        H = 1j * subband + np.arange(links.gain.size)
        return np.broadcast_to(H, (links.times_s(0).size, subband.size, 8, links.gain.size))

    def covariance(self, links):
        return np.arange(1, links.gain.size + 1)[:, None, None] * np.eye(8)


def test_an_own_model_sees_each_antenna_as_a_column():
    keys = {"users.antennas": 2, "users.count": 3, "users.gain_db": [0, 10, 20]}
    (mast,) = make_radio(keys | {"carrier.subbands": 3, "channel.doppler_hz": 5}).masts
    mast.model = OwnModel(own := Numbered())
    H = drawn(mast)[0, 0, :, :, 0]
    assert own.links.users.tolist() == [0, 0, 1, 1, 2, 2]
    assert own.links.gain == pytest.approx([1, 1, 10, 10, 100, 100])
    assert own.links.doppler_hz.tolist() == [5] * 6
    for subband, antenna, user in np.ndindex(3, 2, 3):
        assert H[subband, antenna, user] == 1j * subband + 2 * user + antenna
    assert mast.model._prior(mast.links).variance.tolist() == [1.5, 3.5, 5.5]
