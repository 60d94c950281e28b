"""XR frames against TR 38.838's laws, and the users who are satisfied with them."""

import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.analysis.report import write_report
from simulator.link.arrivals import Arrivals, TruncatedGaussian
from simulator.radio.streams import Streams
from simulator.scenario.tables.traffic import Flow
from tests.support import assert_same_data, datasets, joined_chunks, make_drop, small

pytestmark = pytest.mark.filterwarnings("ignore::simulator.ScenarioWarning")
RZF = {"rzf": {"type": "rzf", "select": 2, "selection": "sus", "fairness": "proportional"}}


def test_sizes_jitter_and_phases_have_the_standards_laws():
    users = 400
    source = Arrivals(Flow(model="xr"), range(users), None, Streams(1, 0))
    time, user, bits = source.packets(0, 0.0, 2.0)
    assert stats.kstest(bits, stats.truncnorm(-0.5 / 0.105, 0.5 / 0.105, 5e5, 52_500).cdf)[1] > 0.01
    # Any 100 consecutive frames lie around a grid of 1/60 s, unless the jitter accumulates.
    offsets = np.array([np.sort(time[user == k])[5:105] for k in range(users)])
    offsets -= np.arange(100) / 60
    assert 0.0079 < np.ptp(offsets, axis=1).max() <= 0.008
    variance = offsets.var(axis=1, ddof=1).mean()
    assert variance == pytest.approx(stats.truncnorm(-2, 2, 0, 0.002).var(), rel=0.025)
    assert stats.kstest(60 * offsets.mean(axis=1) % 1, "uniform")[1] > 0.01


def test_a_truncated_gaussian_heaps_nothing_at_its_ends():
    values = TruncatedGaussian(2, 1).draw(np.random.default_rng(0), 5000)
    assert stats.kstest(values, stats.truncnorm(-0.5, 0.5, 0, 2).cdf)[1] > 0.01


def test_chunks_and_workers_change_no_bit(run, two_workers):
    traffic = {"groups": [{"users": [4, 1], "model": "xr", "frames_per_s": 500}]}
    scenario = small({"run.intervals": 12, "run.drops": 2}, traffic=traffic, schemes=RZF)
    log = run(scenario)
    assert_same_data(log, run(scenario, scheduler=two_workers))
    offered = joined_chunks(make_drop(scenario), [1, 4, 7])["schemes/rzf/offered_bits"]
    np.testing.assert_array_equal(offered, datasets(log)["schemes/rzf/offered_bits"][0])
    assert np.count_nonzero(offered[:, [1, 4]]) > 15


def test_a_user_needs_over_99_percent_of_its_frames(run):
    """A target between the two longest of 100 delays makes exactly one frame late."""
    changes = {"users.count": 1, "run.intervals": 110, "schemes.rzf.select": 1}
    traffic = {"model": "xr", "rate_mbps": 5, "frames_per_s": 500}
    log = run(small(changes, traffic=traffic, schemes=RZF))
    delay, arrival = (datasets(log)[f"schemes/rzf/packets/{key}"] for key in ("delay", "arrival"))
    interval = np.ceil((arrival + delay) / 0.002 - 1e-6)
    spans = ((a, b) for a in range(10) for b in range(100, 111))
    first, stop = next((a, b) for a, b in spans if np.sum((a < interval) & (interval <= b)) == 100)
    second, longest = np.sort(delay[(first < interval) & (interval <= stop)])[-2:]
    part = {"start_s": first * 0.002, "stop_s": stop * 0.002}
    found = log.summary(**part, delay_target_ms=500 * (second + longest))["schemes"]["rzf"]
    assert (found["user_on_time_share"], found["satisfied_share"]) == ([0.99], 0)
    assert log.summary(**part)["schemes"]["rzf"]["satisfied_share"] == 1


def test_a_sweep_over_users_gives_xr_capacity(run, cli):
    traffic = {"model": "xr", "rate_mbps": 25}
    scenario = small({"run.intervals": 60}, traffic=traffic, schemes=RZF)
    with pytest.warns(simulator.ScenarioWarning, match="7 XR frames.*at least 834"):
        sweep = run(scenario | {"sweep": {"users.count": [2, 12]}})
    shares = []
    for swept, log in sweep.points:
        data = datasets(log)
        assert data["schemes/rzf/packets/delay"].max() <= 0.01
        delivered = np.bincount(data["schemes/rzf/packets/user"], minlength=swept["users.count"])
        lost = data["schemes/rzf/dropped_packets"].sum(axis=(0, 1))
        shares.append(np.mean(delivered / (delivered + lost) > 0.99))
    assert shares[0] > 0.9 > shares[1]
    capacity = np.interp(0.9, shares[::-1], [12, 2])
    assert sweep.highest_loads()[0]["load"] == pytest.approx(capacity)
    heading = "XR capacity: the highest load at which 90% of users are satisfied"
    assert heading in cli("summary", sweep.path)[1]
    assert heading in write_report(sweep).read_text("utf-8")


@pytest.mark.parametrize(
    ("traffic", "words"),
    [
        ({"model": "xr", "rate_mbps": 30e6 * 60}, "Give it in Mbit/s"),
        ({"model": "xr", "rate_mbps": 1e-5}, "frames of 0.167 bits"),
        ({"model": "xr", "packet_bits": 800}, "packet_bits has no effect"),
        ({"model": "poisson", "rate_mbps": 3}, "rate_mbps has no effect"),
    ],
)
def test_wrong_keys_are_refused(run, traffic, words):
    with pytest.raises(simulator.InputError, match=words):
        run(small(traffic=traffic))
