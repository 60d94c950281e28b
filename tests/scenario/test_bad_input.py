"""Bad input gives one message and exit 2, before anything is written."""

from pathlib import Path

import pytest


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
