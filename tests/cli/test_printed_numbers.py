"""The numbers in the terminal, in the units that their headings name."""

import re
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from simulator.analysis.compare import compare
from simulator.cli import tables
from tests.support import datasets, small

SCHEMES = {"a": {"type": "mrt", "select": 2}, "b": {"type": "zf", "select": 3}}
PACKETS = {
    "traffic": {"model": "poisson", "packets_per_s": 500, "packet_bits": 9000, "deadline_ms": 4},
    "link.model": "nr",
}
FACTORS = {"Mbit/s": 1e-6, "%": 100, "ms": 1000}
OF_RATES = {
    **{"sum rate": "sum_rate", "R_avg": "average_throughput", "mean rate": "mean_rate"},
    **{"rel. leakage": "relative_leakage_db", "Shannon": "net_throughput_bps"},
    **{"served": "served_share", "mean gap": "mean_gap_s", "longest wait": "longest_wait_s"},
}
OF_FAIRNESS = {
    **{"geo. mean": "geometric_mean_rate", "least": "least_user_rate", "Jain": "jain"},
    **{"5% rate": "p5_rate", "median": "median_rate", "outage": "outage"},
}
OF_PACKETS = {
    **{"delivered": "delivered_bps", "offered": "offered_bps", "satisfied": "satisfied_share"},
    **{"BLER": "block_error_rate", "lost": "loss", "queued": "undelivered_share"},
    **{"mean delay": "delay_mean_s", **{f"{q}% delay": f"delay_p{q}_s" for q in (50, 95, 99)}},
}


def assert_rounds_to(text, value):
    assert abs(float(text) - value) <= 0.501 * 10 ** -len(text.partition(".")[2]), (text, value)


@pytest.mark.parametrize(("changes", "keys"), [({}, OF_FAIRNESS), (PACKETS, OF_PACKETS)])
def test_each_cell_is_its_headings_metric_with_the_longer_side_of_its_interval(
    run, monkeypatch, changes, keys
):
    changes = changes | {"run.drops": 5 if changes else 1, "run.intervals": 20}
    summary, rows = run(small(changes, schemes=SCHEMES)).summary(outage_rate=1.2), []
    monkeypatch.setattr(tables, "print_table", rows.extend)
    tables.print_summary(summary)
    keys, seen = keys | OF_RATES, set()
    for row in rows:
        for heading, text in row.items():
            name, _, unit = heading.partition("\n")
            if name in keys:
                again = (name, row["scheme"]) in seen
                metrics = summary["differences" if again else "schemes"][row["scheme"]]
                value, factor = metrics[keys[name]], FACTORS.get(unit.strip("()"), 1)
                shown, _, reach = text.strip().partition(" ±")
                assert_rounds_to(shown, factor * value)
                if ends := metrics.get(f"{keys[name]}_ci95"):
                    assert_rounds_to(reach, factor * np.abs(np.subtract(ends, value)).max())
                seen.add((name, row["scheme"]))
    assert seen == {(name, scheme) for name in keys for scheme in "ab"}


def test_a_value_without_an_interval_stands_bare_below_the_others(run, capsys):
    summary = run(small({"run.drops": 5}, schemes=SCHEMES)).summary()
    summary["schemes"]["b"]["sum_rate_ci95"] = None
    tables.print_summary(summary, brief=True)
    out = capsys.readouterr().out
    first, second = (re.search(rf"(?m)^{name} +\d+(\.)\d+ (.)", out) for name in "ab")
    assert (first[2], second[2]) == ("±", " ")
    assert first.start(1) - first.start() == second.start(1) - second.start()
    assert "A value without ± has too little independent data" in " ".join(out.split())


def test_the_worst_user_with_packets_is_the_one_least_often_on_time(run, cli):
    quiet = PACKETS["traffic"] | {"users": [4], "packets_per_s": 60, "packet_bits": 100}
    rushed = PACKETS["traffic"] | {"users": [1], "deadline_ms": 1}
    changes = PACKETS | {"traffic.groups": [quiet, rushed], "run.intervals": 40}
    log = run(small(changes, schemes={"a": SCHEMES["a"]}))
    data = {key.split("/a/")[-1]: values for key, values in datasets(log).items()}
    delivered, served = np.sum(data["packets/user"] == 1), data["selected"][..., 1].mean()
    on_time = delivered / (delivered + data["dropped_packets"][..., 1].sum())
    out = cli("summary", log.path, "--per-user")[1]
    assert f"a: user 1, with {on_time:.1%} of its packets on time, served in {served:.1%}" in out


def test_compare_prints_second_minus_first_and_marks_an_interval_without_zero(run, cli):
    logs = [
        run(small({"run.drops": 5, "base_station.power": power}, schemes={"a": SCHEMES["a"]}))
        for power in (3, 0.2)
    ]
    first, second = (datasets(log)["schemes/a/rate"].sum(axis=2).mean() for log in logs)
    out = cli("compare", *(log.path for log in logs))[1]
    assert re.search(r"base_station.power +3(\.0)? +0.2", out)
    shown = re.search(r"sum rate \S+ +(\S+) +(\S+) +(\S+) +\[-.*, -.*\] \*", out).groups()
    assert [*map(float, shown)] == pytest.approx([first, second, second - first], rel=1e-3)
    low, high = compare(logs)["comparisons"][0]["schemes"][0]["figures"]["jain"]["difference_ci95"]
    assert low < 0 < high and re.search(r"(?m)^a +Jain .*\] *$", out)


def test_check_tells_the_budget_the_frame_and_the_trace(cli):
    """Noise over 10 MHz is −104 dBm, plus 9 dB at the users and 3 dB at the mast."""
    Path("t.csv").write_text("time_s,user,bits\n0.004,2,700\n0.001,0,1500\n0.003,2,300\n")
    cell = {"positions_m": [[10, 0], [0, 100], [1000, 0]], "radius_m": 1000, "shadowing_db": 0}
    cell |= {"loss_at_1m_db": 40, "path_loss_exponent": 3, "base_station_height_m": 1.5}
    cell |= {"user_noise_figure_db": 9, "base_station_noise_figure_db": 3}
    changes = {"users.count": 3, "base_station.power_dbm": 27, "carrier.bandwidth_mhz": 10}
    changes |= {"pilots": {"estimator": "ls", "power_dbm": 13, "length": 10}, "run.drops": 4}
    frame = {"downlink_slots": 5, "guard_slots": 2, "pilot_symbols_per_slot": 4, "slot_ms": 0.25}
    traffic = {"model": "trace", "path": "t.csv"}
    scenario = small(changes, cell=cell, frame=frame, traffic=traffic, schemes=SCHEMES)
    Path("a.toml").write_text(tomli_w.dumps(scenario))
    out = cli("check", "a.toml")[1]
    for words in (
        "Downlink SNR  -8.0 to 52.0 dB, median 22.0 dB",
        "Pilot SNR     -6.0 to 54.0 dB, median 24.0 dB",
        "3 pilot + 2 guard + 5 downlink slots = 2.5 ms; overhead 50%",
        "4 × 30 downlink slots",
        "3 packets of 2,500 bits for 2 users, from 0.001 to 0.004 s",
    ):
        assert words in out


def test_check_foresees_the_size_of_a_sweeps_logs(cli):
    changes = {"log.arrays": True, "run.drops": 2, "carrier.subbands": 2, "users.count": 20}
    swept = {"base_station.antennas": [64, 128]}
    Path("a.toml").write_text(tomli_w.dumps(small(changes, schemes=SCHEMES, sweep=swept)))
    told = float(re.search(r"Log size +(\S+) MB", cli("check", "a.toml")[1])[1])
    cli("a.toml", "-o", "sweep", "--workers", 1)
    written = sum(path.stat().st_size for path in Path("sweep").glob("*.h5"))
    assert told == pytest.approx(written / 1e6, rel=0.05)


def test_a_table_keeps_three_notes_and_names_the_rest(run, cli, monkeypatch):
    log = run(small(PACKETS, schemes=SCHEMES))
    notes = []
    monkeypatch.setattr(tables, "say", notes.append)
    cli("summary", log.path)
    assert len(notes) == 4
    assert "--notes" in notes[-1]
    cli("summary", log.path, "--notes")
    assert any("CPU time" in note for note in notes[4:])


def test_the_column_to_sort_by_is_in_the_users_first_table(run, cli, monkeypatch):
    log = run(small(schemes={"a": SCHEMES["a"]}))
    printed = []
    monkeypatch.setattr(tables, "print_table", printed.append)
    cli("summary", log.path, "--sort", "wait")
    rows = next(table for table in printed if "user" in table[0])
    waits_s = log.summary()["schemes"]["a"]["user_longest_wait_s"]
    shown = [float(row["longest wait\n(ms)"]) for row in rows]
    assert shown == pytest.approx(1000 * np.sort(waits_s))
