"""The parts of a scenario's files that a job takes along, and the room for a drop's packets."""

import numpy as np
import pytest
from scipy import stats

from simulator.engine import inputs
from simulator.study.plan import make_plan
from tests.support import gaussian, small


@pytest.mark.parametrize("with_channel", [False, True])
def test_excerpts_are_small_and_hold_all_that_their_intervals_need(
    tmp_path, monkeypatch, with_channel
):
    """An interval takes 2 ms. One of them has more packets than an excerpt should hold."""
    rng, changes = np.random.default_rng(0), {"run.intervals": 30}
    times = np.sort(np.append(rng.uniform(0, 0.06, 600), rng.uniform(0.02, 0.022, 150)))
    (tmp_path / "t.csv").write_text("time_s,user,bits\n" + "".join(f"{t},2,9\n" for t in times))
    changes["traffic"] = {"model": "trace", "path": tmp_path / "t.csv"}
    if with_channel:
        np.save(tmp_path / "h.npy", gaussian(30, 8, 6))
        axes = ["interval", "antenna", "user"]
        changes["channel"] = {"model": "file", "path": tmp_path / "h.npy", "axes": axes}
    (point,) = make_plan(small(changes)).points
    monkeypatch.setattr(inputs, "_EXCERPT_BYTES", 2400)  # 100 packets, or three matrices
    for start in range(30):
        part, stop = point.inputs.excerpt(point.scenario, 0, start)
        ends = range(start + 1, min(start + 3, 30) + 1 if with_channel else 31)
        waiting = times[times >= 0.002 * start]
        fitting = [end for end in ends if np.sum(waiting < 0.002 * end) <= 100]
        assert stop == max(fitting, default=start + 1)
        held = part.traces[0].time_s
        assert set(waiting[waiting < 0.002 * stop]) <= set(held)
        assert 0.002 * (start - 1) < held.min() and held.max() < 0.002 * (stop + 1)


@pytest.mark.parametrize(("rate", "intervals"), [(0.3, 6), (40, 6), (700, 40_000)])
def test_the_log_has_room_for_any_likely_number_of_packets(rate, intervals):
    traffic = {"model": "poisson", "packets_per_s": rate}
    traffic["groups"] = [traffic | {"users": [1, 4], "packets_per_s": 3 * rate}]
    (point,) = make_plan(small({"run.intervals": intervals}, traffic=traffic)).points
    mean = (4 + 2 * 3) * rate * 0.002 * intervals
    room = point.inputs.packets_per_drop(point.scenario)
    assert stats.poisson.sf(room, mean) < 1e-20 and room < 1.1 * mean + 200
