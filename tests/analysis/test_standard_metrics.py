"""3GPP's and the ITU's metrics, and means with special slots, recomputed from the log."""

import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.analysis.report import write_report
from simulator.analysis.statistics import network, series, sums
from simulator.analysis.statistics.selection import EVERYTHING, Groups
from simulator.log.reader import LogReader
from tests.support import ROOT, datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SYMBOL_S = 0.5e-3 / 14
BANDWIDTH = 20e6
#: Its interval of 70 symbols has downlink slots at 16, 30, 44 and 58.
FRAME = {"pattern": "DSUDS", "special_symbols": [3, 9, 2]}
INTERVALS = 12
LENGTHS_S = SYMBOL_S * np.tile([14, 3, 14, 3], INTERVALS)
RZF = {"rzf": {"type": "rzf", "select": 2, "selection": "sus", "fairness": "proportional"}}
FILES = {"model": "ftp", "files_per_s": 60, "file_bits": 150_000}


def scenario(drops=1, **tables):
    return small(frame=FRAME, run={"drops": drops, "intervals": INTERVALS}, **tables)


def four_cells(drops, **tables):
    cells = {
        "users": {"count": 6, "speed_kmh": 900},
        "cell": {"path_loss": "umi"},
        "network": {"layout": "square", "sites": 4, "site_distance_m": 40, "handover_db": 0},
        "carrier": {"subbands": 3},
    }
    return scenario(drops, **cells, **tables)


def own(log, scheme="rzf"):
    return {path.removeprefix(f"schemes/{scheme}/"): v for path, v in datasets(log).items()}


@pytest.mark.parametrize("users", [range(6), [4, 1, 2]])
def test_a_networks_metrics_equal_those_of_its_precoders_and_bits(run, monkeypatch, users):
    monkeypatch.setattr(sums, "_PIECE_VALUES", 42)  # pieces that end within an interval
    schemes = RZF | {"mrt": {"type": "mrt", "select": 1}}
    tables = {"traffic": FILES, "link": {"model": "nr"}, "log": {"arrays": True}}
    log = run(four_cells(10, schemes=schemes, **tables))  # fewer drops give no interval
    summary = log.summary(users=list(users))
    by_drop = {}
    for name, found in summary["schemes"].items():
        data = own(log, name)
        assert np.ptp(data["serving_cell"], axis=1).any()
        serving = data["serving_cell"].repeat(4, axis=1)[:, :, None, users]
        power = np.sum(np.abs(data["precoder"]) ** 2, axis=3)[..., users]
        sent = np.array([np.sum(power * (serving == cell), axis=3) for cell in range(4)])
        efficiency = data["delivered_bits"].sum(axis=1)[:, users] / BANDWIDTH / LENGTHS_S.sum()
        by_drop[name] = {
            "utilisation": np.mean(sent > 0, axis=(0, 2, 3)),
            "radiated_power": np.mean(sent, axis=(0, 2, 3)),
            "spectral_efficiency": efficiency.sum(axis=1) / 4,
        }
        for key, values in by_drop[name].items():
            assert found[key] == pytest.approx(values.mean()), key
        assert found["p5_spectral_efficiency"] == pytest.approx(np.percentile(efficiency, 5))
    for key in ("utilisation", "radiated_power"):
        change = by_drop["mrt"][key] - by_drop["rzf"][key]
        expected = stats.ttest_1samp(change, 0).confidence_interval()
        assert summary["differences"]["mrt"][f"{key}_ci95"] == pytest.approx(list(expected))


def test_with_joint_transmission_every_mast_that_sends_is_in_use(run):
    schemes = {"jt": {"type": "joint_transmission", "select": 2, "beams": "mmse"}} | RZF
    traffic = FILES | {"files_per_s": 20, "file_bits": 20_000}
    log = run(four_cells(2, schemes=schemes, traffic=traffic, log={"arrays": True}))
    power = np.sum(np.abs(own(log, "jt")["precoder"]) ** 2, axis=(4, 5))
    found = log.summary()["schemes"]["jt"]
    assert 0 < found["utilisation"] == pytest.approx(np.mean(power > 0))
    assert found["radiated_power"] == pytest.approx(power.mean())
    assert log.summary(users=[0])["schemes"]["jt"]["utilisation"] is None
    data = run(four_cells(2, schemes=schemes, traffic=traffic)).to_xarray()
    assert data["busy"].sum(("drop", "slot")).values.tolist() == [np.count_nonzero(power), 0]


def test_shannon_rates_with_special_slots_account_for_the_bits(run):
    """A user who joins at once gives the log queues, and so the bits that each slot carries."""
    tables = {"schemes": RZF, "eavesdroppers": {"count": 1}}
    log = run(four_cells(2, traffic={"join_s": 1e-6}, **tables))
    data = own(log)
    found = log.summary()["schemes"]["rzf"]
    rates = data["delivered_bits"].sum(axis=1) / BANDWIDTH / LENGTHS_S.sum()
    secrecy = np.average(data["secrecy_rate"], axis=1, weights=LENGTHS_S)
    without_queues = run(four_cells(2, **tables)).summary()["schemes"]["rzf"]
    assert without_queues["spectral_efficiency"] == without_queues["sum_rate_per_cell"]
    for key, expected in {
        "user_rate": rates.mean(axis=0),
        "spectral_efficiency": rates.sum(axis=1).mean() / 4,
        "sum_rate": rates.sum(axis=1).mean(),
        "net_throughput_bps": found["delivered_bps"],
        "user_secrecy_rate": secrecy.mean(axis=0),
    }.items():
        np.testing.assert_allclose(found[key], expected, rtol=1e-3, atol=1e-4, err_msg=key)
    reader = LogReader(log.path)
    carried = network.loads(reader, "rzf", series.shown_part(reader), "rate").carried
    assert carried.sum() == pytest.approx(rates[0].sum(), rel=1e-3)


@pytest.mark.parametrize("width", [1, 3, 8])
def test_windows_and_waits_follow_the_slots_lengths(run, monkeypatch, width):
    monkeypatch.setattr(sums, "_PIECE_VALUES", 42)
    log = run(scenario(schemes=RZF))
    data = own(log)
    rate = data["rate"][0]
    lengths = LENGTHS_S.reshape(-1, width, 1)
    means = np.sum(rate.reshape(-1, width, 6) * lengths, axis=1) / lengths.sum(axis=1)
    np.testing.assert_allclose(log.windowed("rate", width)[0, 0], means)
    reader = LogReader(log.path)
    spans = series.Spans.of_width(reader, width, series.shown_part(reader))
    np.testing.assert_allclose(series.means(reader, "rzf", "rate", spans), means)
    np.testing.assert_allclose(series.envelope(reader, "rzf", "rate", spans).mean, means)
    if width == 8:
        groups = Groups.of(EVERYTHING, reader)
        jain = series.fairness_by_window(reader, "rzf", groups, np.arange(6))[1][3]
        assert jain == pytest.approx(np.mean(means.mean(axis=1) ** 2 / np.mean(means**2, axis=1)))
    found = log.summary(window_slots=width)["schemes"]["rzf"]
    for user, served in enumerate(data["selected"][0].T):
        starts = data["time"][served]
        idle = np.append(starts, INTERVALS * 0.0025) - np.append(0, starts + LENGTHS_S[served])
        assert found["user_mean_gap_s"][user] == pytest.approx(idle[1:-1].mean(), abs=1e-8)
        assert found["user_longest_wait_s"][user] == pytest.approx(idle.max(), abs=1e-8)
        sinr = 2 ** np.average(rate[served, user], weights=LENGTHS_S[served]) - 1
        assert found["user_sinr_db"][user] == pytest.approx(10 * np.log10(sinr))


def test_packets_that_a_short_slot_delivers_all_count(run):
    """The only downlink slot of the interval has 3 symbols, and ends at its fifth."""
    frame = {"pattern": "S", "special_symbols": [3, 9, 2], "pilot_symbols_per_slot": 56}
    traffic = {"model": "poisson", "packets_per_s": 2000, "packet_bits": 400}
    ticks = {"intervals": 40, "warmup_intervals": 10}
    log = run(small({"users.count": 2}, frame=frame, traffic=traffic, run=ticks, schemes=RZF))
    data = own(log)
    delay = data["packets/delay"][data["packets/arrival"] + data["packets/delay"] > 10 * 0.0005]
    found = log.summary()["schemes"]["rzf"]
    assert delay.min() < 7 * SYMBOL_S
    assert found["delay_mean_s"] == pytest.approx(delay.mean())
    assert found["delay_p50_s"] == pytest.approx(np.median(delay))


def test_perceived_throughput_with_special_slots(run):
    log = run(scenario(3, traffic=FILES, schemes=RZF))
    data = own(log)
    time, size = data["time"], FILES["file_bits"]
    arrivals = (time + np.append(0, time[:-1])) / 2
    means = []
    for drop, user in np.ndindex(3, 6):
        mine = (data["packets/drop"] == drop) & (data["packets/user"] == user)
        speeds = list(size / data["packets/delay"][mine])
        sent = data["delivered_bits"][drop, :, user].sum() - size * len(speeds)
        for arrival in arrivals.repeat(data["offered_bits"][drop, :, user] // size)[len(speeds) :]:
            speeds.append(sent / (time[-1] + LENGTHS_S[-1] - arrival))
            sent = 0
        means += [np.mean(speeds)] if speeds else []
    found = log.summary()["schemes"]["rzf"]
    assert data["queue_bits"][:, -1].any()
    assert found["perceived_mean_bps"] == pytest.approx(np.mean(means))
    assert found["perceived_p5_bps"] == pytest.approx(np.percentile(means, 5))


def test_frames_that_are_overdue_when_the_last_short_slot_ends_are_late(run):
    """The log tells a queued frame's age to the slot."""
    traffic = {"model": "xr", "rate_mbps": 12, "frames_per_s": 1000, "deadline_ms": 500}
    log = run(scenario(traffic=traffic, schemes=RZF))
    data = own(log)
    target_s = 0.0024
    found = log.summary(delay_target_ms=1000 * target_s)["schemes"]["rzf"]
    end_s = data["time"][-1] + LENGTHS_S[-1]
    last = np.flatnonzero(data["time"] + target_s < end_s)[-1]
    overdue = []
    for user in range(6):
        mine = data["packets/user"] == user
        delay = data["packets/delay"][mine]
        done = data["packets/arrival"][mine] + delay < data["time"][last] + LENGTHS_S[last] + 1e-8
        arrived = done.sum() + data["queue_packets"][0, last, user]
        overdue.append(max(arrived - delay.size, 0))
        on_time = np.sum(delay <= target_s) / (delay.size + overdue[-1])
        assert found["user_on_time_share"][user] == pytest.approx(on_time)
    assert any(overdue) and any(found["user_on_time_share"])


@pytest.mark.parametrize("version", [1, 2])
def test_logs_of_earlier_releases_have_the_metrics(version):
    log = simulator.open_log(ROOT / f"tests/fixtures/version_{version}/log.h5")
    summary = log.summary(start_s=0)
    for name, found in summary["schemes"].items():
        power = own(log, name)["power"].sum(axis=2).mean() / summary["cells"]
        assert found["radiated_power"] == pytest.approx(power)
        assert 0 < found["utilisation"] <= 1
        assert 0 < found["spectral_efficiency"] <= found["sum_rate_per_cell"]


def test_tables_show_spectral_efficiency_only_where_it_is_the_itus(run, cli):
    nr = {"model": "nr"}
    full = run(scenario(3, link=nr, schemes=RZF))
    assert cli("summary", full.path)[1].split()[:2] == ["scheme", "efficiency/cell"]
    assert full.summary()["schemes"]["rzf"]["radiated_power_ci95"] == [1, 1]
    assert "efficiency" not in cli("summary", run(scenario(schemes=RZF)).path)[1]
    files = run(scenario(3, link=nr, traffic=FILES))
    out = cli("summary", files.path)[1]
    assert out.split()[:2] == ["scheme", "perceived"] and "utilisation" in out
    assert "efficiency" not in out and "spectral_efficiency" in files.summary()["unranked"]
    page = write_report(files).read_text("utf-8")
    assert page.index("Highest mean perceived throughput") < page.index("Most delivered")
