"""Files with slots, sub-bands, cells and pieces, from the scenario to the log's readers."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import simulator
from simulator.errors import InputError, ScenarioWarning
from simulator.log.inputs import files_read_by
from simulator.log.reader import LogReader
from simulator.study.capacity import check_memory
from simulator.study.plan import make_plan
from tests.support import assert_same_data, datasets, gaussian, joined_chunks, make_drop

pytestmark = pytest.mark.filterwarnings("ignore::simulator.errors.ScenarioWarning")
MRT = {"mrt": {"type": "mrt", "select": 2}}


def scenario(axes, path=None, **keys):
    channel = {"model": "file", "axes": axes.split()} | ({"path": str(path)} if path else {})
    return {"channel": channel | keys, "schemes": MRT, "log": {"arrays": True}}


def test_pilots_use_an_intervals_first_sample_and_the_downlink_the_later_ones(run):
    H = gaussian(3, 6, 4, 2)
    tables = {"frame": {"guard_slots": 1}}
    data = datasets(run(scenario("interval slot antenna user") | tables, channel=H))
    np.testing.assert_array_equal(data["estimate"][0], H[:, 0])
    np.testing.assert_array_equal(data["channel"][0], H[:, 2:].reshape(12, 4, 2))
    received = np.abs(data["channel"][0].mT @ data["schemes/mrt/precoder"][0]) ** 2
    own = received.diagonal(axis1=1, axis2=2)
    np.testing.assert_allclose(data["schemes/mrt/sinr"][0], own / (received.sum(2) - own + 0.1))
    trace = np.concatenate([H.reshape(18, 4, 2), H[0, :5] * np.nan])  # too few for an interval
    trace[7] = np.nan  # a guard slot
    tables["frame"]["downlink_slots"] = 4
    cut = datasets(run(scenario("slot antenna user") | tables, channel=trace))
    for name in data:
        np.testing.assert_array_equal(cut[name], data[name])
    with pytest.raises(InputError, match="has 5 samples, but an interval takes 6 slots"):
        run(scenario("interval slot antenna user") | tables, channel=H[:, :5])


def test_a_budget_that_a_files_ageing_overruns_gets_a_warning(run):
    schemes = {"low": {"type": "low_leakage", "select": 2, "leakage_budget": 0.01}}
    with pytest.warns(ScenarioWarning, match="times schemes.low.leakage_budget"):
        run(
            scenario("interval slot antenna user") | {"schemes": schemes},
            channel=gaussian(30, 2, 8, 4),
        )


def test_an_array_takes_a_pick_and_merges_a_panels_axes(run):
    H = gaussian(5, 2, 3, 6)
    pick = {"user": "1-3", "antenna": [4, 0], "interval": "3-4"}
    log = run(scenario("interval antenna antenna user", pick=pick), channel=H)
    np.testing.assert_array_equal(datasets(log)["channel"][0], H[3:, [1, 0], [1, 0], 1:4])
    assert_same_data(log, run(log.scenario, channel=H))


@pytest.fixture
def network(tmp_path):
    """A file for each of 7 users, with paths to 3 cells. User u is near cell u mod 2."""
    (folder := tmp_path / "old").mkdir()
    near = np.where(np.arange(7)[:, None] % 2 == np.arange(3), 1, 0.2)
    a = gaussian(7, 2, 24, 3, 4, 5) * near[:, None, None, :, None, None]
    tau = np.random.default_rng(0).uniform(0, 1e-6, (7, 3, 5))
    for user in range(7):
        np.savez(folder / f"ue_{user}.npz", a=a[user], tau=tau[user])
    keys = {"variable": "a", "delay_variable": "tau", "delay_axes": ["user", "cell", "path"]}
    tables = scenario("user drop slot cell antenna path", folder / "ue_*.npz", **keys) | {
        "carrier": {"subbands": 2},
        "frame": {"downlink_slots": 3},
        "pilots": {"estimator": "mmse", "reuse": 2},
        "eavesdroppers": {"count": 1, "gain_db": 0},
        "schemes": MRT | {"slnr": {"type": "slnr", "select": 2, "coordination": "neighbours"}},
    }
    phase = np.exp(-2j * np.pi * tau[..., None] * [-5e6, 5e6])
    return tables, np.einsum("udscmp,ucpf->dsfcmu", a, phase)


def test_cells_make_a_network(run, network):
    tables, H = network
    data = datasets(run(tables))
    np.testing.assert_allclose(data["channel"], H[:, np.arange(24) % 4 > 0])
    np.testing.assert_allclose(data["link_gain"], np.mean(np.abs(H) ** 2, axis=(1, 2, 4)))
    serving = np.arange(7) % 2
    assert (data["serving_cell"] == serving).all() and "site_x" not in data
    power = (
        np.abs(
            np.einsum(
                "dsfvmu,dsfmv->dsfuv",
                data["channel"][:, :, :, serving],
                data["schemes/mrt/precoder"],
            )
        )
        ** 2
    )
    others = (power * (serving[:, None] != serving)).sum(axis=-1).mean(axis=2)
    np.testing.assert_allclose(data["schemes/mrt/interference"], others)
    drop = make_drop(tables)
    assert drop.users.uplink.groups == (0, 1, 0)
    assert drop.downlinks[0]._scheduler._reports is not None


def test_chunks_and_workers_change_no_bit(run, network, two_workers):
    tables, _ = network
    whole, cut = (joined_chunks(make_drop(tables), counts) for counts in ([6], [1, 3, 2]))
    for name in whole:
        np.testing.assert_array_equal(whole[name], cut[name])
    assert_same_data(run(tables), run(tables, scheduler=two_workers))


def test_every_reader_takes_such_a_log_also_after_a_move(cli, network):
    tables, _ = network
    Path("n.toml").write_text(tomli_w.dumps(tables))
    assert cli("n.toml", "-o", "old/n.h5")[0] == 0
    shutil.move("old", "new")
    for words in (
        "summary",
        "report",
        "verify",
        "plot -o plots --format png",
        "export -o n.csv",
        "export -o n.mat",
        "compare new/n.h5",
    ):
        code, _, error = cli(words.split()[0], "new/n.h5", *words.split()[1:])
        assert code == 0, error
    assert Path("new/ue_3.npz").absolute() in files_read_by(LogReader(Path("new/n.h5")))
    log = simulator.open_log("new/n.h5")
    with LogReader(log.path).open() as file:
        assert file.attrs["format_version"] == 2 and log.summary()["cells"] == 3
    assert_same_data(log, simulator.run(log.scenario, "again.h5"))


def test_check_says_what_each_axis_became_and_what_is_left_out(cli):
    np.savez("h.npz", H=gaussian(9, 3, 5, 4, 2), G=gaussian(4, 4))
    tables = scenario("", "h.npz", variable="H", pick={"user": "0-5"})
    tables["channel"]["axes"] = ["user", 1, "interval", "antenna", "subband"]
    Path("h.toml").write_text(tomli_w.dumps(tables | {"run": {"intervals": 4}}))
    text = cli("check", "h.toml")[1]
    for words in (
        *("axis 0, of length 9: 6 users", "axis 4, of length 2: 2 sub-bands"),
        *("2 of the 3 entries of axis 1", "3 of the 9 users", "1 of the 5 intervals", '"G" (4, 4)'),
    ):
        assert words in text


def test_too_many_users_are_told_to_pick():
    tables, H = scenario("antenna user"), gaussian(2, 20_000)
    for overrides in ({}, {"users.count": 64}):
        with pytest.raises(InputError, match=r'channel\.pick\.user = "0-63"'):
            make_plan(tables, overrides, channel=H)
    (point,) = make_plan(tables, {"channel.pick.user": "0-9999"}, channel=H).points
    with pytest.raises(InputError, match=r'channel\.pick\.user = "0-63"'):
        check_memory(point.scenario, 10**6)


def test_a_cell_with_more_users_than_pilots_gets_a_warning():
    H = gaussian(2, 8, 2, 24) * (np.arange(8) == 0)[:, None, None]
    tables = scenario("interval cell antenna user") | {"pilots": {"estimator": "ls"}}
    assert any("pilots.length = 24" in text for text in make_plan(tables, channel=H).warnings)


@pytest.mark.parametrize(
    ("axes", "shape", "place"),
    [("interval slot", (3, 6), "[1, 4, 3, 1]"), ("slot", (18,), "[10, 3, 1]")],
)
def test_a_gap_behind_the_guard_is_refused_with_the_files_own_slot(axes, shape, place):
    H = gaussian(3, 6, 4, 2)
    H[1, 4, 3, 1] = np.nan
    tables = scenario(f"{axes} antenna user") | {"frame": {"guard_slots": 2, "downlink_slots": 3}}
    with pytest.raises(InputError, match="NaN") as caught:
        make_plan(tables, channel=H.reshape(*shape, 4, 2))
    assert place in str(caught.value)
