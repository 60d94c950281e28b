"""Outages and windows in milliseconds, against rates written into a log and a plain loop."""

import json

import h5py
import numpy as np
import pytest

import simulator
from simulator import InputError
from tests.support import ROOT, datasets, small

ONE = {"a": {"type": "mrt", "select": 2}}
#: An interval is a slot of pilots and three downlink slots: 2 ms, of which 3/4 carry data.
FRAME = {"downlink_slots": 3, "guard_slots": 0, "slot_ms": 0.5}
SPECIAL = {"pattern": "DDSU", "special_symbols": [2, 2, 10], "slot_ms": 0.5}
PACKETS = {"model": "poisson", "packets_per_s": 300, "packet_bits": 30000, "deadline_ms": 6}


def scenario(changes=None, **tables):
    changes = {"run.intervals": 20, "carrier.bandwidth_mhz": 10} | (changes or {})
    return small(changes, **{"schemes": ONE, "frame": FRAME} | tables)


def episodes(table):
    return [
        (row.drop, row.user, round(row.start_s, 9), round(row.duration_s, 9))
        for row in table.itertuples()
    ]


def test_planted_gaps_are_found_at_their_times(run, monkeypatch):
    log = run(scenario({"run.drops": 2, "run.warmup_intervals": 2}))
    with h5py.File(log.path, "r+") as file:
        rate = np.full(file["schemes/a/rate"].shape, 0.134)  # 1.005 Mbit/s
        rate[0, :6, 0] = 0  # in the warm-up
        rate[0, 12:24, 1] = 0.133  # 0.9975 Mbit/s
        rate[0, 30:36, 1] = 0
        rate[1, 54:, 5] = 0
        file["schemes/a/rate"][:] = rate
    expected = [(0, 1, 0.0085, 0.008), (0, 1, 0.0205, 0.004), (1, 5, 0.0365, 0.004)]
    found = log.outages(1e6, 4)
    assert list(found) == ["scheme", "drop", "user", "start_s", "duration_s"]
    assert episodes(found) == expected
    assert episodes(log.outages(1e6, window_slots=6, users=[5])) == expected[2:]
    assert list(log.outages(1e6, 4, users=[0])) == list(found)
    for slots in (4, 7):  # windows that span pieces of the log
        monkeypatch.setattr("simulator.analysis.statistics.selection._PIECE_VALUES", 6 * slots)
        assert episodes(log.outages(1e6, 4)) == expected


def test_a_special_slot_counts_by_its_downlink_symbols(run):
    log = run(scenario(frame=SPECIAL))
    with h5py.File(log.path, "r+") as file:
        file["schemes/a/rate"][:] = np.tile([[1.0], [1.0], [8.0]], (20, 6))
    bps = (14 + 14 + 2 * 8) / 56 * 10e6
    assert log.outages(0.999 * bps, 2).empty
    assert log.outages(1.001 * bps, 2).duration_s.tolist() == pytest.approx([0.04] * 6)


def test_with_queues_only_the_time_counts_in_which_bits_wait(run):
    log = run(scenario({"run.intervals": 60, "traffic": PACKETS}))
    data = {
        key.split("/a/")[-1]: values[0] for key, values in datasets(log).items() if "/a/" in key
    }
    expected = []
    for user in range(6):
        for window in range(20):
            slots = (slice(9 * window, 9 * window + 9), user)
            waits = np.sum((data["queue_bits"][slots] > 0) | (data["dropped_bits"][slots] > 0))
            wanting = waits == 9 or data["dropped_bits"][slots].any()
            if wanting and data["delivered_bits"][slots].sum() < 9e6 * waits * 0.002 / 3:
                expected.append((user, window))
    found = [
        (row.user, round((row.start_s - 0.0005) / 0.006) + step)
        for row in log.outages(9e6, 6).itertuples()
        for step in range(round(row.duration_s / 0.006))
    ]
    assert 10 < len(expected) < 110
    assert found == expected


def test_a_user_who_needs_little_or_is_away_has_no_outage(run):
    light = {"model": "poisson", "packets_per_s": 200, "packet_bits": 100}
    visitor = {"users": [0], "model": "full_buffer", "join_s": 0.012, "leave_s": 0.02}
    turns = {"a": {"type": "rzf", "select": 2, "selection": "round_robin"}}
    log = run(scenario({"traffic": light | {"groups": [visitor]}}, schemes=turns))
    assert log.to_xarray().queue_bits[..., 1:].any()
    assert episodes(log.outages(1e9, 4)) == [(0, 0, 0.0125, 0.008)]


def test_milliseconds_are_the_slots_that_fit_with_the_pilots_between(run, cli):
    log = run(scenario())
    assert log.summary(window_ms=8) == log.summary(window_slots=12)
    assert log.user_table(window_ms=8).equals(log.user_table(window_slots=12))
    assert log.windowed("rate", window_ms=8).equals(log.windowed("rate", 12))
    assert "12 slots" in log.plot("user_rate", window_ms=8).get_xlabel()
    for window in ("8ms", "0.008s", "12"):
        summary = json.loads(cli("summary", log.path, "--json", "--window", window)[1])
        assert summary["window_slots"] == 12


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"rate_bps": 0, "window_ms": 4}, "Give a rate above 0"),
        ({"rate_bps": 1, "window_ms": float("nan")}, "Give a time above 0"),
        ({"rate_bps": 1, "window_ms": 4, "window_slots": 6}, "Drop one"),
        ({"rate_bps": 1}, "last 40 ms. Shorten it"),
    ],
)
def test_an_impossible_outage_is_refused(run, arguments, told):
    with pytest.raises(InputError, match=told):
        run(scenario()).outages(**arguments)


def test_the_command_names_the_cause_at_the_time_of_the_outage(run, cli):
    """User 2 is blocked for a fifth of the run, which its mean rate hardly shows."""
    rng = np.random.default_rng(0)
    channel = rng.standard_normal((1, 50, 8, 6, 2)) @ np.array([1, 1j])
    channel[:, 20:30, :, 2] *= 0.001
    channel[:, 30:, :, 2] *= 3
    tables = {"channel.axes": ["drop", "interval", "antenna", "user"], "run.intervals": 50}
    log = run(scenario(tables, schemes={"a": {"type": "mrt", "select": 6}}), channel=channel)
    assert log.summary(window_slots=1)["schemes"]["a"]["user_cause"][2] is None
    out = cli("summary", log.path, "--outage-mbps", 1, "--window", "10ms")[1]
    rows = [line.split() for line in out.splitlines() if line.startswith("a ")]
    assert rows == [["a", "2", "1", "0.020", "0.020", "weak", "signal", "0.041"]]
    assert "Outages below 0.75 Mbit/s" in cli("summary", log.path, "--per-user")[1]
    listed = json.loads(cli("summary", log.path, "--outage-mbps", 1, "--window", 15, "--json")[1])
    assert listed["outages"] == log.outages(1e6, 10).to_dict("records")


def test_the_first_run_shows_a_rate_fade_and_recover(cli):
    assert "scenarios/moving_users.toml" in (ROOT / "Makefile").read_text("utf-8")
    fair = {"type": "rzf", "selection": "sus", "select": 16, "fairness": "proportional"}
    log = simulator.run({"extends": "moving_users", "schemes": {"a": fair}}, "first.h5")
    axis = log.plot("fade")
    user = int(axis.get_ylabel().split()[3])
    rate = axis.lines[0].get_ydata()
    lowest = rate.argmin()
    assert rate[lowest] < 0.5 * min(rate[:lowest].max(), rate[lowest:].max())
    data = datasets(log)
    gain = next(values for key, values in data.items() if key.strip("/") == "gain")[0, :, user]
    at_lowest = gain[round(axis.lines[0].get_xdata()[lowest] / 0.0045)]
    assert at_lowest < 0.1 * min(gain[0], gain[-1])


def test_a_run_tells_of_a_fade_only_if_there_is_one(cli):
    assert "fade" not in cli("cell.toml")[1]
    riding = ["users.speed_kmh=100", "cell.shadowing_distance_m=1", "run.intervals=100"]
    out = cli("cell.toml", *(word for each in riding for word in ("--set", each)))[1]
    gains = [float(word) for word in out.split("its gain (dB)")[1].split()[:3]]
    assert gains[1] <= min(gains[0], gains[2]) - 3
