"""A trace without a user column, which every user of its flow plays."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from simulator.engine.clock import Clock
from simulator.engine.traffic import Timetable
from simulator.radio.streams import Streams
from simulator.study.plan import make_plan
from tests.support import assert_same_data, datasets, small

TIMES_MS = np.array([1, 2, 2, 7, 13, 16.0])  # five instants, so the loop takes 15 · 5/4 ms
PERIOD_MS = 18.75
MRT = {"mrt": {"type": "mrt", "select": 3}}


@pytest.fixture
def flow(tmp_path):
    """Packet n has 100 + n bits."""
    rows = "".join(f"{time},{100 + n}\n" for n, time in enumerate(TIMES_MS))
    (tmp_path / "t.csv").write_text(f"time_ms,bits\n{rows}")
    return {"model": "trace", "path": tmp_path / "t.csv"}


def arrivals(point, drop, in_excerpts=False):
    """Rows of (milliseconds, user, bits)."""
    scenario = point.scenario
    events = []
    for interval in range(scenario.run.intervals):
        inputs = point.inputs.excerpt(scenario, drop, interval)[0] if in_excerpts else point.inputs
        events += list(Timetable(scenario, inputs, Streams(scenario.seed, drop)).events(interval))
    packets = np.array([event for event in events if event[2] >= 100]).reshape(-1, 3)
    return packets * [1000 * Clock(scenario.frame_table).tick_s, 1, 1]


def test_each_user_of_the_group_gets_every_packet(flow):
    traffic = {"groups": [flow | {"users": [4, 1]}]}
    (point,) = make_plan(small({"run.intervals": 10}, traffic=traffic)).points
    expected = [(time, user, 100 + n) for n, time in enumerate(TIMES_MS) for user in (1, 4)]
    np.testing.assert_allclose(sorted(arrivals(point, 0).tolist()), sorted(expected))
    assert point.inputs.packets_per_drop(point.scenario) == 12


def test_staggered_users_each_play_the_whole_loop_from_a_uniform_start(flow):
    (point,) = make_plan(small({"run.intervals": 11}, traffic=flow | {"stagger": True})).points
    starts = []
    for drop in range(30):
        packets = arrivals(point, drop)
        for user in range(6):
            own = packets[packets[:, 1] == user]
            time_ms, _, bits = own[own[:, 2].argsort()].T
            assert bits.tolist() == list(range(100, 106))
            assert time_ms.min() >= 1 and time_ms.max() < 1 + PERIOD_MS
            ahead = (TIMES_MS - time_ms) % PERIOD_MS
            np.testing.assert_allclose(ahead, ahead[0], atol=1e-5)
            starts.append(ahead[0] / PERIOD_MS)
    assert len(set(starts)) == 180 and stats.kstest(starts, "uniform").pvalue > 1e-3


def test_a_short_drop_has_room_and_a_job_takes_along_what_its_users_play(flow):
    traffic = {"groups": [flow | {"stagger": True, "users": [2]}]}
    (point,) = make_plan(small({"run.intervals": 3}, traffic=traffic)).points
    counts = []
    for drop in range(40):
        counts.append(len(packets := arrivals(point, drop)))
        np.testing.assert_array_equal(arrivals(point, drop, in_excerpts=True), packets)
    # The busiest 6 ms run over the loop's end: 16, 19.75 and twice 20.75 ms.
    assert max(counts) == point.inputs.packets_per_drop(point.scenario) == 4
    assert point.inputs.excerpt(point.scenario, 0, 0)[0].traces[0].bits.size < 6


def test_one_flow_runs_as_if_it_were_written_out_for_each_user(run, tmp_path):
    (tmp_path / "one.csv").write_text("time_s,bytes\n0.001,900\n0.004,1200\n")
    rows = "".join(f"0.001,{user},900\n0.004,{user},1200\n" for user in range(6))
    (tmp_path / "all.csv").write_text(f"time_s,user,bytes\n{rows}")
    one, every = (
        run(small(schemes=MRT, traffic={"model": "trace", "path": tmp_path / name}))
        for name in ("one.csv", "all.csv")
    )
    assert_same_data(one, every)
    (offered,) = (data for name, data in datasets(one).items() if name.endswith("offered_bits"))
    assert offered.sum(axis=(0, 1)).tolist() == [16_800] * 6


def test_check_says_who_gets_the_trace_and_what_is_left_out(cli):
    Path("t.csv").write_text("time_s,rv,bytes\n0,0,1\n0.001,2,1\n")
    out = cli("check", "cell.toml", '--set=traffic={model="trace",path="t.csv",where={rv=0}}')[1]
    assert "8 bits for each of its users" in out and "leaves out 1 of" in out
