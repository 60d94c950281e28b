import csv
import json
from pathlib import Path

import pytest

import simulator
from tests.support import ROOT, assert_same_data

SWEEP = """
[sweep]
base_station.antennas = [4, 8]
"users.count, schemes.*.select" = [[4, 2], [6, 3]]
"""


def test_a_run_prints_its_table_and_never_replaces_a_log(cli):
    code, out, _ = cli("cell.toml")
    assert code == 0 and "mrt" in out and str(Path("outputs/cell.h5")) in out
    assert cli("cell.toml", "--quiet") == (0, "", "")
    assert_same_data("outputs/cell.h5", "outputs/cell-2.h5")
    code, _, error = cli("cell.toml", "-o", "outputs/cell.h5", "--set", "seed=5")
    assert code == 2 and "--force" in error
    assert simulator.open_log("outputs/cell.h5").scenario["seed"] == 1
    assert cli("cell.toml", "-o", "outputs/cell.h5", "--set", "seed=5", "--force")[0] == 0
    assert simulator.open_log("outputs/cell.h5").scenario["seed"] == 5


def test_force_does_not_replace_what_is_no_log(cli):
    assert cli("cell.toml", "-o", "cell.toml", "--force")[0] == 2
    assert cli("check", "cell.toml")[0] == 0


def test_summary_json_is_the_python_summary(cli):
    cli("cell.toml", "-o", "a.h5", "--set", "pilots.estimator=ls")
    assert json.loads(cli("summary", "a.h5", "--json")[1]) == simulator.open_log("a.h5").summary()


def test_plot_writes_its_figures(cli):
    cli("cell.toml", "-o", "a.h5")
    assert cli("plot", "a.h5", "-o", "figures")[0] == 0
    for name in ("rate_over_time", "selection", "user_rates", "leakage"):
        assert Path(f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_a_sweep_writes_a_log_per_point_and_a_summary(cli, first_format):
    Path("sweep.toml").write_text(Path("cell.toml").read_text() + SWEEP)
    assert cli("sweep.toml", "-o", "sweep", "--plot")[0] == 0
    rows = list(csv.DictReader(Path("sweep/summary.csv").read_text().splitlines()))
    assert len(rows) == 12
    assert list(rows[0])[:5] == [
        "base_station.antennas",
        "users.count",
        "schemes.*.select",
        "scheme",
        "log",
    ]
    cli("cell.toml", "-o", "alone.h5")
    assert_same_data("alone.h5", Path("sweep", rows[-1]["log"]))
    alone = simulator.open_log("alone.h5").summary()["schemes"]["mrt"]
    assert float(rows[-1]["average_throughput"]) == alone["average_throughput"]
    assert [float(rows[-1][f"jain_ci95_{end}"]) for end in ("low", "high")] == alone["jain_ci95"]
    tables = cli("summary", "sweep")[1].split("Paired differences")
    assert [table.count("mrt") for table in tables] == [4, 4]
    assert "2 points" in cli("check", "sweep.toml", "--set", "base_station.antennas=5")[1]


@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.toml")), ids=lambda path: path.name)
def test_every_example_scenario_is_valid(cli, path):
    """And gets no warning, such as that of an implausible value."""
    code, out, error = cli("check", path)
    assert (code, error) == (0, "") and "Log size" in out


def test_examples_are_listed_and_copied_with_their_data_but_replace_nothing(cli):
    assert "dense_cell       A dense small cell" in cli("examples")[1]
    assert cli("examples", "channel_file", "-o", "mine")[0] == 0
    assert cli("check", "mine/channel_file.toml")[0] == 0
    Path("mine/channel_file.toml").write_text("seed = 5")
    assert cli("examples", "channel_file", "-o", "mine")[0] == 2
    assert Path("mine/channel_file.toml").read_text() == "seed = 5"
    assert "Did you mean dense_cell?" in cli("examples", "dense")[2]
    assert "base_station" in json.loads(cli("schema")[1])["properties"]
