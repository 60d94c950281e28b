"""The engine's logs and summaries against the reference simulator."""

import numpy as np
import pytest

from tests.reference.keys import Keys
from tests.reference.scenarios import random_scenario, scheme_table
from tests.reference.simulate import check_log
from tests.reference.summary import metrics
from tests.support import datasets

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def check(scenario, log):
    data, summary, keys = datasets(log), log.summary(), Keys(scenario)
    check_log(scenario, data)
    assert summary["status"] == "complete"
    assert summary["slots"] == keys["run.drops"] * len(keys.starts)
    for name, found in summary["schemes"].items():
        expected = metrics(keys, name, data)
        assert expected.keys() == {key for key in found if not key.endswith("_ci95")}
        for key, value in expected.items():
            pair = np.array(found[key], float), np.array(value, float)
            floor = 1e-12 if key.endswith("_s") else 0
            np.testing.assert_allclose(*pair, rtol=1e-7, atol=floor, err_msg=f"{name}: {key}")


@pytest.mark.parametrize("seed", range(60))
def test_a_random_scenario_gives_the_references_numbers(run, tmp_path, seed):
    scenario = random_scenario(seed, tmp_path)
    check(scenario, run(scenario))


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("drops", "intervals"), [(40, 1), (2, 150)])
def test_every_drop_and_slot_is_filled(run, workers, drops, intervals):
    """Many short drops share a job, and a long one is cut into blocks."""
    scenario = {
        "seed": 3,
        "run": {"drops": drops, "intervals": intervals},
        "base_station": {"antennas": 4},
        "users": {"count": 3},
        "frame": {"downlink_slots": 2},
        "log": {"arrays": True},
        "schemes": {
            "batched": scheme_table("mrt", 2, selection="round_robin"),
            "stepped": scheme_table("rzf", 2, selection="strongest", fairness="proportional"),
        },
    }
    check(scenario, run(scenario, workers=workers))
