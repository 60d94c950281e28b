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
        assert found.pop("cpu_ms_per_slot") > 0  # no reference can give its value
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


@pytest.mark.parametrize("on_workers", [False, True])
@pytest.mark.parametrize(("drops", "intervals"), [(40, 1), (2, 150)])
def test_every_drop_and_slot_is_filled(run, two_workers, on_workers, drops, intervals):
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
    check(scenario, run(scenario, scheduler=two_workers if on_workers else None))


@pytest.mark.parametrize("link", ["shannon", "nr"])
def test_xr_frames_beside_other_traffic(run, link):
    fast = {"model": "xr", "rate_mbps": 4.0, "frames_per_s": 240, "deadline_ms": 4}
    files = {"model": "ftp", "files_per_s": 100, "file_bits": 20_000}
    groups = [{"users": [1, 3]} | fast, {"users": [4]} | files]
    scenario = {
        "seed": 3,
        "run": {"drops": 2, "intervals": 30, "warmup_intervals": 4},
        "base_station": {"antennas": 4},
        "users": {"count": 5},
        "carrier": {"bandwidth_mhz": 5.0},
        "frame": {"downlink_slots": 3},
        "traffic": {"model": "xr", "rate_mbps": 5.0, "groups": groups},
        "link": {"model": link},
        "log": {"arrays": True},
        "schemes": {"s": scheme_table("rzf", 2, selection="strongest", fairness="mlwdf")},
    }
    check(scenario, run(scenario))


@pytest.mark.parametrize("limit", [{"queue_limit_packets": 2}, {"queue_limit_bits": 27_000}])
def test_packets_deadlines_and_limits_that_are_met_exactly(run, tmp_path, limit):
    """Half of the packets arrive at a slot's very edge. The slot's length is a power of two."""
    rng, slot_s = np.random.default_rng(0), 2.0**-10
    times = (rng.integers(0, 160, 200) / 2 * slot_s).tolist()
    rows = [f"{time},{rng.integers(3)},9000" for time in times]
    (tmp_path / "t.csv").write_text("\n".join(["time_s,user,bits", *rows]), encoding="utf-8")
    traffic = {"model": "trace", "path": str(tmp_path / "t.csv"), "deadline_ms": 3000 * slot_s}
    scenario = {
        "seed": 3,
        "run": {"drops": 1, "intervals": 20},
        "base_station": {"antennas": 4},
        "users": {"count": 3},
        "carrier": {"bandwidth_mhz": 5.0},
        "frame": {"downlink_slots": 3, "slot_ms": 1000 * slot_s},
        "channel": {"doppler_hz": 60},
        "traffic": traffic | limit | {"join_s": 5 * slot_s, "leave_s": 70 * slot_s},
        "link": {"model": "nr", "harq_attempts": 1, "feedback_slots": 1, "bler_target": 0.4},
        "log": {"arrays": True},
        "schemes": {"s": scheme_table("rzf", 2, selection="strongest", fairness="mlwdf")},
    }
    check(scenario, run(scenario))
