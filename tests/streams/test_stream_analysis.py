"""What the analysis makes of users with several antennas."""

import h5py
import numpy as np
import pytest
import xarray

import simulator
from simulator.analysis.pairing import channel_differences
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.statistics.beams import first_beam
from simulator.analysis.symbols import send_symbols
from simulator.log.reader import LogReader
from tests.support import datasets, gaussian, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NETWORK = {
    "users": {"per_cell": 4, "antennas": 3},
    "network": {"layout": "square", "sites": 4, "site_distance_m": 60, "links_per_user": 3},
    "carrier.subbands": 2,
    "run.intervals": 3,
    "log.arrays": True,
    "schemes": {"mrt": {"type": "mrt", "select": 5, "streams": 2}},
}


def one_scheme(changes, **table):
    return small(changes, schemes={"own": table})


@pytest.mark.parametrize(("receiver", "other"), [("irc", "mrc"), ("mrc", "irc")])
def test_symbols_confirm_the_logged_receiver_and_contradict_the_other(run, receiver, other):
    log = LogReader(run(small(NETWORK | {"users.receiver": receiver})).path)
    found = send_symbols(log, "mrt", symbols=2000, slots=4)
    for name in ("sinr", "leakage", "interference"):
        assert 0.7 < found[name].deviation < 1.4, name
    log.scenario["users"]["receiver"] = other
    assert send_symbols(log, "mrt", symbols=2000, slots=1)["sinr"].deviation > 3


def test_bit_errors_are_of_users_with_one_stream(run):
    changes = {"users.antennas": 2, "users.snr_db": 0, "log.arrays": True}
    log = run(one_scheme(changes, type="zf", select=4))
    found = send_symbols(LogReader(log.path), "own", symbols=4000, slots=18)["bit error rate"]
    assert found.logged.size == np.count_nonzero(datasets(log)["schemes/own/streams"] == 1)
    assert found.measured.mean() == pytest.approx(found.logged.mean(), rel=0.05)


def test_mean_streams_count_each_sub_band_that_serves_a_user(run):
    log = run(small(NETWORK | {"carrier.subbands": 3}))
    streams = datasets(log)["schemes/mrt/precoder"][0].any(axis=2).sum(axis=-1)
    found = log.summary(window_slots=1)["schemes"]["mrt"]
    assert found["mean_streams"] == pytest.approx(streams[streams > 0].mean())
    each = streams.sum(axis=(0, 1)) / np.count_nonzero(streams, axis=(0, 1))
    assert found["user_mean_streams"] == pytest.approx(each)
    (points,) = LogCharts(log._view()).streams().curves
    assert points.columns["y"] == pytest.approx(each)
    rate = streams.mean(axis=(0, 1)) * np.log2(1 + 10 ** (np.array(found["user_sinr_db"]) / 10))
    assert found["user_rate"] == pytest.approx(rate)


def test_tables_and_the_report_show_streams_only_where_there_are_several(cli, tmp_path):
    for antennas in (1, 2):
        given = "cell.toml", "--set", f"users.antennas={antennas}"
        assert ("streams" in cli("check", *given)[1]) == (antennas > 1)
        assert ("streams" in cli(*given, "-o", "a.h5", "--force", "--report")[1]) == (antennas > 1)
        page = (tmp_path / "a.html").read_text("utf-8")
        assert ("Streams of each user" in page) == (antennas > 1)


def test_the_account_is_of_one_stream_after_the_receiver(run):
    """ZF's other beams reach a user's antennas, but only in directions that it does not use."""
    changes = {"users.antennas": 4, "base_station.antennas": 16, "run.intervals": 100}
    log = run(one_scheme(changes | {"users.snr_db": 30}, type="zf", select=6, streams=1))
    data = datasets(log)
    found = log._view().accounts["own"]
    assert data["schemes/own/own_interference"].mean() > 100 * found.noise.max()
    assert (found.own_cell < found.noise / 10).all()
    sinr = found.matched * found.beam / found.disturbances.sum(axis=0)
    assert sinr == pytest.approx(data["schemes/own/sinr"].mean(axis=(0, 1)), rel=0.01)


def test_a_lone_users_streams_share_the_power_and_the_whole_gain_of_its_channel(run):
    changes = {"users": {"count": 1, "antennas": 4}, "run.intervals": 100}
    changes |= {"base_station.antennas": 64}
    found = run(one_scheme(changes, type="zf", select=4))._view().accounts["own"]
    assert found.matched == pytest.approx(64 / 4, rel=0.05)


def test_receive_gain_does_not_hide_a_poor_estimate(run):
    """On a direct path, four antennas gain 6 dB. The pilots' SNR is 0 dB for each."""
    pilots = {"estimator": "ls", "power": 0.1}
    changes = {"users": {"count": 1, "antennas": 4}, "channel.rician_k_db": 30, "pilots": pilots}
    changes |= {"base_station.antennas": 64, "run.intervals": 100}
    found = run(one_scheme(changes, type="rzf", select=1, streams=1))._view().accounts["own"]
    assert found.matched * found.estimate > 2 * 64
    assert found.estimate < 0.9


def test_a_user_whose_channel_has_rank_one_has_few_streams(run):
    H = gaussian(20, 32, 4, 3)
    H[:, :, 0] = H[:, :, 0, :1]
    channel = {"model": "file", "axes": ["interval", "antenna", "user", "user_antenna"]}
    scenario = {"channel": channel, "schemes": {"zf": {"type": "zf", "select": 12}}}
    found = run(scenario, channel=H).summary(window_slots=1)["schemes"]["zf"]
    assert found["user_mean_streams"] == [1, 3, 3, 3]
    assert found["user_cause"] == ["few streams", None, None, None]


def test_a_beams_gain_adds_over_a_users_antennas(run):
    changes = {"users.antennas": 3, "log.arrays": True}
    log = run(one_scheme(changes, type="mrt", select=12, streams=2))
    values = np.linalg.svd(datasets(log)["channel"][0, 0, :, 2], compute_uv=False)
    view = log._view()
    gain = first_beam(view.log, "own", view.counted_drop, 2).gains[2]
    assert gain == pytest.approx(8 * values[0] ** 2 / np.sum(values**2))


def test_two_receivers_are_compared_on_the_same_channels(run):
    cases = [{}, {"users.receiver": "mrc"}, {"users.antennas": 3}]
    irc, mrc, more = (LogReader(run(small({"users.antennas": 2} | c)).path) for c in cases)
    with h5py.File(irc.path) as first, h5py.File(mrc.path) as second:
        assert (first["schemes/mrt/rate"][:] >= second["schemes/mrt/rate"][:] - 1e-12).all()
    assert not channel_differences(irc, mrc)
    assert channel_differences(irc, more) == ["users.antennas"]


def test_the_axes_of_stacked_data_arrays_go_by_their_names():
    H = gaussian(5, 8, 3, 4)
    V = simulator.precode(H, "rzf", streams=2)
    named_H = xarray.DataArray(H, dims=["draw", "antenna", "user", "user_antenna"]).T
    named_V = xarray.DataArray(V, dims=["draw", "antenna", "user", "stream"]).T
    np.testing.assert_array_equal(simulator.precode(named_H, "rzf", streams=2), V)
    rate = simulator.evaluate(H, V, receiver="irc").rate
    for pair in ((named_H, named_V), (named_H, V), (H, named_V)):
        np.testing.assert_array_equal(simulator.evaluate(*pair, receiver="irc").rate, rate)
