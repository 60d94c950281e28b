"""SNR and ranges in a scenario, and the cures for what people write in their place."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.scenario.schema import json_schema
from simulator.study.plan import make_plan
from simulator.study.units import PLAUSIBLE
from tests.support import datasets, small


def test_snr_is_power_over_noise(run):
    """MRT to one user has the SINR P‖h‖²/σ²."""
    changes = {"users.snr_db": 17, "base_station.power": 4, "log.arrays": True, "users.count": 1}
    log = run(small(changes, schemes={"mrt": {"type": "mrt", "select": 1}}))
    data = datasets(log)
    expected = 10**1.7 * np.sum(abs(data["channel"]) ** 2, axis=-2)
    np.testing.assert_allclose(data["schemes/mrt/sinr"], expected, rtol=1e-5)
    assert make_plan(log.scenario).points[0].scenario.users.snr_db == 17


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ({"from": -10, "to": 30, "step": 10}, [-10, 0, 10, 20, 30]),
        ({"from": 0, "to": 0.3, "step": 0.1}, [0.0, 0.1, 0.2, 0.3]),
        ({"from": 9, "to": 0, "step": -4}, [9, 5, 1]),
        ({"from": -1, "to": 2, "count": 4}, [-1, 0, 1, 2]),
        ({"from": 4, "to": 32, "count": 4, "log": True}, [4, 8, 16, 32]),
        ({"from": 0.001, "to": 1, "count": 4, "log": True}, [0.001, 0.01, 0.1, 1.0]),
    ],
)
def test_a_range_gives_the_values_that_one_would_type(given, values):
    plan = make_plan(small(sweep={"users": {"snr_db": given, "count": [6]}}))
    assert repr([point.swept["users.snr_db"] for point in plan.points]) == repr(values)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"from": 0, "to": 9}, "step is missing"),
        ({"to": 9, "step": 1}, "from is missing"),
        ({"from": 0, "to": 9, "step": 0}, "never leads"),
        ({"from": 0, "to": 9, "step": -1}, "never leads"),
        ({"from": 0, "to": 9, "step": 1e-9}, "limit"),
        ({"from": 0, "to": 9, "step": 1, "count": 3}, "both given"),
        ({"from": 0, "to": 9, "count": 3, "log": True}, "above 0"),
        ({"start": 0, "stop": 9, "step": 3}, "Write { from"),
    ],
)
def test_a_bad_range_is_refused(given, words):
    with pytest.raises(InputError, match=f'sweep."users.snr_db".*{words}'):
        make_plan(small(sweep={"users.snr_db": given}))


def test_set_replaces_a_line_of_the_sweep():
    plan = make_plan(small(sweep={"users.snr_db": [1, 2, 3]}), {"sweep.users.snr_db": [7, 8]})
    assert [point.scenario.users.snr_db for point in plan.points] == [7, 8]


@pytest.mark.parametrize(
    ("typed", "points"), [("-10:5:30", 9), ("[0 5 10]", 3), ("[0:2]", 3), ('"0:10:20"', 3)]
)
def test_the_cure_for_a_matlab_sweep_works(cli, typed, points):
    head = Path("cell.toml").read_text() + '[sweep]\n"users.snr_db" = '
    Path("cell.toml").write_text(head + typed)
    code, _, error = cli("check", "cell.toml")
    assert code == 2
    Path("cell.toml").write_text(head + re.search(r"Write (.*)\.$", error)[1])
    assert len(make_plan("cell.toml").points) == points


@pytest.mark.parametrize(
    "typed",
    [
        "base_station.antennas=[8,16]",
        "base_station.antennas=8,16",
        "users.snr_db=[0,10]",
        "users.snr_db=0:10:10",
        "schemes.*.select=[1,2]",
        'pilots.estimator=["ls","mmse"]',
    ],
)
def test_the_cure_for_a_list_in_set_works(cli, typed):
    code, _, error = cli("check", "cell.toml", "--set", typed)
    assert code == 2
    cure = shlex.split(re.search(r"--set '.*'", error)[0])
    code, out, _ = cli("check", "cell.toml", *cure)
    assert code == 0 and "2 points" in out


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("cell.toml --set M=8", "Did you mean base_station.antennas?"),
        ("cell.toml --set users.K=8", "Did you mean users.count?"),
        ("cell.toml --set radius_m=80", "Did you mean cell.radius_m?"),
        ("cell.toml --set select=2", "Did you mean schemes.*.select?"),
        ("cell.toml --set 'sweep.seed=[0 5]'", "Write [0, 5]."),
        ("cell.toml --set carrier.frequency_ghz=3.5e9", "Give it in GHz"),
        ("cell.toml --set carrier.bandwidth_mhz=20e6", "Give it in MHz"),
        ("cell.toml --set users.snr_db=3 --set users.noise_variance=1", "both given"),
        ("cell.toml --set users.snr_db=3 --set cell.radius_m=99", "base_station.power_dbm"),
        ("sumary log.h5", "Did you mean summary?"),
        ("cell", "Did you mean cell.toml?"),
        ("dense_cell", "`lasso-mimo examples dense_cell`"),
        ("check frontier.toml", "`lasso-mimo examples frontier`"),
    ],
)
def test_a_mistake_gets_its_cure(cli, command, words):
    code, _, error = cli(*shlex.split(command))
    assert code == 2 and words in error
    assert not Path("outputs").exists()


@pytest.mark.parametrize(("command", "words"), [("help", "COMMAND"), ("help plot", "--format")])
def test_help_is_a_word_too(cli, capsys, command, words):
    with pytest.raises(SystemExit) as stop:
        cli(*command.split())
    assert stop.value.code == 0 and words in capsys.readouterr().out


@pytest.mark.parametrize(
    "changes",
    [
        {"carrier.frequency_ghz": 3500},
        {"frame.slot_ms": 0.0005},
        {"users.gain_db": [100] * 6},
        {"users.noise_dbm": -174},
        {"pilots.power_dbm": 200},
        {"cell.loss_at_1m_db": 128.1},
        {"channel.angular_spread_deg": 0.17, "channel.model": "local_scattering"},
        {"traffic.leave_s": 200, "traffic.model": "poisson"},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_doubtful_unit_is_accepted_with_a_warning(changes):
    key = next(iter(changes))
    assert re.search(rf"{key} = \S+ is implausible.* Give ", make_plan(small(changes)).warnings[0])


def test_every_key_with_a_unit_has_a_plausible_range():
    tables = json.loads(json_schema())["$defs"].values()
    unit = r".*_([gm]?hz|[mn]?s|m|kmh|mbps|dbm?|deg|bits|wavelengths)"
    keys = {key for t in tables for key in t.get("properties", ()) if re.fullmatch(unit, key)}
    within_the_cell = {"positions_m", "centre_m"}
    plausible_wherever_valid = {
        *("calibration_amplitude_db", "calibration_phase_deg"),
        *("outer_loop_step_db", "handover_db"),
    }
    assert keys - within_the_cell - plausible_wherever_valid == PLAUSIBLE.keys()
