"""The memory estimate, against the bytes that an interval really allocates, and the disk check."""

import shutil
import tracemalloc

import pytest

from simulator import InputError
from simulator.log.layout import size_in_bytes
from simulator.study.capacity import check_memory, working_memory
from simulator.study.plan import make_plan
from tests.support import make_drop, small


def test_many_users_with_matched_beams_fit_a_small_machine():
    cell = small({"users.count": 16384}, schemes={"mrt": {"type": "mrt", "select": 4}})
    check_memory(make_plan(cell).points[0].scenario, 200 * 10**6)


@pytest.mark.parametrize(
    "table",
    [
        {"type": "mrt"},
        {"type": "rzf", "selection": "greedy"},
        {"type": "group_l0"},
        {"type": "group_lasso"},
        {"type": "group_lasso", "fairness": "proportional"},
        {"type": "group_lasso", "solver": "amp"},
        {"type": "low_leakage"},
    ],
    ids=lambda table: "-".join(table.values()),
)
def test_the_estimate_is_near_the_peak(table):
    schemes = {"only": table | {"select": 2}}
    cell = small({"users.count": 500, "frame.downlink_slots": 1}, schemes=schemes)
    make_drop(cell).advance(1)  # loads the compiled code
    drop = make_drop(cell)
    tracemalloc.start()
    drop.advance(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.8 * peak < sum(working_memory(drop.scenario).values()) < 6 * peak


@pytest.mark.parametrize("intervals", [[40, 2], [2, 40]])
def test_a_sweep_with_packets_needs_room_for_a_copy_of_its_largest_log(run, monkeypatch, intervals):
    scenario = small({"traffic.model": "poisson"}, sweep={"run.intervals": intervals})
    sizes = [
        size_in_bytes(point.scenario, point.inputs.packets_per_drop(point.scenario))
        for point in make_plan(scenario).points
    ]
    disk, needed = shutil.disk_usage("."), sum(sizes) + max(sizes)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk._replace(free=needed - 1))
    with pytest.raises(InputError, match="its disk has"):
        run(scenario)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk._replace(free=needed))
    assert run(scenario).status == "complete"
