import json

import h5py
import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.cli.tables import print_summary
from tests.support import datasets, small


def test_the_summary_matches_plain_numpy(run):
    weights = np.array([1, 2, 0.5, 1, 0, 3])
    log = run(small({"run.drops": 4, "users.weights": weights}))
    data, figures = datasets(log), log.summary()["schemes"]["mrt"]
    rate, leakage = data["schemes/mrt/rate"], data["schemes/mrt/leakage"]
    by_drop = rate.mean(axis=1)
    throughput = by_drop @ weights / 3
    expected = {
        "average_throughput": throughput.mean(),
        "average_throughput_ci95": stats.t.interval(
            0.95, 3, throughput.mean(), stats.sem(throughput)
        ),
        "leakage_total": leakage.sum(axis=2).mean(),
        "leakage_per_user": leakage[~data["schemes/mrt/selected"]].mean(),
        "user_rate": by_drop.mean(axis=0),
        "jain": np.mean(by_drop.sum(axis=1) ** 2 / (6 * (by_drop**2).sum(axis=1))),
        "geometric_mean_rate": stats.gmean(by_drop, axis=1).mean(),
        "net_throughput_bps": rate.sum(axis=2).mean() * 20e6 * 3 / 4,
    }
    for key, value in expected.items():
        assert figures[key] == pytest.approx(value), key


def test_repeating_each_slot_does_not_narrow_the_interval(run):
    once, tenfold = (
        run(small({"run.intervals": 64, "frame.downlink_slots": n})).summary()["schemes"]["lasso"]
        for n in (1, 10)
    )
    assert tenfold["average_throughput_ci95"] == pytest.approx(once["average_throughput_ci95"])


def test_one_interval_is_too_little_for_a_confidence_interval(run):
    summary = run(small({"run.intervals": 1})).summary()
    assert summary["schemes"]["mrt"]["average_throughput_ci95"] is None


TRAFFIC = {
    "traffic": {"model": "poisson", "packets_per_s": 900, "packet_bits": 9000, "deadline_ms": 6},
    "link.model": "nr",
    "eavesdroppers.count": 1,
    "run.intervals": 40,
    "run.warmup_intervals": 5,
    "schemes": {"mrt": {"type": "mrt", "select": 3}, "zf": {"type": "zf", "select": 2}},
}


@pytest.mark.parametrize("done", [[40], [40, 40, 40, 40], [0, 40, 3, 17], [0, 0, 33]])
@pytest.mark.parametrize("piece", [42, 10**5])
def test_only_selected_written_slots_count(run, monkeypatch, done, piece):
    log, users = run(small(TRAFFIC | {"run.drops": len(done)})), [4, 0, 1]
    with h5py.File(log.path, "r+") as file:
        file["intervals_done"][:] = done
    monkeypatch.setattr("simulator.analysis.statistics.sums._PIECE_VALUES", piece)
    summary, data = log.summary(users=users), datasets(log)
    json.dumps(summary, allow_nan=False)
    drops = [d for d, n in enumerate(done) if n > 5]
    assert summary["slots"] == 3 * sum(done)
    assert summary["slots_counted"] == sum(3 * (done[d] - 5) for d in drops)

    def parts(name):
        return [data[f"schemes/mrt/{name}"][d, 15 : 3 * done[d]][:, users] for d in drops]

    def slots(name):
        return np.concatenate(parts(name))

    drop, user, arrival, delay = (
        data[f"schemes/mrt/packets/{name}"] for name in ("drop", "user", "arrival", "delay")
    )
    end = np.round(arrival + delay, 6)
    kept = (end > 0.0101) & (end < np.array(done)[drop] * 0.002 + 1e-4) & np.isin(user, users)
    waits = np.zeros(3)
    for d, selected in zip(drops, parts("selected"), strict=True):
        for k in range(3):
            time = data["time"][15 : 3 * done[d]][selected[:, k]]
            gaps = np.r_[time, done[d] * 0.002] - np.r_[0.01, time + 0.0005]
            waits[k] = max(waits[k], gaps.max())
    lost = slots("dropped_packets").sum()
    expected = {
        "user_rate": slots("rate").mean(axis=0),
        "least_user_rate": np.mean([rate.mean(axis=0).min() for rate in parts("rate")]),
        "leakage_per_user": slots("leakage")[~slots("selected")].mean(),
        "secrecy_throughput": slots("secrecy_rate").sum(axis=1).mean() / 3,
        "user_longest_wait_s": waits,
        "delivered_bps": slots("delivered_bits").sum(axis=1).mean() * 3 / 0.002,
        "loss": slots("dropped_bits").sum() / slots("offered_bits").sum(),
        "packet_loss": lost / (lost + kept.sum()),
        "block_error_rate": slots("block_error")[slots("first_attempt")].mean(),
        "delay_mean_s": delay[kept].mean(),
        "delay_p50_s": np.median(delay[kept]),
        "delay_p99_s": np.percentile(delay[kept], 99),
        "user_delay_p95_s": [np.percentile(delay[kept & (user == k)], 95) for k in users],
    }
    for key, value in expected.items():
        assert summary["schemes"]["mrt"][key] == pytest.approx(value, rel=1e-10), key


def test_ratios_and_percentiles_match_a_plain_jackknife(run):
    log = run(small(TRAFFIC | {"run.drops": 20, "run.warmup_intervals": 0}))
    data, figures = datasets(log), log.summary()["schemes"]["zf"]
    offered, dropped, drop, delay = (
        data[f"schemes/zf/{name}"]
        for name in ("offered_bits", "dropped_bits", "packets/drop", "packets/delay")
    )
    left_out = {
        "loss": [
            np.delete(dropped, d, 0).sum() / np.delete(offered, d, 0).sum() for d in range(20)
        ],
        "delay_p50_s": [np.median(delay[drop != d]) for d in range(20)],
    }
    for (key, values), slack in zip(left_out.items(), (1e-9, 0.03), strict=True):
        half = stats.t.ppf(0.975, 19) * np.sqrt(19 * np.var(values))
        expected = [figures[key] - half, figures[key] + half]
        assert figures[f"{key}_ci95"] == pytest.approx(expected, rel=slack)


def test_differences_match_the_paired_t_test(run):
    log = run(small({"run.drops": 5}))
    first, other = (datasets(log)[f"schemes/{s}/rate"].sum(2).mean(1) for s in ("lasso", "mrt"))
    found = log.summary()["differences"]["mrt"]
    assert found["against"] == "lasso"
    assert found["sum_rate_ci95"] == pytest.approx(
        stats.ttest_rel(other, first).confidence_interval()
    )


@pytest.mark.parametrize("doppler_hz", [0, 2])
def test_a_channel_that_hardly_moves_has_no_interval_in_one_drop(run, capsys, doppler_hz):
    summary = run(small({"run.intervals": 60, "channel.doppler_hz": doppler_hz})).summary()
    given = {k: v for k, v in summary["schemes"]["mrt"].items() if k.endswith("_ci95") and v}
    by_definition = ("utilisation", "radiated_power", "mean_streams")
    assert given == {f"{name}_ci95": [1, 1] for name in by_definition}
    print_summary(summary)
    assert "too little independent data" in capsys.readouterr().out


def test_a_sweep_names_its_keys_apart_and_saves_complete_points_only(tmp_path, capsys):
    swept = {"base_station.power": [1, 2], "pilots.power": [3]}
    sweep = simulator.run(small({"pilots.estimator": "ls"}, sweep=swept), output=tmp_path / "s")
    with h5py.File(sweep.points[0][1].path, "r+") as file:
        file.attrs["status"] = "interrupted"
    sweep._write_summary()
    text = (sweep.path / "summary.csv").read_text()
    assert "point_000" not in text and "point_001" in text
    print_summary(sweep.summary())
    assert capsys.readouterr().out.split()[:2] == list(swept)


def test_an_interval_that_begins_at_the_start_counts_despite_rounding(run):
    log = run(small({"frame.slot_ms": 0.3, "run.intervals": 12}))
    counted = [log.summary(start_s=round(0.0012 * n, 4))["slots_counted"] for n in range(12)]
    assert counted == list(range(36, 0, -3))
