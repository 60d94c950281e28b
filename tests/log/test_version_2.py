"""A stored log and scenario of format version 2, which every later release must open."""

import json

import numpy as np

import simulator
from tests.log.stored import assert_same_before_the_link
from tests.support import ROOT, datasets

STORED = ROOT / "tests/fixtures/version_2"


def test_the_stored_log_opens_whole_and_keeps_its_metrics():
    log = simulator.open_log(STORED / "log.h5")
    found, data = log.summary()["schemes"], log.to_xarray()
    for name, metrics in json.loads((STORED / "summary.json").read_text())["schemes"].items():
        for key in ("sum_rate", "average_throughput", "relative_leakage", "delivered_bps"):
            np.testing.assert_allclose(found[name][key], metrics[key], rtol=1e-9, err_msg=key)
    for path, values in datasets(log).items():
        if values.ndim > 1:
            *group, name = path.split("/")
            array = data[name].sel(scheme=group[1]) if group else data[name]
            np.testing.assert_array_equal(array, values, path)


def test_the_stored_scenario_still_gives_the_stored_numbers(run):
    """The NR link has been corrected since, and so has all that its bits feed back into. The radio
    stays, and so do the first slots' beams."""
    stored = simulator.open_log(STORED / "log.h5")
    for scenario in (STORED / "scenario.toml", stored.scenario):
        again = datasets(run(scenario))
        assert_same_before_the_link(again, datasets(stored))
