"""The engine in a network, with and without sub-bands: against plain NumPy on the log's arrays."""

import numpy as np
import pytest

import simulator
from simulator.link.mcs import modulation_and_coding
from simulator.scenario.tables.schemes import TYPES
from tests.support import assert_same_data, datasets, gaussian, joined_chunks, make_drop, small

SCHEMES = {kind: {"type": kind, "select": 2} for kind in TYPES if kind != "joint_transmission"} | {
    "lasso_near": {"type": "group_lasso", "coordination": "neighbours", "fairness": "proportional"},
    "slnr_near": {"type": "slnr", "coordination": "neighbours"},
    "joint": {"type": "wmmse", "coordination": "joint", "fairness": "proportional"},
}
FEW = ("rzf", "lasso_near", "slnr_near", "joint")
#: Fast users in small cells, so that some change their cell.
BUSY = {
    "network": {"layout": "square", "sites": 4, "site_distance_m": 40, "handover_db": 0.5},
    "cell.shadowing_distance_m": 2,
    "users": {"count": 10, "speed_kmh": 300},
    "carrier.frequency_ghz": 0.5,
    "pilots": {"estimator": "mmse", "reuse": 2, "length": 6, "power_dbm": 10},
    "traffic": {"model": "poisson", "packets_per_s": 1500},
    "link.model": "nr",
    "run.intervals": 12,
}


def network(changes=None, schemes=FEW):
    tables = {name: SCHEMES[name] | {"select": 2} for name in schemes}
    base = {"network": {"layout": "square", "sites": 4}, "users": {"per_cell": 3}}
    base |= {"base_station.antennas": 4, "log.arrays": True}
    return small(base | (changes or {}), schemes=tables)


def with_band_axis(data, name):
    return data[name] if "subband" in data else data[name][:, :, None]


@pytest.mark.parametrize("subbands", [1, 3])
@pytest.mark.parametrize("changes", [{}, BUSY | {"channel.model": "local_scattering"}])
def test_every_scheme_logs_what_its_arrays_imply(run, changes, subbands):
    changes = changes | {"carrier.subbands": subbands, "eavesdroppers.count": 2}
    changes["base_station.power_dbm"] = 40
    data = datasets(run(network(changes, SCHEMES)))
    H, G = (with_band_axis(data, name)[0] for name in ("channel", "eavesdropper_channel"))
    serving, gain = (data[name][0].repeat(3, axis=0) for name in ("serving_cell", "gain"))
    same, own = serving[:, None, :, None] == serving[:, None, None], np.eye(serving.shape[1])
    sender = serving[:, None] == np.arange(4)[:, None]
    for name in SCHEMES:
        logged = {
            k.split("/")[2]: v[0] for k, v in data.items() if k.count("/") == 2 and f"/{name}/" in k
        }
        V = with_band_axis(data, f"schemes/{name}/precoder")[0]
        amplitude = np.einsum("sfcmk,scj,sfmj->sfkj", H, sender, V)
        received = np.abs(amplitude) ** 2
        overheard = np.abs(np.einsum("sfcme,scj,sfmj->sfje", G, sender, V)) ** 2
        power, signal = np.sum(np.abs(V) ** 2, axis=2), (received * own).sum(axis=3)
        inside, outside = (received * same * (1 - own)).sum(axis=3), (received * ~same).sum(axis=3)
        rate = np.log2(1 + signal / (data["noise_variance"] + inside + outside))
        lost = np.log2(1 + (overheard / data["eavesdropper_noise_variance"]).sum(axis=3))
        means = {"power": power, "rate": rate, "interference": outside}
        means |= {"leakage": inside * (power == 0), "own_interference": inside * (power > 0)}
        means |= {"secrecy_rate": np.maximum(rate - lost, 0)}
        for key, values in means.items():
            scale = 1e-9 * (received.max() if key.endswith(("ence", "age")) else 1)
            np.testing.assert_allclose(logged[key], values.mean(axis=1), 1e-7, scale, err_msg=key)
        relative = amplitude * same / np.sqrt(10 * gain)[:, None, :, None]
        residual = np.abs(relative - own * (power > 0)[:, :, None]) ** 2
        np.testing.assert_allclose(logged["rss"], residual.sum(axis=3).mean(axis=(1, 2)))
        share = (power > 0).mean(axis=1)
        np.testing.assert_array_equal(logged["selected"], share > 0)
        np.testing.assert_allclose(logged.get("band_share", share), share)
        np.testing.assert_allclose(share * np.log2(1 + logged["sinr"]), logged["rate"], atol=1e-12)
        assert np.einsum("sfj,scj->sfc", power, sender).max() < 10 + 1e-8
        assert 0 < np.einsum("sfj,scj->sfc", 1 * (power > 0), sender).max() <= 2


def test_the_logged_gain_is_to_the_serving_cell_and_the_format_is_version_2(run):
    log = run(network({"run.drops": 2}, ["mrt"]))
    data = datasets(log)
    np.testing.assert_array_equal(data["link_gain"].max(axis=1), data["gain"][:, 0])
    np.testing.assert_array_equal(data["link_gain"].argmax(axis=1), data["serving_cell"][:, 0])
    with log._read().open() as file:
        assert file.attrs["format_version"] == 2
    assert_same_data(log, run(log.scenario))


def watched(run, changes, read):
    """The log's data, and what `read` takes from each slot, by (index, sub-band, cell)."""
    seen = {}

    class Watching(simulator.Scheme):
        def precode(self, slot):
            seen[slot.index, slot.subband, slot.cell] = read(slot)
            known = {"select": slot.select, "eligible": slot.eligible, "seed": slot.index}
            return simulator.precode(slot.estimate, "mrt", **known)

    scenario = network(changes) | {"schemes": {"s": {"type": Watching, "select": 2}}}
    return datasets(run(scenario)), seen


def test_interference_is_reported_late_and_averaged(run):
    changes = {"network.report_delay_slots": 3, "network.report_window_slots": 4}
    data, seen = watched(run, changes, lambda slot: (slot.users, slot.interference))
    truth, average = data["schemes/s/interference"][0], np.zeros(12)
    for index in range(18):
        if index >= 3:
            average += (truth[index - 3] - average) / min(index - 2, 4)
        for cell in range(4):
            users, reported = seen[index, 0, cell]
            np.testing.assert_allclose(reported, average[users], rtol=1e-12)


def test_an_idle_cell_is_silent(run):
    traffic = {"model": "poisson", "packets_per_s": 1e-6, "groups": [{"users": [0, 1]}]}
    data = datasets(run(network({"traffic": traffic})))
    for name in FEW:
        interference = data[f"schemes/{name}/interference"][0]
        assert not interference[:, :3].any() and interference[:, 3:].all()


@pytest.mark.parametrize("reuse", [1, 2, 4])
def test_pilots_contaminate_their_own_group_at_every_mast(run, reuse):
    changes = {"pilots": {"estimator": "ls", "reuse": reuse, "power_dbm": 200}}
    data, seen = watched(
        run, changes, lambda s: (s.neighbours, s.neighbour_gain, s.neighbour_serving_gain)
    )
    H, group = data["channel"][0, 0], {1: [0] * 4, 2: [0, 1, 1, 0], 4: [0, 1, 2, 3]}[reuse]
    pilot = 3 * np.repeat(group, 3) + np.arange(12) % 3
    expected = H @ (pilot[:, None] == pilot)
    np.testing.assert_allclose(data["estimate"][0, 0], expected, rtol=1e-6)
    others = np.arange(12) // 3 != 1
    for found, right in zip(
        seen[0, 0, 1], (expected[1], data["link_gain"][0, 1], data["gain"][0, 0]), strict=True
    ):
        np.testing.assert_allclose(found, right[..., others], rtol=1e-6)


def test_contaminated_mmse_has_its_closed_form_error(run):
    changes = {"pilots": {"estimator": "mmse", "power_dbm": 0}, "cell.shadowing_db": 8}
    data, seen = watched(
        run, changes | {"run.intervals": 400, "frame.downlink_slots": 1}, lambda s: s.error_variance
    )
    gain, energy, noise = data["link_gain"][0].reshape(4, 4, 3), 3e-3, 10 ** (-20.4 + 0.5) * 20e6
    own = np.einsum("cck->ck", gain)
    nmse = 1 - energy * own / (energy * gain.sum(axis=1) + noise)
    np.testing.assert_allclose([seen[0, 0, cell] for cell in range(4)], nmse * own, rtol=1e-9)
    np.testing.assert_allclose(data["estimation_nmse"][0].mean(axis=0), nmse.ravel(), rtol=4 / 40)


def test_queues_and_past_rates_go_with_a_user_who_is_handed_over(run):
    data, seen = watched(run, BUSY, lambda slot: (slot.users, slot.average_rate))
    serving, own = data["serving_cell"][0], lambda name: data[f"schemes/s/{name}"][0]
    assert (np.diff(serving, axis=0) != 0).sum() > 3
    balance = own("offered_bits") - own("delivered_bits") - own("dropped_bits")
    np.testing.assert_array_equal(balance.cumsum(axis=0), own("queue_bits"))
    average = np.zeros(10)
    for index in range(36):
        for cell in set(serving[index // 3]):
            users, past = seen[index, 0, cell]
            np.testing.assert_array_equal(users, np.flatnonzero(serving[index // 3] == cell))
            np.testing.assert_allclose(past, average[users], rtol=1e-9)
        room = (7500 * modulation_and_coding(1)[1][own("mcs")[index]]).astype(int)
        sent = own("delivered_bits")[index] + own("block_error")[index] * room
        average += (sent / 1e4 - average) / 100


def test_a_handover_is_an_event_and_keeps_pilots_apart_within_a_cell():
    drop, events = make_drop(network(BUSY | {"pilots.length": 20}, ["mrt"])), []
    serving = []
    for _ in range(12):
        chunk = drop.advance(
            1, lambda tick, *what: events.append((tick // drop.clock.interval, *what))
        )
        serving.append(chunk.data["serving_cell"][0])
        assert len(set(zip(serving[-1], drop.users._pilot, strict=True))) == 10
        np.testing.assert_array_equal(
            drop.users._pilot // 10, np.take(drop.users.uplink.groups, serving[-1])
        )
    changed = [(i + 1, "handover", k) for i, k in np.argwhere(np.diff(serving, axis=0)).tolist()]
    assert changed == [event for event in events if event[1] == "handover" and event[0] < 12]


class Counting(simulator.Scheme):
    """As one might have written it for a single cell: with a value for each user."""

    turns = None

    def precode(self, slot):
        self.turns = np.zeros(slot.gain.size) if self.turns is None else self.turns
        users = np.argpartition(self.turns + 1e9 * ~slot.eligible, slot.select - 1)[: slot.select]
        self.turns[users] += 1
        V = np.zeros_like(slot.estimate)
        V[0, users] = slot.eligible[users] * np.sqrt(slot.power / slot.select)
        return V


@pytest.mark.parametrize("subbands", [1, 2])
def test_chunks_saving_stepping_and_workers_change_no_bit(run, tmp_path, two_workers, subbands):
    scenario = network(BUSY | {"carrier.subbands": subbands, "channel.delay_spread_ns": 50})
    whole = make_drop(scenario).advance(12).data
    pieces = joined_chunks(make_drop(scenario), [1, 4, 2, 5])
    for name in whole:
        np.testing.assert_array_equal(pieces[name], whole[name], name)
    scenario["schemes"]["own"] = {"type": Counting, "select": 2}
    with simulator.Simulation(scenario, "joint", output=tmp_path / "stepped.h5") as sim:
        while not sim.finished:
            index, outcome = sim.observe().index, sim.apply(None)
            assert (outcome is None) == (not sim.finished and sim.observe().index == index)
    scheduler = two_workers if subbands > 1 else None
    assert_same_data(run(scenario, scheduler=scheduler), tmp_path / "stepped.h5")


@pytest.mark.parametrize("subbands", [1, 4])
def test_first_attempts_settle_at_their_target(run, subbands):
    changes = {"link.model": "nr", "run.intervals": 800 // subbands**0.5, "log.arrays": False}
    changes |= {"carrier.subbands": subbands, "pilots.estimator": "ls", "pilots.reuse": 4}
    scenario = network(
        changes | {"schemes.rzf.selection": "sus", "schemes.rzf.fairness": "proportional"}, ["rzf"]
    )
    data = datasets(run(scenario))
    first, failed = (
        data[f"schemes/rzf/{name}"][0, 200:] for name in ("first_attempt", "block_error")
    )
    below_the_top = data["schemes/rzf/mcs"][0, 200:] < 28  # a success there moves no offset
    counted = first & (below_the_top | failed)
    assert failed[counted].mean() == pytest.approx(0.1, abs=0.02)


def test_an_eavesdropper_outside_the_network_is_refused_before_the_run(run):
    listeners = {"count": 1, "positions_m": [[900, 0]]}
    with pytest.raises(simulator.InputError, match=r"eavesdroppers.positions_m\[0\].* outside"):
        run(network({"eavesdroppers": listeners}))


def test_the_cells_of_a_channel_file_take_the_pilot_groups_in_turn():
    H = gaussian(6, 3, 8, 3) * (1 + 9 * np.eye(3))[:, None]
    changes = {"users.count": 3, "channel.axes": ["interval", "cell", "antenna", "user"]}
    changes["pilots"] = {"estimator": "ls", "reuse": 2, "length": 2, "noise_variance": 1e-3}
    estimate = simulator.channels(small(changes), channel=H).estimate
    np.testing.assert_allclose(estimate, H @ [[1, 0, 1], [0, 1, 0], [1, 0, 1]], atol=0.1)


def test_each_mast_has_a_calibration_error_of_its_own():
    changes = {"base_station.antennas": 400, "run.intervals": 1}
    ideal, real = (
        simulator.channels(network(changes | errors)).channel.values[0, :, :, 0]
        for errors in ({}, {"base_station.calibration_phase_deg": 10})
    )
    phase = np.angle(real / ideal, deg=True)
    np.testing.assert_allclose(np.cov(phase) / 100, np.eye(4), atol=4 * (2 / 400) ** 0.5)
