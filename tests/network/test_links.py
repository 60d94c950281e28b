"""`links_per_user`: only the strongest links have a channel, and the rest act as white noise."""

import numpy as np
import pytest

import simulator
from tests.network.test_slots import BUSY, SCHEMES, network, with_band_axis
from tests.support import assert_same_data, datasets, joined_chunks, make_drop, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TWO = {"network.links_per_user": 2}
CLUSTERED = {
    "network": {"sites": 7, "sectors": 3, "links_per_user": 4},
    "cell.path_loss": "uma",
    "base_station": {"antennas": 4, "polarisations": 2, "element": "3gpp"},
    "users": {"count": 6, "speed_kmh": [0, 0, 0, 0, 3, 30]},  # so some masts have no link at all
    "channel.model": "tr38901",
    "pilots.estimator": "ls",
    "run.intervals": 3,
}
CASES = [
    TWO,
    BUSY | TWO | {"channel.model": "local_scattering", "channel.rician_k_db": 3},
    CLUSTERED | {"link.model": "nr"},
    CLUSTERED | {"channel.model": "rayleigh", "base_station.polarisations": 1},
]


@pytest.mark.parametrize("changes", CASES)
def test_rates_follow_from_the_links_and_the_white_rest(run, changes):
    changes = changes | {"carrier.subbands": 2, "eavesdroppers.count": 1}
    data = datasets(run(network(changes | {"base_station.calibration_phase_deg": 5}, SCHEMES)))
    H = data["channel"][0]
    serving = data["serving_cell"][0].repeat(3, axis=0)
    unlinked = data["unlinked_gain"][0].repeat(3, axis=0)
    linked = H.any(axis=(0, 1, 3))
    np.testing.assert_array_equal(linked, unlinked[0] == 0)
    np.testing.assert_array_equal(linked, data["estimate"][0].any(axis=(0, 1, 3)))
    gain = data["link_gain"][0]
    np.testing.assert_array_equal(unlinked[0], gain * ~linked)
    assert ((gain * ~linked).max(axis=0) <= np.where(linked, gain, np.inf).min(axis=0)).all()
    assert np.unique(linked.sum(axis=0)).item() in (2, 4)
    assert linked[serving, np.arange(gain.shape[1])].all()
    sender = serving[:, None] == np.arange(len(gain))[:, None]
    for name in SCHEMES:
        V = with_band_axis(data, f"schemes/{name}/precoder")[0]
        received = np.abs(np.einsum("sfcmk,scj,sfmj->sfkj", H, sender, V)) ** 2
        white = np.einsum("sck,scj,sfmj->sfk", unlinked, sender, np.abs(V) ** 2)
        signal = np.einsum("sfkk->sfk", received)
        rest = (received * (1 - np.eye(gain.shape[1]))).sum(axis=3)
        rate = np.log2(1 + signal / (data["noise_variance"] + white + rest)).mean(axis=1)
        np.testing.assert_allclose(data[f"schemes/{name}/rate"][0], rate, 1e-7, 1e-12)
        assert rate.any()


@pytest.mark.parametrize("count", [4, 9])
def test_as_many_links_as_cells_are_the_full_network(run, count):
    assert_same_data(run(network(BUSY)), run(network(BUSY | {"network.links_per_user": count})))


def test_a_clustered_link_has_the_channel_that_it_has_in_the_full_network():
    few = simulator.channels(network(CLUSTERED)).channel.values
    full = simulator.channels(network(CLUSTERED | {"network.links_per_user": 21})).channel.values
    scale = np.abs(full).max(axis=(0, 2), keepdims=True)
    np.testing.assert_allclose(few / scale, full * (few != 0) / scale, atol=1e-5)


@pytest.mark.parametrize("estimator", ["ls", "mmse"])
def test_users_without_a_link_contaminate_the_pilots_as_white_noise(run, estimator):
    changes = {"network.links_per_user": 1, "run.intervals": 400, "frame.downlink_slots": 1}
    changes |= {"pilots": {"estimator": estimator, "power_dbm": 40}, "log.arrays": False}
    data = datasets(run(network(changes, ["mrt"])))
    gain = data["gain"][0, 0]
    pilot = np.arange(12) % 3
    heard = data["link_gain"][0][data["serving_cell"][0, 0]]  # (user's mast, sender)
    others = (heard * (pilot[:, None] == pilot)).sum(axis=1) - gain
    others += 10 ** (-20.4 + 0.5) * 20e6 / (3 * 10)
    expected = others / (gain if estimator == "ls" else gain + others)
    np.testing.assert_allclose(data["estimation_nmse"][0].mean(axis=0), expected, rtol=4 / 40)


def test_own_classes_see_only_the_links(run):
    asked, estimated, neighbours = [], set(), {}

    class Model(simulator.ChannelModel):
        def draw(self, links, interval):
            asked.append(links.users)
            return np.ones((links.antennas, 1)) * np.sqrt(links.gain)

    class Estimator(simulator.Estimator):
        def estimate(self, pilots):
            estimated.add(tuple(pilots.users))
            return pilots.received / np.sqrt(pilots.energy)

    class Scheme(simulator.Scheme):
        def precode(self, slot):
            neighbours[slot.cell] = slot.users, slot.neighbour_gain, slot.neighbour_cell
            assert slot.neighbours.shape == (4, slot.neighbour_gain.size)
            return np.zeros(slot.estimate.shape)

    changes = TWO | {"channel.model": Model, "pilots.estimator": Estimator, "run.intervals": 1}
    data = datasets(run(network(changes) | {"schemes": {"s": {"type": Scheme, "select": 1}}}))
    linked = data["unlinked_gain"][0, 0] == 0
    for cell, (users, gain, cells) in neighbours.items():
        np.testing.assert_array_equal(asked[cell - 4], np.flatnonzero(linked[cell]))
        others = np.setdiff1d(asked[cell - 4], users)
        np.testing.assert_array_equal(gain, data["link_gain"][0, cell, others])
        np.testing.assert_array_equal(cells, data["serving_cell"][0, 0, others])
        assert tuple(users) in estimated


def test_slnr_prices_a_neighbour_by_its_whole_cell_and_not_by_the_linked_part(run):
    schemes = {"s": {"type": "slnr", "select": 1, "coordination": "neighbours", "robust": False}}
    data = datasets(run(network(TWO | {"run.intervals": 1}) | {"schemes": schemes}))
    serving = data["serving_cell"][0, 0]
    V = data["schemes/s/precoder"][0, 0]
    for user in np.flatnonzero(V.any(axis=0)):
        H = data["estimate"][0, 0, serving[user]]
        q = np.where(serving == serving[user], 1, 1 / 3) / data["noise_variance"]
        beam = np.linalg.solve(np.eye(4) + (H.conj() * q) @ H.T, H[:, user].conj())
        np.testing.assert_allclose(V[:, user], beam / np.linalg.norm(beam), atol=1e-8)


def test_a_user_who_outruns_its_links_keeps_its_cell_and_is_warned_of(run):
    with pytest.warns(simulator.ScenarioWarning, match="Raise network.links_per_user"):
        data = datasets(run(network(BUSY | {"network.links_per_user": 1}, ["mrt"])))
    assert not np.diff(data["serving_cell"], axis=1).any()


@pytest.mark.parametrize("changes", CASES[1:3])
def test_chunks_saving_and_stepping_change_no_bit(run, tmp_path, changes):
    scenario = network(changes | {"run.intervals": 3, "carrier.subbands": 2})
    whole = make_drop(scenario).advance(3).data
    for name, values in joined_chunks(make_drop(scenario), [1, 2]).items():
        np.testing.assert_array_equal(values, whole[name], name)
    for name in ("rzf", "lasso_near", "joint"):
        with simulator.Simulation(scenario, name, output=tmp_path / f"{name}.h5") as stepped:
            while not stepped.finished:
                stepped.apply()
        found = datasets(tmp_path / f"{name}.h5")[f"schemes/{name}/sinr"][0]
        np.testing.assert_array_equal(found, whole[f"schemes/{name}/sinr"])


def test_verify_adds_the_white_part(run, cli):
    log = run(network({"network.links_per_user": 1, "base_station.power_dbm": 40}, ["rzf"]))
    data = datasets(log)
    assert np.median(data["schemes/rzf/interference"] / data["noise_variance"]) > 3
    assert cli("verify", log.path, "--slots", 3)[0] == 0


def test_the_channel_has_one_entry_for_each_link_and_antenna():
    keys = {"network": {"layout": "square", "sites": 16, "links_per_user": 3}}
    drop = make_drop(small(keys, users={"per_cell": 5}, schemes={"s": SCHEMES["mrt"]}))
    assert drop.users.interval(0).slots.size == 3 * 80 * 8
