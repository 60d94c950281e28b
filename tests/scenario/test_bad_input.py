"""Bad input gives one message and exit 2, before anything is written."""

from pathlib import Path

import pytest

from simulator.errors import InputError
from simulator.inputs.traces.reader import read_trace
from simulator.study.capacity import check_memory
from simulator.study.plan import make_plan
from tests.support import small


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (
            "base_station.antenas=4",
            "base_station.antenas is not a known key. Did you mean antennas?",
        ),
        ("pilot.length=4", "Did you mean pilots?"),
        ("schemes.lasso.etta=4", "schemes.lasso.etta is not a known key. Did you mean eta?"),
        ("schemes.laso.eta=4", "Did you mean lasso?"),
        ("schemes.lasso.type=group_laso", "Did you mean group_lasso?"),
        ("schemes.new.type=mrt", "schemes.new.select is missing"),
        ("users.count=many", 'users.count = "many". It must be a whole number'),
        ("users.count=true", "users.count = true"),
        ("users.count=6.5", "users.count = 6.5"),
        ("users=3", "users = 3. It must be a table"),
        ("base_station.power=-1", "base_station.power = -1. It must be above 0"),
        ("base_station.power=nan", "base_station.power = nan. It must be a finite number"),
        ("users.gain_db=[0,0,inf,0,0,0]", "users.gain_db[2] = inf"),
        ("users.gain_db=[0,0]", "users.gain_db has 2 entries, but users.count is 6"),
        ("schemes.lasso.select=80", "select = 80, but users.count is 6. Select at most 6 users."),
        ("pilots.estimator=best", "'mmse'"),
        ("pilots.power=1 pilots.power_dbm=3", "both given"),
        ("cell.radius_m=50 users.gain_db=3", "users.gain_db is given, but [cell]"),
        ("channel.model=file channel.path=absent.npy", "absent.npy"),
        ("channel.path=h.npy", "channel.path has no effect"),
        ("schemes.mrt.fairness=proportional", "has no effect"),
        ("sweep.users.count=[6,2]", "users.count = 2: schemes.lasso.select = 3"),
        ("users.speed_kmh=3 channel.doppler_hz=5", "users.speed_kmh sets the Doppler"),
        ("cell.path_loss=umi cell.path_loss_exponent=3", "has no effect"),
        ("cell.positions_m=[[20,0]]", "has 1 entries, but users.count is 6"),
        ("cell.positions_m=[[20,0,1]]", "at most 2 entries"),
        ("cell.positions_m=[[20,0],[900,0]]", "positions_m[1] is 900 m from the mast"),
        ("base_station.rows=2", "rows"),
        ("sweep.seed=3", "must be a list"),
    ],
)
def test_a_bad_key_is_named_with_its_cure(cli, assignments, words):
    code, out, error = cli("cell.toml", *(f"--set={each}" for each in assignments.split()))
    assert (code, out) == (2, "")
    assert error.startswith("cell.toml: ") and words in error
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [(None, "no such"), ("seed = \n", "line 1"), ("", "base_station.antennas is missing")],
)
def test_a_bad_file_is_named(cli, text, words):
    if text is not None:
        Path("bad.toml").write_text(text)
    code, _, error = cli("bad.toml")
    assert code == 2 and error.startswith("bad.toml: ") and words in error


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        ("users.gain_db=-100", "median downlink SNR is -90 dB"),
        ("pilots.estimator=ls pilots.length=2", "schemes.lasso may choose between them"),
        ("link.model=nr carrier.bandwidth_mhz=0.02", "a slot has 10 symbols"),
        ("users.noise_dbm=-94", "median downlink SNR is 124 dB"),
        ("pilots.estimator=ls pilots.power=1e-6", "median pilot SNR is -42 dB"),
        ("cell.path_loss=umi cell.min_distance_m=2", "cell.min_distance_m = 2 is outside 10 to"),
        ("cell.path_loss=uma carrier.frequency_ghz=0.3", "frequency_ghz = 0.3 is outside 0.5 to"),
    ],
)
def test_doubtful_input_runs_with_a_warning(cli, assignments, words):
    code, _, error = cli("cell.toml", "--quiet", *(f"--set={each}" for each in assignments.split()))
    assert code == 0 and error.startswith("Warning: cell.toml: ") and words in error


def test_check_prints_the_link_budget_and_the_coherence_time(cli):
    out = cli("check", "cell.toml", "--set=channel.doppler_hz=100", "--set=users.gain_db=-3")[1]
    for words in ("7.0 to 7.0 dB", "14.8 to 14.8 dB", "overhead 25%", "4.23 ms", "0.47 times"):
        assert words in out


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("#'=1", "not a dotted key"),
        ("users..count=1", "not a dotted key"),
        ("seed=1\nusers.count=4", "its own --set"),
        ("sweep.pilots.estimator=[ls,mmse]", "put text in quotes"),
        ("base_station.power=0,5", "decimal point"),
    ],
)
def test_a_malformed_assignment_gets_its_cure(cli, assignment, words):
    code, _, error = cli("check", "cell.toml", f"--set={assignment}")
    assert code == 2 and words in error


def test_a_sweep_never_overwrites_what_was_set():
    with pytest.raises(InputError, match=r"schemes\.mrt\.select cannot be set"):
        make_plan(small(sweep={"schemes.*.select": [1, 2]}), {"schemes.mrt.select": 4})
    plan = make_plan(small(sweep={"schemes.mrt.select": [1, 2]}), {"schemes.*.select": 4})
    assert [point.scenario.schemes["mrt"].select for point in plan.points] == [4]
    plan = make_plan(small(sweep={"schemes.mrt.select": [1, 2]}), {"schemes.fair.select": 4})
    assert [point.scenario.schemes["mrt"].select for point in plan.points] == [1, 2]


@pytest.mark.parametrize("cell", ["#N/A", "#DIV/0!", "#NAME?", "#Ref!", "#NV", "#####"])
def test_a_spreadsheet_error_in_a_trace_is_no_comment(tmp_path, cell):
    path = tmp_path / "t.csv"
    path.write_text(f"time_s,user,bits\n#####\n# a, b\n#0.1,0,8\n0.2,0,8\n{cell},0,8\n")
    with pytest.raises(InputError, match="line 6: time_s"):
        read_trace(path, [0])


def test_packets_count_in_the_memory_estimate():
    (point,) = make_plan(small({"traffic.model": "poisson", "traffic.packets_per_s": 1e7})).points
    with pytest.raises(InputError, match=r"traffic\.packets_per_s"):
        check_memory(point.scenario, 20 * 10**6)


def test_the_coherence_time_is_the_fastest_users(cli):
    out = cli("check", "cell.toml", "--set=channel.doppler_hz=[0,10,100,10,0,0]")[1]
    assert "4.23 ms" in out and "0.47 times" in out
