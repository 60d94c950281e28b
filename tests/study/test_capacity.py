"""The memory estimate, against the bytes that an interval really allocates, and the disk check."""

import shutil
import subprocess
import sys
import tracemalloc
from pathlib import Path

import psutil
import pytest
import tomli_w

from simulator import InputError
from simulator.log.layout import size_in_bytes
from simulator.radio.channels.clustered.sampling import sampling
from simulator.radio.training.prediction.autoregressive import _aliases
from simulator.study.capacity import check_disk, check_memory, workers_that_fit, working_memory
from simulator.study.plan import make_plan
from tests.support import ROOT, make_drop, small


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
    assert_near_the_peak(cell)


def test_the_estimate_grows_with_the_streams():
    schemes = {"only": {"type": "low_leakage", "select": 2}}
    assert_near_the_peak(small({"users.count": 60, "users.antennas": 8}, schemes=schemes))


@pytest.mark.parametrize(
    "changes",
    [
        {"carrier.subbands": 16},
        {"network.sites": 19, "users.count": 57},
        {"channel.model": "local_scattering", "pilots.estimator": "mmse"},
        {"channel.doppler_hz": 50, "frame.downlink_slots": 60},
        {"log.arrays": True, "frame.downlink_slots": 60},
        {"eavesdroppers.count": 600},
        {"users.antennas": 8},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_the_estimate_grows_with_each_size(changes):
    changes = {"base_station.antennas": 64, "users.count": 40} | changes
    assert_near_the_peak(small(changes, schemes={"only": {"type": "mrt", "select": 2}}))


@pytest.mark.parametrize(
    "changes",
    [
        {"users.count": 400},
        {"base_station.antennas": 64},
        {"log.arrays": True, "frame.downlink_slots": 20, "users.count": 60},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_the_estimate_holds_for_joint_transmission(changes):
    network = {"layout": "square", "sites": 25, "links_per_user": 6}
    schemes = {"only": {"type": "joint_transmission", "select": 4, "max_iterations": 2}}
    assert_near_the_peak(small({"users.count": 20} | changes, network=network, schemes=schemes))


CDL = {"channel.model": "cdl", "cell.path_loss": "umi", "users.count": 8}
SCATTERING = {"channel.model": "local_scattering", "base_station.antennas": 64, "users.count": 40}


@pytest.mark.parametrize(
    "changes",
    [
        {"base_station.antennas": 4096},
        {"carrier.subbands": 200, "base_station.antennas": 64},
        {"users.speed_kmh": [1, 2, 3, 4, 5, 6], "frame.downlink_slots": 200},
        {"users.speed_kmh": 90, "frame.downlink_slots": 300, "pilots.predictor": "autoregressive"},
        SCATTERING,
        SCATTERING | {"pilots.estimator": "mmse", "pilots.length": 10},
        CDL | {"base_station.antennas": 4096},
        CDL | {"users.speed_kmh": 120, "frame.downlink_slots": 200},
        CDL | {"users.speed_kmh": 1, "frame.downlink_slots": 1000},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_the_estimate_is_within_a_factor_of_two_with_the_set_up(changes):
    cell = small(changes, schemes={"only": {"type": "mrt", "select": 2}})
    make_drop(cell).advance(1)  # loads the compiled code
    sampling.cache_clear()
    _aliases.cache_clear()
    tracemalloc.start()
    (drop := make_drop(cell)).advance(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak / 2 < sum(working_memory(drop.scenario).values()) < 2 * peak


@pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v")
def test_a_long_interval_of_fast_users_is_refused_under_a_cap_that_it_would_break(tmp_path):
    changes = CDL | {"users.count": 16, "users.speed_kmh": 120, "frame.downlink_slots": 8000}
    network = {"layout": "square", "sites": 4}
    (tmp_path / "long.toml").write_text(tomli_w.dumps(small(changes, network=network)))
    command = [sys.executable, "-m", "simulator", tmp_path / "long.toml", "-o", tmp_path / "a.h5"]
    capped = ["sh", "-c", 'ulimit -v 1500000; OMP_NUM_THREADS=1 exec "$@"', "sh", *command]
    done = subprocess.run(capped, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 2 and "frame.downlink_slots = 8000" in done.stderr


def assert_near_the_peak(cell):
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


def test_the_room_of_a_log_that_is_continued_counts_as_free(run, monkeypatch):
    scenario = small({"log.arrays": True, "base_station.antennas": 256})
    path, (point,) = run(scenario).path, make_plan(scenario).points
    disk = shutil.disk_usage(".")._replace(free=path.stat().st_size // 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    check_disk([(point.scenario, point.inputs, path)], path)
    with pytest.raises(InputError, match=r"or log\.arrays"):
        run(scenario)


def test_workers_are_as_many_as_the_free_memory_holds_of_the_largest_point(monkeypatch):
    """A worker's libraries take less than 1 GB."""
    points = make_plan(small(sweep={"base_station.antennas": [8, 64]})).points
    memory = psutil.virtual_memory()._replace(available=35 * 10**9)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: memory)
    monkeypatch.setattr("simulator.study.capacity.memory_limit", lambda: 10**12)
    monkeypatch.setattr(
        "simulator.study.capacity.working_memory",
        lambda scenario: dict.fromkeys("ab", scenario.base_station.antennas * 75 * 10**6),
    )
    assert workers_that_fit(point.scenario for point in points) == 3


def test_a_sweep_far_beyond_the_disk_is_refused_after_a_few_of_its_points(cli, run, monkeypatch):
    sweep = {"seed": {"from": 1, "to": 100_000, "step": 1}}
    scenario = small({"run.intervals": 10**6}, sweep=sweep)
    (one,) = make_plan(scenario, {"seed": 1}).points
    disk = shutil.disk_usage(".")._replace(free=int(2.5 * size_in_bytes(one.scenario)))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    with pytest.raises(InputError, match="100,000 points, and the first 3 alone"):
        run(scenario)
    Path("many.toml").write_text(tomli_w.dumps(scenario))
    code, _, error = cli("many.toml")
    assert code == 2 and error.startswith("Checking the sweep's 100,000 points.")
    assert "the first 3 alone" in error and not Path("outputs").exists()


@pytest.mark.parametrize("output", [[], ["-o", "named"]])
def test_a_sweep_that_fills_its_disk_can_be_resumed(cli, monkeypatch, output):
    words = "cell.toml", "--quiet", "--set=sweep.seed=[1, 2, 3]", *output
    assert cli(*words)[0] == 0
    disk = shutil.disk_usage(".")._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: disk)
    assert cli(*words, "--resume")[0] == 0
