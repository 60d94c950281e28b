"""How often the 95% intervals cover a known truth."""

import h5py
import numpy as np
import pytest
from scipy import signal, stats

from simulator.analysis.statistics.confidence import Dependence, Estimate
from tests.support import small

MRT = {"type": "mrt", "select": 1}


def mrt_rate(antennas):
    """‖h‖² has a gamma distribution, and the noise variance is 0.1."""
    return stats.gamma(antennas).expect(lambda gain: np.log2(1 + gain / 0.1))


def covered(intervals, truth):
    return sum(bool(found) and found[0] <= truth <= found[1] for found in intervals)


def summaries(run, changes, **schemes):
    changes = {"base_station.antennas": 2, "users.count": 1} | changes
    return [run(small(changes | {"seed": seed}, schemes=schemes)).summary() for seed in range(100)]


def test_ten_identical_slots_per_interval_cover_the_known_mean(run):
    found = summaries(run, {"run.intervals": 40, "frame.downlink_slots": 10}, mrt=MRT)
    assert (
        covered([s["schemes"]["mrt"]["average_throughput_ci95"] for s in found], mrt_rate(2)) >= 90
    )


def test_slow_fading_covers_the_known_mean(run):
    """Twenty intervals to a Doppler period. With one antenna, a stale estimate costs nothing."""
    changes = {"run.intervals": 300, "frame.downlink_slots": 1, "channel.doppler_hz": 50}
    found = summaries(run, changes | {"base_station.antennas": 1}, mrt=MRT)
    intervals = [s["schemes"]["mrt"]["average_throughput_ci95"] for s in found]
    given = sum(map(bool, intervals))
    assert given >= 80 and covered(intervals, mrt_rate(1)) >= stats.binom.ppf(0.005, given, 0.95)


def test_a_paired_difference_covers_the_known_gain_of_selection(run):
    changes = {"run.intervals": 30, "frame.downlink_slots": 1, "users.count": 2}
    found = summaries(run, changes, any=MRT, best=MRT | {"selection": "strongest"})
    gain = stats.gamma(2)
    truth = gain.expect(lambda x: 2 * gain.cdf(x) * np.log2(1 + x / 0.1)) - mrt_rate(2)
    intervals = [s["differences"]["best"]["sum_rate_ci95"] for s in found]
    assert covered(intervals, truth) >= stats.binom.ppf(0.005, 100, 0.95)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.8, 0.95, 0.999])
def test_correlated_batches_seldom_give_an_interval_that_misses(correlation):
    noise = np.random.default_rng(0).standard_normal((500, 3128))
    series = signal.lfilter([1], [1, -correlation], noise)[:, -128:]
    unknown = Dependence(4, 128, independent=False)
    intervals = [
        Estimate(x.mean(), (x.sum() - x) / 127, unknown, (-np.inf, np.inf)).interval()
        for x in series
    ]
    given = sum(map(bool, intervals))
    assert given - covered(intervals, 0) <= stats.binom.ppf(0.999, 500, 0.05)
    assert given >= 475 or correlation > 0.5


@pytest.mark.parametrize(("memory", "given"), [(None, True), (False, True), (True, False)])
def test_six_intervals_are_enough_only_for_a_scheme_without_memory(run, memory, given):
    log = run(small(schemes={"mrt": MRT}))
    with h5py.File(log.path, "r+") as file:
        file["schemes/mrt"].attrs.pop("memory", None)
        file["schemes/mrt"].attrs.update({} if memory is None else {"memory": memory})
    assert bool(log.summary()["schemes"]["mrt"]["sum_rate_ci95"]) == given
