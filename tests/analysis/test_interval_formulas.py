"""Each kind of confidence interval, against the formula that docs/statistics.md gives for it."""

import numpy as np
import pytest
from scipy import signal, stats

from simulator.analysis.compare import compare
from simulator.analysis.statistics.confidence import Dependence, Estimate
from simulator.analysis.statistics.dependence import slowest_doppler_hz
from simulator.analysis.statistics.jackknife import Jackknife
from tests.support import datasets, small

MRT = {"type": "mrt", "select": 3}
SCHEMES = {"a": MRT, "b": {"type": "zf", "select": 2}}
UNEQUAL = {"users.gain_db": [2, -13, 1, -17, -6, 14], "run.intervals": 30}


def without_each(function, groups):
    return np.array([function(np.delete(groups, n, axis=0)) for n in range(len(groups))])


def half_width(left_out):
    n = len(left_out)
    return stats.t.ppf(0.975, n - 1) * np.sqrt((n - 1) * np.var(left_out))


def mean_of(series, dependence, **traits):
    left_out = without_each(np.mean, series)
    return Estimate(series.mean(), left_out, dependence, **{"limits": (-np.inf, np.inf)} | traits)


def geyers_time(series):
    x = series - series.mean()
    rho = np.correlate(x, x, "full")[x.size - 1 :] / (x @ x)
    time, least = -1, np.inf
    for lag in range(0, x.size, 2):
        if (least := min(least, rho[lag] + rho[lag + 1])) <= 0:
            return time
        time += 2 * least


def test_merged_batches_are_widened_for_the_correlation_that_remains():
    series = signal.lfilter([1], [1, -0.6], np.random.default_rng(3).standard_normal(120))
    time, batches = geyers_time(series), series.reshape(5, 24).mean(axis=1)
    half = stats.t.ppf(0.975, 4) * stats.sem(batches) * np.sqrt(1 + 2 * (time - 1) / 24)
    slow = mean_of(series, Dependence(4, 5, independent=False))
    steady = mean_of(np.zeros(120), Dependence(4, 120, independent=True))
    assert time > 2
    for found in (slow, slow - steady):
        assert found.interval() == pytest.approx(series.mean() + np.array([-half, half]))
    assert (steady - slow).interval() == pytest.approx(-series.mean() + np.array([-half, half]))


def test_batches_that_show_no_correlation_are_not_merged():
    series = np.random.default_rng(0).normal(np.tile([1, -1], 8), 0.3)
    assert mean_of(series, Dependence(4, 16, independent=False)).interval() == pytest.approx(
        stats.ttest_1samp(series, 0).confidence_interval()
    )


def test_a_difference_adds_both_resolutions_and_keeps_to_its_range():
    first, second = np.random.default_rng(0).uniform(size=(2, 5))
    drops, (low, high) = (
        Dependence(2, 5, True),
        stats.ttest_rel(first, second).confidence_interval(),
    )
    rough = mean_of(first, drops, resolution=0.02) - mean_of(second, drops, resolution=0.05)
    assert rough.interval() == pytest.approx([low - 0.07, high + 0.07])
    a, b = (mean_of(x, drops, resolution=9, limits=(0.25, 1)) for x in (first, second))
    assert (a - b).interval() == [-0.75, 0.75]


def test_the_doppler_period_is_the_slowest_moving_users(run):
    """At 2 GHz, 27 km/h shift by 50 Hz. Four periods then take 40 intervals."""
    moving = {"users.speed_kmh": [0, 900, 27, 0, 500, 700], "carrier.frequency_ghz": 2}
    log = run(small(moving | {"run.intervals": 44}, schemes={"a": MRT}))
    assert slowest_doppler_hz(log.scenario) == pytest.approx(50, rel=1e-3)
    assert log.summary()["schemes"]["a"]["sum_rate_ci95"]
    assert log.summary(stop_s=0.076)["schemes"]["a"]["sum_rate_ci95"] is None


def by_interval(log, scheme):
    return datasets(log)[f"schemes/{scheme}/rate"].reshape(-1, 3, 6).mean(axis=1)


def jain(rates):
    return rates.mean() ** 2 / np.mean(rates.mean(axis=0) ** 2)


def stretched(value, half, *biases):
    """Also around the value without its bias."""
    biases = np.array(biases)
    return [value - half - biases[biases > 0].sum(), value + half - biases[biases < 0].sum()]


def test_fairness_in_one_drop_is_stretched_by_its_bias(run):
    log, other = (run(small(UNEQUAL | {"seed": seed}, schemes=SCHEMES)) for seed in (1, 2))
    summary, both = log.summary(), np.stack([by_interval(log, name) for name in "ab"], axis=1)
    for found, function in (
        (summary["schemes"]["a"], lambda rates: jain(rates[:, 0])),
        (summary["differences"]["b"], lambda rates: jain(rates[:, 1]) - jain(rates[:, 0])),
    ):
        value, left_out = function(both), without_each(function, both)
        bias = 29 * (left_out.mean() - value)
        assert found["jain_ci95"] == pytest.approx(stretched(value, half_width(left_out), bias))
    first, second = (
        30 * jain(rates) - 29 * without_each(jain, rates)  # Tukey's pseudo-values
        for rates in (by_interval(log, "a"), by_interval(other, "a"))
    )
    found = compare([log, other])["comparisons"][0]["schemes"][0]["figures"]["jain"]
    half = np.ptp(stats.ttest_ind(second, first, equal_var=False).confidence_interval()) / 2
    biases = found["second"] - second.mean(), first.mean() - found["first"]
    assert found["difference_ci95"] == pytest.approx(stretched(found["difference"], half, *biases))


def test_the_least_rate_in_one_drop_has_bonferronis_bounds_and_is_not_paired(run):
    def bounds(log, scheme):
        rates = by_interval(log, scheme)
        return np.min(stats.t.interval(1 - 0.05 / 6, 29, rates.mean(0), stats.sem(rates)), axis=1)

    log, other = (run(small(UNEQUAL | {"seed": seed}, schemes=SCHEMES)) for seed in (1, 2))
    summary, first = log.summary(), bounds(log, "a")
    assert summary["schemes"]["a"]["least_user_rate_ci95"] == pytest.approx(first)
    assert summary["differences"]["b"]["least_user_rate_ci95"] == pytest.approx(
        bounds(log, "b") - first[::-1]
    )
    found = compare([log, other])["comparisons"][0]["schemes"][0]["figures"]["least_user_rate"]
    assert found["difference_ci95"] == pytest.approx(bounds(other, "a") - first[::-1])


def test_leakage_has_its_interval_in_decibels_and_however_few_watts_it_is(run):
    log = run(small({"run.drops": 5, "base_station.power": 1e-13, "users.noise_variance": 1e-14}))
    watts = datasets(log)["schemes/mrt/leakage"].sum(axis=2).mean(axis=1)
    found, value = log.summary()["schemes"]["mrt"], 10 * np.log10(watts.mean() / 3e-13)
    half = half_width(10 * np.log10(without_each(np.mean, watts)))
    assert found["relative_leakage_db_ci95"] == pytest.approx([value - half, value + half])
    assert found["leakage_total_ci95"] == pytest.approx(
        stats.ttest_1samp(watts, 0).confidence_interval(), abs=0, rel=1e-6
    )


def test_the_cell_edge_of_shifted_drops_has_their_interval_and_a_quarter_more():
    """Each drop's rates are even over a range of 3, so its own percentile moves with its shift."""
    shifts = np.array([1.01, 0.98, 1.025, 1])
    rates = shifts[:, None] + np.linspace(0, 3, 20_001)
    low, high = Jackknife(Dependence(2, 4, True)).pooled_percentile(rates, 5).interval()
    half = 1.25 * stats.t.ppf(0.975, 3) * stats.sem(shifts)
    assert [low, high] == pytest.approx(shifts.mean() + 0.15 + np.array([-half, half]), abs=2e-4)


def test_a_delay_percentile_of_64_drops_leaves_them_out_in_pairs(run):
    traffic = {"model": "poisson", "packets_per_s": 500, "packet_bits": 20_000}
    log = run(small({"run.drops": 64, "run.intervals": 20}, schemes={"a": MRT}, traffic=traffic))
    drop, delay = (datasets(log)[f"schemes/a/packets/{name}"] for name in ("drop", "delay"))
    value = np.percentile(delay, 95)
    half = half_width([np.percentile(delay[drop // 2 != n], 95) for n in range(32)])
    low, high = log.summary()["schemes"]["a"]["delay_p95_s_ci95"]
    assert [value - low, high - value] == pytest.approx([half + 0.008 * value] * 2, rel=0.1)
