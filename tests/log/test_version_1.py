"""A stored log and scenario of format version 1, which every later release must open."""

import json
import shutil

import numpy as np
import pytest

import simulator
from tests.log.stored import assert_same_before_the_link
from tests.support import ROOT, datasets

STORED = ROOT / "tests/fixtures/version_1"


def test_the_stored_log_opens_whole_and_keeps_its_figures():
    log = simulator.open_log(STORED / "log.h5")
    summary = log.summary()
    found, data = summary["schemes"], log.to_xarray()
    for name, figures in json.loads((STORED / "summary.json").read_text())["schemes"].items():
        for key, value in figures.items():
            if key.endswith("_ci95") and key[:-5] in summary["confidence"]["withheld"][name]:
                value = None
            now, then = np.array(found[name][key], float), np.array(value, float)
            np.testing.assert_allclose(now, then, rtol=1e-9, err_msg=key)
    for path, values in datasets(log).items():
        if values.ndim > 1:
            *group, name = path.split("/")
            array = data[name].sel(scheme=group[1]) if group else data[name]
            np.testing.assert_array_equal(array, values, path)


@pytest.mark.parametrize("words", ["report", "plot --format png", "export -o a.mat", "verify"])
def test_every_command_reads_the_stored_log(cli, words):
    command, *options = words.split()
    assert cli(command, shutil.copy(STORED / "log.h5", "old.h5"), *options)[0] == 0


def test_the_stored_scenario_still_gives_the_stored_numbers(run):
    """The NR link has been corrected since, and so has all that its bits feed back into. The radio
    stays, and so do the first slots' beams."""
    stored = simulator.open_log(STORED / "log.h5")
    textbook = {"schemes.zf.robust": False}  # an old log's own scenario says so by itself
    for scenario, overrides in ((STORED / "scenario.toml", textbook), (stored.scenario, {})):
        again = datasets(run(scenario, overrides=overrides))
        assert_same_before_the_link(again, datasets(stored))


def test_a_log_from_before_the_robust_key_has_the_textbook_precoders():
    assert "robust" not in (STORED / "scenario.toml").read_text("utf-8")
    assert simulator.open_log(STORED / "log.h5").scenario["schemes"]["zf"]["robust"] is False
