"""The table of withheld confidence intervals in docs/statistics.md, at each of its borders."""

import numpy as np
import pytest

from simulator.analysis.statistics.confidence import Dependence, Estimate
from simulator.analysis.statistics.jackknife import Jackknife
from simulator.analysis.statistics.withholding import Conditions, gains_vary, withhold
from tests.support import datasets, small

MISHAPS = {"loss", "packet_loss", "abandoned_share", "satisfied_share", "outage"}
SKEWED = {"delay_mean_s", "delay_p95_s", "secrecy_throughput"}
RAREST = {"delay_p99_s", "undelivered_share"}
DELAYS = {"delay_mean_s", "delay_p50_s", "delay_p95_s", "delay_p99_s"}
DELIVERED = {"delivered_bps", "spectral_efficiency"}
EVERY = MISHAPS | SKEWED | RAREST | DELAYS | DELIVERED | {"sum_rate", "offered_bps"}


def judged(drops, eventful=20, **values):
    values = {"undelivered_share": 0.049, "offered_bps": 100} | values
    traits = {"bounds": [0.01, 2], "eventful": eventful}
    found = {k: Estimate(values.get(k, 1), None, Dependence(2, 2, True), **traits) for k in EVERY}
    return withhold(found, Conditions(drops, packet_traffic=True, gains_vary=False))


@pytest.mark.parametrize(
    ("drops", "changes", "withheld"),
    [
        (1, {}, MISHAPS | RAREST | DELAYS | DELIVERED),
        (1, {"undelivered_share": 0.051}, EVERY),
        (19, {}, MISHAPS | SKEWED | RAREST),
        (20, {}, RAREST),
        (99, {}, RAREST),
        (100, {}, set()),
        (100, {"eventful": 19}, MISHAPS | {"undelivered_share"}),
        (100, {"undelivered_share": 0.051}, DELAYS),
    ],
)
def test_intervals_are_withheld_as_documented(drops, changes, withheld):
    assert {key for key, e in judged(drops, **changes).items() if not e.interval()} == withheld


@pytest.mark.parametrize(
    ("drops", "packets", "withheld"),
    [
        (9, True, {"utilisation", "radiated_power", "p5_spectral_efficiency"}),
        (10, True, {"p5_spectral_efficiency"}),
        (2, False, set()),
    ],
)
def test_packets_unsettle_the_busy_share_and_the_cell_edge(drops, packets, withheld):
    keys = {"utilisation", "radiated_power", "p5_spectral_efficiency", "undelivered_share"}
    one = Estimate(0.01, None, Dependence(2, 2, True), bounds=[0.005, 1])
    found = withhold(
        dict.fromkeys(keys | DELIVERED | {"offered_bps"}, one), Conditions(drops, packets, False)
    )
    assert {key for key in keys - RAREST if not found[key].interval()} == withheld


@pytest.mark.parametrize(
    ("drops", "delivered", "given"),
    [(4, 90, False), (5, 90, True), (19, 99, False), (19, 97, True), (20, 99, True)],
)
def test_schemes_that_both_keep_up_need_20_drops_for_a_difference(drops, delivered, given):
    first, second = (judged(drops, delivered_bps=x)["delivered_bps"] for x in (98.5, delivered))
    assert bool((second - first).interval()) == bool((first - second).interval()) == given


def test_one_user_with_packets_among_full_buffers_makes_it_packet_traffic(run):
    flow = {"users": [2], "model": "poisson", "packets_per_s": 4000, "packet_bits": 30_000}
    schemes = {"a": {"type": "mrt", "select": 3}}
    summary = run(small({"run.drops": 4}, schemes=schemes, traffic={"groups": [flow]})).summary()
    assert summary["packet_traffic"]
    assert "with packets" in summary["confidence"]["withheld"]["a"]["geometric_mean_rate"]
    assert summary["schemes"]["a"]["delivered_jain"] == pytest.approx(1)


def test_a_mishap_counts_in_the_drops_that_differ_from_the_usual():
    share = Jackknife(Dependence(2, 30, True)).share
    few = np.r_[1.0, 2, 3, np.zeros(27)]
    rare, common = share(few, np.full(30, 4.0)), share(4 - few, np.full(30, 4.0))
    assert rare.eventful == common.eventful == 3
    assert rare.interval()[1] > rare.value and common.interval()[1] == 1
    assert share(few * (few > 1), np.full(30, 4.0)).interval() is None


@pytest.mark.parametrize(("intervals", "given"), [(5, False), (6, True)])
def test_a_delay_percentile_needs_ten_packets_beyond_it(run, intervals, given):
    changes = {"run.drops": 20, "run.intervals": intervals, "users.count": 3}
    traffic = {"model": "periodic", "packets_per_s": 400, "packet_bits": 100, "deadline_ms": 1}
    log = run(small(changes, schemes={"a": {"type": "mrt", "select": 3}}, traffic=traffic))
    summary = log.summary()
    assert (datasets(log)["schemes/a/packets/delay"].size >= 200) == given
    found = summary["schemes"]["a"]["delay_p95_s_ci95"]
    assert bool(found or summary["confidence"]["withheld"]["a"].get("delay_p95_s")) == given


@pytest.mark.parametrize(("later", "varies"), [(0.021, False), (0.019, True), (2.1, True)])
def test_one_users_gain_must_vary_by_10_db(later, varies):
    gains, leakage = np.array([[0.2, 50], [later, 60]]), np.array([[3.0, 7], [500, 2]])
    assert gains_vary(leakage, leakage / gains) == varies
