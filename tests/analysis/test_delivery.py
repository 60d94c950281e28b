"""Statistics of what users receive, against plain counts and cases with a known answer."""

import re
import tomllib

import h5py
import numpy as np
import pytest

import simulator
from simulator.analysis.report import write_report
from simulator.cli.tables import print_summary
from tests.support import datasets, small

MRT = {"mrt": {"type": "mrt", "select": 2}}
STARVED = """
seed = 1
run.intervals = 1000
base_station.antennas = 8
users.count = 12
cell.radius_m = 120
pilots.power_dbm = 23
frame = { downlink_slots = 4, pilot_symbols_per_slot = 168 }
traffic = { model = "poisson", packets_per_s = 380 }
link.model = "nr"
schemes.rzf = { type = "rzf", selection = "sus", select = 2 }
"""
VOICE = """
seed = 1
run.intervals = 400
base_station.antennas = 16
users.count = 8
cell.radius_m = 120
frame.downlink_slots = 4
traffic = { model = "periodic", packets_per_s = 50, packet_bits = 320 }
link.model = "nr"
schemes.rzf = { type = "rzf", selection = "sus", select = 4 }
"""


def printed_tables(summary, capsys, **options):
    """Each table of one scheme, as its heading and its row."""
    print_summary(summary, **options)
    return re.findall(r"(?m)^scheme(.*)\n(?:.*\n)?─+\n\w+(.*)", capsys.readouterr().out)


def test_a_starved_cell_shows_its_queued_bits_beside_the_delay(run, capsys):
    log = run(tomllib.loads(STARVED))
    summary = log.summary()
    found = summary["schemes"]["rzf"]
    assert found["loss"] == 0 and found["undelivered_share"] == pytest.approx(1 / 7, abs=0.03)
    assert found["undelivered_share"] == pytest.approx(
        1 - found["delivered_bps"] / found["offered_bps"]
    )
    assert found["delay_p95_s_ci95"] is None
    assert "queue" in summary["confidence"]["withheld"]["rzf"]["delay_p95_s"]
    for brief in (True, False):
        tables = printed_tables(summary, capsys, brief=brief)
        assert tables[0][0].split()[0] == "delivered"
        ((heading, row),) = [table for table in tables if "delay" in table[0]]
        assert "queued" in heading and f"{100 * found['undelivered_share']:.2f}" in row
    page = write_report(log).read_text("utf-8")
    assert f"rzf (0.0% lost, {found['undelivered_share']:.1%} queued)" in page


def test_voice_users_who_get_every_bit_are_treated_fairly(run, capsys):
    summary = run(tomllib.loads(VOICE)).summary()
    found = summary["schemes"]["rzf"]
    assert found["jain"] < 0.95 and found["delivered_jain"] == pytest.approx(1, abs=1e-3)
    assert found["satisfied_share"] == 1
    headings = " ".join(heading for heading, _ in printed_tables(summary, capsys))
    assert headings.count("Jain") == headings.count("delivery Jain") == 1
    assert "outage" not in headings


@pytest.fixture
def traced(run, tmp_path):
    """Packets of known arrival. Users 0 to 2 overload the cell, 4 leaves, and 5 gets none."""
    rng = np.random.default_rng(0)
    time = np.sort(rng.integers(0, 380, 400)) / 1e4  # many at the very start of a slot
    user = rng.choice(5, time.size, p=[0.3, 0.3, 0.3, 0.05, 0.05])
    bits = rng.integers(1, 12, time.size) * np.where(user < 3, 1500, 100)
    rows = "".join(f"{t},{k},{b}\n" for t, k, b in zip(time, user, bits, strict=True))
    (tmp_path / "trace.csv").write_text("time_s,user,bits\n" + rows)
    traffic = {"model": "trace", "path": str(tmp_path / "trace.csv")}
    changes = {"run.drops": 3, "run.intervals": 20, "link.model": "nr", "link.harq_attempts": 32}
    return run(small(changes, schemes=MRT, traffic=traffic)), time, user, bits


@pytest.mark.parametrize(("target_ms", "stop_s"), [(None, 0.04), (3, 0.04), (16, 0.03), (50, 0.04)])
def test_late_packets_count_against_a_user_whether_delivered_or_queued(traced, target_ms, stop_s):
    log, time, user, bits = traced
    data = {key.split("mrt/")[-1]: values for key, values in datasets(log).items()}
    assert not data["dropped_packets"].any()
    target, last = (target_ms or 10) / 1000, round(stop_s / 0.002) * 3
    overdue_until = max(data["time"][data["time"] < stop_s - target - 1e-9], default=-1)
    on_time, judged = np.zeros((2, 3, 5))
    for drop, k in np.ndindex(3, 5):
        own = (data["packets/drop"] == drop) & (data["packets/user"] == k)
        own &= data["packets/arrival"] + data["packets/delay"] < stop_s + 1e-9
        overdue = np.sum(time[user == k] < overdue_until + 1e-9)
        overdue -= np.sum(data["packets/arrival"][own] < overdue_until + 1e-9)
        on_time[drop, k] = np.sum(data["packets/delay"][own] < target + 1e-9)
        judged[drop, k] = own.sum() + overdue
    found = log.summary(delay_target_ms=target_ms, stop_s=stop_s)["schemes"]["mrt"]
    assert found["satisfied_share"] == pytest.approx(np.mean(on_time >= 0.99 * judged))
    assert found["user_on_time_share"][:5] == pytest.approx(on_time.sum(0) / judged.sum(0))
    assert found["user_on_time_share"][5] is None
    offered = np.bincount(user, bits * (time < data["time"][last - 1] + 1e-9))
    shares = data["delivered_bits"][:, :last, :5].sum(axis=1) / offered
    jain = shares.sum(axis=1) ** 2 / (5 * (shares**2).sum(axis=1))
    assert found["delivered_jain"] == pytest.approx(jain.mean())
    assert found["user_undelivered_share"][:5] == pytest.approx(1 - shares.mean(axis=0))


def test_the_target_is_each_users_own_deadline_and_lost_packets_count(run):
    slow = {"model": "periodic", "packets_per_s": 20, "packet_bits": 800_000}  # 10 to 40 ms each
    groups = [
        slow | {"users": [0], "deadline_ms": 50},
        slow | {"users": [1]},
        slow | {"users": [2], "deadline_ms": 2},
    ]
    changes = {"users.count": 4, "run.intervals": 100, "schemes.mrt.select": 4}
    log = run(small(changes, schemes=MRT, traffic={"groups": groups}))
    found = log.summary()["schemes"]["mrt"]
    assert found["user_on_time_share"] == [1, 0, 0, None] and found["satisfied_share"] == 1 / 3
    assert log.summary(delay_target_ms=60)["schemes"]["mrt"]["satisfied_share"] == 2 / 3
    with pytest.raises(simulator.InputError, match="delay target of 0"):
        log.summary(delay_target_ms=0)


@pytest.mark.filterwarnings("ignore:.*median downlink SNR")
def test_only_the_queue_at_leaving_is_abandoned_and_an_older_log_does_not_tell(run):
    """Three packets fill a queue that is never served. The later ones overflow it."""
    flow = {"model": "periodic", "packets_per_s": 10_000, "packet_bits": 1000}
    flow["queue_limit_packets"] = 3
    traffic = flow | {"groups": [flow | {"users": [0], "leave_s": 0.0062}]}
    log = run(
        small({"users.noise_variance": 1e9, "run.intervals": 10}, schemes=MRT, traffic=traffic)
    )
    found, offered = log.summary()["schemes"]["mrt"], datasets(log)["schemes/mrt/offered_bits"]
    assert found["abandoned_share"] == 3000 / offered.sum() < found["loss"]
    assert found["undelivered_share"] == 15_000 / offered.sum() and found["satisfied_share"] == 0
    with h5py.File(log.path, "r+") as file:
        del file["schemes/mrt/abandoned_bits"], file["schemes/mrt/queue_packets"]
    old = log.summary()["schemes"]["mrt"]
    assert old["abandoned_share"] is old["satisfied_share"] is None
    assert old["undelivered_share"] == found["undelivered_share"]


def test_full_buffers_are_judged_by_their_delivered_bits(run):
    log = run(small({"link.model": "nr"}, schemes=MRT))
    bits, found = datasets(log)["schemes/mrt/delivered_bits"].sum(axis=(0, 1)), log.summary()
    jain = bits.sum() ** 2 / (6 * np.sum(bits**2))
    assert found["schemes"]["mrt"]["delivered_jain"] == pytest.approx(jain)
    assert found["schemes"]["mrt"]["satisfied_share"] is None and not found["packet_traffic"]
