"""Differences between tuned schemes and between runs, and tables of the metrics that one names."""

import json
import os
import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w
from scipy import stats

import simulator
from simulator.analysis.compare import compare
from simulator.analysis.report.sweep_page import sweep_page
from simulator.analysis.statistics.fades import deepest_fade
from simulator.analysis.wording import plus_minus
from tests.support import datasets, small

SCHEMES = {"zf": {"type": "zf", "select": 1}, "mrt": {"type": "mrt", "select": 1}}
CELL = small({"users.count": 8, "run.drops": 4}, schemes=SCHEMES)
SWEEP = {"users.snr_db": [0, 20], "schemes.*.select": [2, 6, 8]}
BEST = "--best", "sum_rate", "--over", "select"


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned") / "sweep"
    return simulator.run(CELL | {"sweep": SWEEP}, folder, workers=1)


def sum_rates(log, scheme):
    return datasets(log)[f"schemes/{scheme}/rate"].sum(axis=2).mean(axis=1)


def test_best_points_differ_by_the_paired_t_test_of_their_own_logs(sweep, cli):
    found = json.loads(cli("summary", sweep.path, "--json", *BEST)[1])["best_differences"]
    out = cli("summary", sweep.path, *BEST)[1].split("each scheme minus zf")[1]
    chosen = set()
    for snr_db, row in zip(SWEEP["users.snr_db"], found, strict=True):
        logs = [log for swept, log in sweep.points if swept["users.snr_db"] == snr_db]
        best = {name: max(logs, key=lambda log: sum_rates(log, name).mean()) for name in SCHEMES}
        chosen.add(best["zf"].path == best["mrt"].path)
        mrt, zf = sum_rates(best["mrt"], "mrt"), sum_rates(best["zf"], "zf")
        ends = [row["sum_rate_ci95_low"], row["sum_rate_ci95_high"]]
        assert ends == pytest.approx(stats.ttest_rel(mrt, zf).confidence_interval())
        assert f"{np.mean(mrt - zf):+.3f} ±" in out
    assert False in chosen  # or no two logs would have been paired


def test_the_printed_sweep_line_runs_the_best_points_again(sweep, cli):
    line = cli("summary", sweep.path, *BEST)[1].split("[sweep]:\n")[1].splitlines()[0]
    Path("again.toml").write_text(f"{tomli_w.dumps(CELL)}\n[sweep]\n{line}", "utf-8")
    again = simulator.run("again.toml", "again", workers=1).table()
    assert again.sum_rate.tolist() == sweep.best("sum_rate", "select").sum_rate.tolist()


def test_a_sweeps_table_has_each_points_differences(sweep, cli):
    out = cli("summary", sweep.path)[1].split("each scheme minus zf")[1]
    for _, log in sweep.points:
        assert f"{np.mean(sum_rates(log, 'mrt') - sum_rates(log, 'zf')):+.3f} ±" in out


def test_named_metrics_are_the_tables_columns(sweep, cli):
    named = "--metric", "p5_rate", "--metric", "jain"
    heading = cli("summary", sweep.path, *BEST, *named)[1].splitlines()[1]
    assert re.split(r"\s\s+", heading.strip())[-3:] == ["scheme", "5% rate", "Jain"]
    cli("export", sweep.path, "-o", "t.tex", *BEST, *named)
    assert r"& scheme & 5\% rate & Jain \\" in Path("t.tex").read_text("utf-8")
    assert "Did you mean jain?" in cli("summary", sweep.path, "--metric", "jane")[2]
    assert "have no loss" in cli("summary", sweep.path, "--metric", "loss")[2]
    assert "FILE.tex" in cli("export", sweep.path, "-o", "t.csv", *named)[2]


def test_a_sweep_draws_any_metric_at_its_best_and_rate_against_leakage(sweep, cli):
    cli("export", sweep.path, "--figures", "-o", "tables")
    assert not list(Path("tables").glob("rate_and_leakage*"))
    for words, name in (
        ((*BEST, "--figure", "p5_rate"), "p5_rate_by_users_snr_db_at_best"),
        (("--figure", "rate_and_leakage_by_users_snr_db"), "rate_and_leakage_by_users_snr_db"),
    ):
        assert cli("plot", sweep.path, "-o", "drawn", "--format", "svg", *words)[0] == 0
        assert Path(f"drawn/{name}.svg").exists()


def test_rate_against_leakage_is_not_divided_by_a_swept_select(sweep):
    axis = sweep.plot("rate_and_leakage", by="schemes.*.select")
    assert axis.get_ylabel().startswith("sum rate")


def test_outages_say_when_a_drop_holds_too_few_windows(sweep, cli):
    command = "summary", sweep.points[0][1].path, "--outage-mbps", "20", "--window"
    assert "a drop holds only 3" in cli(*command, "6")[1]
    assert "a drop holds" not in cli(*command, "4")[1]


def test_serving_everyone_is_not_shown_as_perfect_nulls(sweep, run, cli):
    cli("export", sweep.path, "-o", "t.tex")
    assert Path("t.tex").read_text("utf-8").count("& all served") == 4
    nulls = {"lasso": {"type": "group_lasso", "select": 1}}
    log = run(small({"base_station.antennas": 64, "users.count": 2}, schemes=nulls))
    assert plus_minus(log.summary()["schemes"]["lasso"], "relative_leakage_db", "1") == "none"


@pytest.mark.parametrize(
    ("value", "reach", "text"),
    [(149.762, 17.706, "150 ±18"), (3.14159, 0.0234, "3.142 ±0.023"), (-2.55, 1.26, "-2.5 ±1.3")],
)
def test_a_papers_value_ends_with_its_intervals_second_digit(value, reach, text):
    metrics = {"sum_rate": value, "sum_rate_ci95": [value - reach / 2, value + reach]}
    assert plus_minus(metrics, "sum_rate", "1", rounded=True) == text


def test_an_axis_and_a_row_say_whose_key_is_swept(run, cli):
    sweep = run(CELL | {"sweep": {"schemes.zf.select": [2, 4]}}, workers=1)
    assert sweep.plot("sum_rate").get_xlabel() == "zf's selected users L"
    out = cli("summary", sweep.path, *BEST)[1]
    assert re.search(r"(?m)^ *4 +zf ", out)
    assert re.search(r"(?m)^ *- +mrt ", out)


def test_a_leakage_chart_names_the_scheme_that_has_no_curve(run):
    sweep = run(small({"schemes.mrt.select": 6}, sweep={"users.snr_db": [0, 10]}), workers=1)
    label = sweep.plot("relative_leakage_db").get_ylabel()
    assert label.replace("\n", " ") == "relative leakage (dB); no value for mrt"


def test_a_named_pair_is_compared_although_both_logs_have_both(sweep, cli):
    first, second = (log for _, log in sweep.points[:2])
    out = cli("compare", first.path, second.path, "--pair", "zf", "mrt", "--json")[1]
    (pair,) = json.loads(out)["comparisons"][0]["schemes"]
    test = stats.ttest_rel(sum_rates(second, "mrt"), sum_rates(first, "zf"))
    assert pair["figures"]["sum_rate"]["difference_ci95"] == pytest.approx(
        test.confidence_interval()
    )
    assert "Choose among" in cli("compare", first.path, second.path, "--pair", "zf", "other")[2]


def test_drops_are_paired_on_request_although_their_channels_differ(run):
    moving = {"cell.path_loss": "umi", "run.drops": 5}
    slow = run(small(moving | {"users.speed_kmh": 3}, schemes=SCHEMES))
    other = {"users.speed_kmh": 60, "run.drops": 6, "run.intervals": 3}
    fast = run(small(moving | other, schemes=SCHEMES))
    (apart,) = compare([slow, fast])["comparisons"]
    assert "--by-drop" in " ".join(apart["notes"])
    (paired,) = compare([slow, fast], by_drop=True)["comparisons"]
    test = stats.ttest_rel(sum_rates(fast, "zf")[:5], sum_rates(slow, "zf"))
    found = paired["schemes"][0]["figures"]["sum_rate"]["difference_ci95"]
    assert found == pytest.approx(test.confidence_interval())


def test_shannons_rates_say_so_beside_the_itus_and_leave_the_verdict_to_them(run, cli):
    swept = {"users.snr_db": [0, 20]}
    sweep = run(CELL | {"link": {"model": "nr"}, "sweep": swept}, workers=1)
    out = " ".join(cli("summary", sweep.path)[1].split())
    assert "Shannon sum rate" in out
    assert "Spectral efficiency is the ITU's" in out
    cli("export", sweep.path, "-o", "t.tex")
    assert "& Shannon sum rate" in Path("t.tex").read_text("utf-8")
    logs = [log.path for _, log in sweep.points]
    assert "Shannon sum rate" in cli("compare", *logs)[1]
    (tally,) = sweep_page(sweep, {})["tallies"]
    assert [name for name in tally["findings"] if "efficiency" not in name] == ["relative leakage"]


def test_the_message_leads_from_a_sweeps_one_point_to_a_log(cli):
    Path("swept.toml").write_text(tomli_w.dumps(CELL | {"sweep": {"users.snr_db": [0, 20]}}))
    command = "swept.toml", "-o", "one.h5", "--set", "users.snr_db=20"
    assert "--set 'sweep={}'" in cli(*command)[2]
    assert cli(*command, "--set", "sweep={}")[0] == 0
    assert simulator.open_log("one.h5").scenario["users"]["snr_db"] == 20


def test_a_rerun_warns_of_the_report_that_it_outdates(cli):
    cli("cell.toml", "-o", "a.h5")
    Path("a.html").touch()
    os.utime("a.html", (0, 0))
    assert "a.html is older" in cli("cell.toml", "-o", "a.h5", "--update", "--set", "seed=2")[2]
    assert "is older" not in cli("cell.toml", "-o", "a.h5", "--force", "--report")[2]


def test_two_spikes_make_no_fade(run):
    log = run(small({"run.intervals": 40}, schemes=SCHEMES))
    gain_db = np.zeros((40, 6))
    gain_db[[5, 30], 1] = 30
    gain_db[15:25, 4] = -6
    with h5py.File(log.path, "r+") as file:
        file["gain"][0] = 10 ** (gain_db / 10)
    view = log._view(window_slots=3)
    fade = deepest_fade(view.log, view.spans, view.users)
    assert (fade.user, fade.bottom) == (4, 15)
    assert fade.gain_db[[fade.before, fade.after]].tolist() == [0, 0]
