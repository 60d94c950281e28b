"""Relative leakage, the intervals that are withheld, and the warning of a broken budget."""

import warnings

import h5py
import numpy as np
import pytest

import simulator
from simulator.analysis.overruns import warn_of_overruns
from simulator.cli.tables import print_summary
from tests.support import datasets, small

MRT = {"mrt": {"type": "mrt", "select": 3}}
CELL = {"cell.radius_m": 200, "base_station.power_dbm": 37, "run.drops": 5}


@pytest.mark.parametrize("speed_kmh", [0, 300, [0, 300, 0, 0, 200, 100]])
@pytest.mark.parametrize("piece", [42, 10**5])
def test_relative_leakage_is_over_each_slots_gain_and_the_power(run, monkeypatch, speed_kmh, piece):
    monkeypatch.setattr("simulator.analysis.statistics.sums._PIECE_VALUES", piece)
    log = run(small(CELL | {"users.speed_kmh": speed_kmh, "run.warmup_intervals": 1}, schemes=MRT))
    data, found = datasets(log), log.summary()["schemes"]["mrt"]
    relative = data["schemes/mrt/leakage"] / data["gain"].repeat(3, axis=1) / 10**0.7
    expected = relative[:, 3:][~data["schemes/mrt/selected"][:, 3:]].mean()
    assert found["relative_leakage"] == pytest.approx(expected, rel=1e-12)
    assert found["relative_leakage_db"] == pytest.approx(10 * np.log10(expected))
    assert found["relative_leakage_db_ci95"] == pytest.approx(
        10 * np.log10(found["relative_leakage_ci95"])
    )


def test_mrt_scores_one(run):
    """600 intervals of three idle users. Each value has a mean of 1 and a variance below 1."""
    found = run(small(CELL | {"run.intervals": 120}, schemes=MRT)).summary()["schemes"]["mrt"]
    assert found["relative_leakage"] == pytest.approx(1, abs=4 / np.sqrt(1800))


def test_watts_are_shown_in_dbm_and_with_path_loss_have_no_interval(run, capsys):
    summary = run(small(CELL)).summary()
    found = summary["schemes"]["mrt"]
    assert found["leakage_per_user_ci95"] is found["leakage_total_ci95"] is None
    assert summary["differences"]["mrt"]["leakage_per_user_ci95"] is None
    print_summary(summary, all_notes=True)
    out = capsys.readouterr().out
    assert f"{10 * np.log10(1000 * found['leakage_per_user']):.1f} " in out
    assert "±?" not in out and "its interval would not hold" in " ".join(out.split())
    assert out.index("(dB)") < out.index("(dBm)") and "nearest user" in out
    assert run(small({"run.drops": 5})).summary()["schemes"]["mrt"]["leakage_per_user_ci95"]


def test_precision_never_stops_on_a_withheld_interval(run):
    changes = CELL | {"run.precision": 0.99, "run.max_drops": 40, "run.intervals": 2}
    with pytest.warns(simulator.ScenarioWarning) as caught:
        log = run(small(changes | {"run.precision_figure": "leakage_per_user"}, schemes=MRT))
    assert log.scenario["run"]["drops"] == 40 and "cannot stop" in str(caught[0].message)
    log = run(small(changes | {"run.precision_figure": "relative_leakage"}, schemes=MRT))
    assert log.scenario["run"]["drops"] == 8


def test_leakage_more_than_5_percent_over_the_budget_is_told_with_its_overrun(run):
    quiet = {"quiet": {"type": "low_leakage", "select": 2, "leakage_budget": 0.05}}
    changes = {"run.drops": 4, "run.intervals": 20}
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        log = run(small(changes, schemes=quiet))
    kept = log.summary()["schemes"]["quiet"]["relative_leakage"]
    with h5py.File(log.path, "r+") as file:
        file["schemes/quiet/leakage"][...] *= 0.05 * 1.04 / kept
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warn_of_overruns(log)
    with h5py.File(log.path, "r+") as file:
        file["schemes/quiet/leakage"][...] *= 1.3 / 1.04
    with pytest.warns(simulator.ScenarioWarning, match="1.30 times schemes.quiet.leakage_budget"):
        warn_of_overruns(log)


def test_run_and_the_command_line_give_that_warning(run, cli, monkeypatch):
    monkeypatch.setattr("simulator.analysis.overruns._TOLERATED", 0)
    monkeypatch.setattr("simulator.analysis.overruns._GROSS", 0)
    with pytest.warns(simulator.ScenarioWarning, match="worst of 2 points"):
        run(small(schemes={"q": {"type": "low_leakage", "select": 2}}, sweep={"seed": [1, 2]}))
    code, _, error = cli("cell.toml", "--quiet", "--set", "schemes.mrt.type=low_leakage")
    assert code == 0 and "Warning: " in error and "times schemes.mrt.leakage_budget" in error
