"""Where the beam and disturbance charts say that power goes, against channels and geometry."""

import numpy as np
import pytest

from simulator.analysis.plots.log_charts import LogCharts
from tests.support import datasets, gaussian, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NETWORK = {
    "network": {"layout": "square", "sites": 4, "site_distance_m": 300},
    "users": {"per_cell": 5},
    "run": {"intervals": 5, "warmup_intervals": 1},
    "carrier.subbands": 3,
    "log.arrays": True,
    "schemes": {"mrt": {"type": "mrt", "select": 2}},
}


def test_the_disturbance_is_shared_as_the_beams_arrive(run):
    log = run(small(NETWORK))
    data = datasets(log)
    H, V, cell = data["channel"][0, 3:], data["schemes/mrt/precoder"][0, 3:], data["serving_cell"]
    cell, served = cell[0, 0], V.any(axis=2)
    power = np.abs(np.einsum("sfjmk,sfmj->sfkj", H[:, :, cell], V)) ** 2
    own = np.sum(power * ((cell[:, None] == cell) & ~np.eye(20, dtype=bool)), axis=-1)
    others = np.sum(power * (cell[:, None] != cell), axis=-1).mean(axis=1, keepdims=True)
    parts = np.array([(x * served).sum(axis=(0, 1)) for x in (data["noise_variance"], own, others)])
    parts = parts[:, served.any(axis=(0, 1))]
    shares = 100 * parts / parts.sum(axis=0)
    curves = LogCharts(log._view()).disturbance("mrt").curves
    np.testing.assert_allclose([c.columns["y"] for c in curves], shares[:, shares[2].argsort()])


@pytest.mark.parametrize("user", [3, 11, 17])
def test_a_beam_is_the_users_first_and_is_shown_on_its_own_cells_users(run, user):
    log = run(small(NETWORK))
    data = datasets(log)
    H, V, cell = data["channel"][0, 3:], data["schemes/mrt/precoder"][0, 3:], data["serving_cell"]
    slot, band = np.argwhere(V[..., user].any(axis=2))[0]
    H, V, near = H[slot, band, cell[0, 0, user]], V[slot, band], cell[0, 0] == cell[0, 0, user]
    cosines = np.abs(H[:, user].conj() @ H) / np.linalg.norm(H, axis=0) / np.linalg.norm(H[:, user])
    gains, mine = np.maximum(10 * np.log10(8 * cosines**2), -30), np.arange(20) == user
    shown = {c.label: c.columns["y"] for c in LogCharts(log._view(users=[user])).beam().curves}
    assert shown[f"user {user}"] == pytest.approx([10 * np.log10(8)])
    assert shown["also served"] == pytest.approx(gains[near & V.any(axis=0) & ~mine])
    assert shown["not served"] == pytest.approx(gains[near & ~V.any(axis=0)])


def test_a_beam_along_a_direct_path_peaks_at_its_users_azimuth(run):
    cell = {"positions_m": [[30, 40], [24, -7]], "base_station_height_m": 30}
    changes = {"base_station": {"antennas": 32, "rows": 4}, "users.count": 2, "log.arrays": True}
    schemes = {"mrt": {"type": "mrt", "select": 2}}
    log = run(small(changes | {"channel.rician_k_db": 60}, cell=cell, schemes=schemes))
    wave, own, other = (c.columns for c in LogCharts(log._view(users=[0])).beam().curves)
    azimuths = np.degrees(np.arctan2([40, -7], [30, 24]))
    assert [*own["x"], *other["x"]] == pytest.approx(azimuths, abs=1.5)
    assert wave["x"][wave["y"].argmax()] == pytest.approx(azimuths[0], abs=1.5)
    assert wave["y"].max() == pytest.approx(10 * np.log10(32), abs=0.05)


def test_a_pattern_adds_the_powers_of_both_polarisations(run):
    changes = {"base_station.polarisations": 2, "cell.path_loss": "umi", "log.arrays": True}
    schemes = {"mrt": {"type": "mrt", "select": 6}}
    log = run(small(changes | {"channel.model": "tr38901"}, schemes=schemes))
    v = datasets(log)["schemes/mrt/precoder"][0, 0, :, 2]
    wave = LogCharts(log._view(users=[2])).beam().curves[0].columns
    steps = np.exp(1j * np.pi * np.sin(np.radians(wave["x"])))
    power = sum(np.abs(np.polyval(side[::-1], steps)) ** 2 for side in (v[:4], v[4:]))
    assert 10 ** (wave["y"] / 10) == pytest.approx(power / np.vdot(v, v).real, abs=1e-3)


def test_a_beam_is_taken_from_a_slot_and_sub_band_with_a_channel(run):
    """The estimate of a blocked user is noise, so the user is served all the same."""
    H = gaussian(3, 2, 4, 1)
    H[0] = H[1, 0] = 0
    scenario = {
        "channel": {"axes": ["interval", "subband", "antenna", "user"]},
        "frame": {"downlink_slots": 2},
        "pilots": {"estimator": "ls"},
        "log": {"arrays": True},
        "schemes": {"mrt": {"type": "mrt", "select": 1}},
    }
    log = run(scenario, channel=H)
    V = datasets(log)["schemes/mrt/precoder"][0, :, :, :, 0]
    assert V[0].any() and V[2, 0].any()
    h = H[1, 1, :, 0]
    gain = 4 * abs(h @ V[2, 1]) ** 2 / np.vdot(h, h).real / np.vdot(V[2, 1], V[2, 1]).real
    chart = LogCharts(log._view()).beam()
    assert "slot 2" in chart.x_label
    assert chart.curves[-1].columns["y"] == pytest.approx([10 * np.log10(gain)])
