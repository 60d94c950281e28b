"""Right numbers from which a hurried reader would draw a wrong conclusion."""

import re

import numpy as np
import pandas
import pytest

from simulator.analysis.plots.pictures import charts_of
from simulator.analysis.report import write_report
from simulator.errors import ScenarioWarning
from tests.support import ROOT, datasets, small

quiet = pytest.mark.filterwarnings("ignore::UserWarning")
UNEQUAL = {
    "run": {"drops": 4, "intervals": 20},
    "base_station": {"antennas": 8},
    "users": {"count": 16},
    "schemes": {
        "one": {"type": "zf", "selection": "greedy", "select": 1},
        "rzf8": {"type": "rzf", "selection": "greedy", "select": 8},
        "rzf16": {"type": "rzf", "selection": "greedy", "select": 16},
    },
}
CELL = {
    "run": {"drops": 20, "intervals": 60, "warmup_intervals": 20},
    "cell": {"radius_m": 150},
    "base_station": {"antennas": 16, "power_dbm": 30},
    "users": {"count": 16},
    "schemes": {
        "rzf": {"type": "rzf", "selection": "sus", "select": 4, "fairness": "proportional"}
    },
}


def flowing(text):
    return " ".join(text.split())


def verdict(result):
    page = write_report(result).read_text("utf-8")
    return page.split('<section id="verdict"')[1].split("</section>")[0]


def test_users_who_are_never_served_get_a_warning_that_names_fairness(run, cli):
    scenario = CELL | {"run": {"drops": 8, "intervals": 20}, "cell": {"path_loss": "umi"}}
    scenario["schemes"] = {"rzf": {"type": "rzf", "selection": "sus", "select": 4}}
    with pytest.warns(ScenarioWarning, match=r"never served.*schemes\.rzf\.fairness") as caught:
        log = run(scenario)
    starved = ~datasets(log)["schemes/rzf/selected"].any(axis=1)
    assert starved.mean() > 0.5
    told = f"({starved.sum()} of 128) are never served by rzf"
    assert any(told in str(each.message) for each in caught)
    out = flowing(cli("summary", log.path)[1])
    assert told in out and "Add drops" not in out
    assert told in verdict(log) and told in log._repr_html_()
    assert told in cli("compare", log.path, log.path)[1]


def test_a_drop_too_short_for_a_fair_schedulers_round_gets_a_warning_that_names_its_length(run):
    scheme = {"type": "rzf", "selection": "sus", "select": 3, "fairness": "proportional"}
    scenario = {
        "seed": 2,
        "run": {"drops": 6, "intervals": 26, "warmup_intervals": 15},
        "frame": {"downlink_slots": 2, "pilot_symbols_per_slot": 168},
        "network": {"sites": 7},
        "cell": {"path_loss": "umi", "indoor_share": 0.8},
        "base_station": {"antennas": 16, "power_dbm": 33},
        "users": {"per_cell": 8},
        "pilots": {"estimator": "mmse", "power_dbm": 23, "reuse": 3},
        "schemes": {"rzf": scheme | {"fairness_window_slots": 20}},
    }
    with pytest.warns(ScenarioWarning, match=r"never served.*geometric mean.*run\.intervals"):
        log = run(scenario, workers=1)
    starved = ~datasets(log)["schemes/rzf/selected"][:, 30:].any(axis=1)
    words = log.summary()["never_served"]["rzf"]
    assert f"({starved.sum()} of 336)" in words and "22 slots" in words
    assert f"in {starved.any(axis=1).sum()} of the 6 drops" in words and "fairness" not in words


@quiet
def test_r_avg_ranks_nothing_where_select_differs(run, cli):
    log = run(UNEQUAL)
    found = log.summary()["schemes"]
    for name, select in (("one", 1), ("rzf8", 8), ("rzf16", 16)):
        assert found[name]["average_throughput"] == pytest.approx(found[name]["sum_rate"] / select)
    assert found["one"]["sum_rate"] < 0.4 * found["rzf8"]["sum_rate"]

    cards = re.findall(r'<h3>(.*?)</h3>\s*<p class="who">(.*?)</p>', page := verdict(log))
    assert "Highest sum rate" in dict(cards)
    assert not [title for title, who in cards if "R_avg" in title or "</i>one<" in who]
    assert "R_avg" not in page.split("Each scheme minus")[1]
    assert charts_of(log)["rate_and_leakage"].y_label.startswith("sum rate")

    out = cli("summary", log.path)[1]
    assert "per selected user" not in flowing(out) and "rank nothing" in flowing(out)
    assert "R_avg" not in out.split("Paired differences")[1].split("95% intervals")[0]
    alone = run(UNEQUAL | {"schemes": {"other": UNEQUAL["schemes"]["rzf8"]}})
    assert "R_avg (" not in cli("compare", log.path, alone.path)[1]
    assert "R_avg (" in cli("compare", log.path, log.path)[1]

    sweep = run(UNEQUAL | {"sweep": {"users.snr_db": [0, 10]}})
    assert "<h3>sum rate</h3> <p>higher at every point" in " ".join(verdict(sweep).split())


@quiet
def test_r_avg_still_ranks_schemes_that_select_equally_many(run):
    log = run(small())
    assert log.summary()["unranked"] == {} and "Highest R_avg" in verdict(log)


def test_users_who_are_placed_anew_are_never_pooled_unawares(run, cli):
    log = run(CELL)
    rates = datasets(log)["schemes/rzf/rate"][:, 20:].mean(axis=1)
    for more in ([], ["--force"]):
        assert cli("export", log.path, "-o", "users.csv", "--per-user", *more)[0] == 0
    table = pandas.read_csv("users.csv")
    assert table[["drop", "user"]].to_numpy().tolist() == list(map(list, np.ndindex(20, 16)))
    assert table.mean_rate.to_numpy() == pytest.approx(rates.ravel())
    assert table.mean_rate.quantile(0.05) == pytest.approx(0.79, abs=0.1)
    assert log.user_table(by_drop=True).mean_rate.to_numpy() == pytest.approx(rates.ravel())
    with pytest.warns(UserWarning, match="by_drop=True"):
        assert len(log.user_table()) == 16
    out = cli("summary", log.path, "--per-user")[1]
    assert f"rzf: user {rates[0].argmin()}, with {rates[0].min():.3f}" in out
    assert "users of drop 0" in out


@quiet
@pytest.mark.parametrize("cell", [None, {"positions_m": [[20 + 9 * k, 0] for k in range(6)]}])
def test_users_who_stay_the_same_are_pooled(run, cli, cell):
    log = run(small({"run.drops": 3}, **({"cell": cell} if cell else {})))
    cli("export", log.path, "-o", "users.csv", "--per-user")
    table = pandas.read_csv("users.csv")
    assert len(table) == 3 * 6 and "drop" not in table


@quiet
def test_mrts_leakage_is_promised_to_be_0_db_only_for_uncorrelated_antennas(run, cli):
    station = {"antennas": 32, "rows": 4, "polarisations": 2, "element": "3gpp", "power_dbm": 40}
    scenario = {
        "run": {"drops": 8, "intervals": 20},
        "cell": {"path_loss": "uma"},
        "channel": {"model": "tr38901"},
        "base_station": station,
        "users": {"count": 8},
        "schemes": {"mrt": {"type": "mrt", "select": 4}},
    }
    log = run(scenario)
    assert log.summary()["schemes"]["mrt"]["relative_leakage_db"] > 3
    for text in (cli("summary", log.path)[1], verdict(log)):
        assert "0 dB only with uncorrelated antennas" in flowing(text)
    for page in (ROOT / "docs").glob("*.md"):
        for claim in re.findall(r"MRT scores[^.]*", flowing(page.read_text("utf-8"))):
            assert "uncorrelated antennas" in claim, page.name


@quiet
@pytest.mark.parametrize("schemes", [1, 2, 9])
def test_every_curve_of_a_sweep_over_two_keys_has_its_own_colour_or_marker(run, schemes):
    tables = {f"s{number}": {"type": "mrt", "select": 2} for number in range(schemes)}
    swept = {"users.snr_db": [0, 10], "base_station.antennas": [4, 6, 8, 10]}
    sweep = run(small({"run.intervals": 2}, schemes=tables, sweep=swept), workers=1)
    charts = charts_of(sweep)
    assert sum(len(c.curves) for n, c in charts.items() if "sum_rate_by_users" in n) == 4 * schemes
    for chart in charts.values():
        assert len({curve.look[:2] for curve in chart.curves}) == len(chart.curves)
