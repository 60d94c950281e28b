"""A network's memory estimate, against the bytes that it really allocates."""

import tracemalloc

import pytest

from simulator import InputError
from simulator.scenario.resolve import resolve
from simulator.study.capacity import check_memory, working_memory
from simulator.study.plan import make_plan
from tests.support import ROOT, make_drop, small

SCATTERING = {"channel.model": "local_scattering", "pilots.estimator": "mmse"}
MOVING = {"users.speed_kmh": 30}
CLUSTERED = {"channel.model": "tr38901", "cell.path_loss": "umi"}
NEIGHBOURS = {"coordination": "neighbours"}


def network(changes, table):
    keys = {"network.sites": 7, "base_station.antennas": 32, "frame.downlink_slots": 2} | changes
    return small(keys, users={"per_cell": 10}, schemes={"only": table | {"select": 2}})


@pytest.mark.parametrize(
    ("changes", "table"),
    [
        ({"network.sites": 19}, {"type": "mrt"}),
        ({"base_station.antennas": 2, "users.per_cell": 100} | MOVING, {"type": "mrt"}),
        (MOVING | {"frame.downlink_slots": 100}, {"type": "mrt"}),
        ({"log.arrays": True, "frame.downlink_slots": 20}, {"type": "mrt"}),
        ({"carrier.subbands": 8, "pilots.estimator": "mmse"}, {"type": "slnr"} | NEIGHBOURS),
        ({"carrier.subbands": 4} | MOVING, {"type": "rzf"}),
        (SCATTERING, {"type": "slnr"} | NEIGHBOURS),
        (SCATTERING | MOVING, {"type": "slnr"} | NEIGHBOURS),
        (SCATTERING | {"pilots.estimator": "ls"}, {"type": "low_leakage"}),
        ({"base_station.antennas": 256, "users.per_cell": 2}, {"type": "slnr"} | NEIGHBOURS),
        (CLUSTERED, {"type": "rzf"}),
        (CLUSTERED | MOVING | {"carrier.subbands": 12}, {"type": "rzf"}),
        (CLUSTERED | MOVING | {"pilots.estimator": "mmse"}, {"type": "slnr"} | NEIGHBOURS),
        ({"pilots.estimator": "mmse"}, {"type": "group_lasso"} | NEIGHBOURS),
    ],
)
def test_the_estimate_is_near_the_peak(changes, table):
    make_drop(network(changes | {"network.sites": 1}, table)).advance(1)  # loads the compiled code
    tracemalloc.start()
    drop = make_drop(network(changes, table))
    for _ in range(2):
        drop.advance(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.9 * peak < sum(working_memory(drop.scenario).values()) < 3 * peak


def test_the_books_example_fits_a_small_machine():
    check_memory(make_plan(ROOT / "scenarios/book_example.toml").points[0].scenario, 1200 * 10**6)


def test_a_huge_network_is_refused_with_the_keys_to_lower():
    huge = {"network.layout": "square", "network.sites": 1024, "base_station.antennas": 1024}
    keys = "local_scattering.* base_station.antennas = 1024, users.per_cell = 10 and network.sites"
    with pytest.raises(InputError, match=f"{keys} = 1024 would take about .* TB .* Lower"):
        make_plan(network(huge | SCATTERING, {"type": "mrt"}))


def test_a_refusal_names_the_sub_bands():
    with pytest.raises(InputError, match=r"network.sites = 7 and carrier.subbands = 50"):
        check_memory(resolve(network({"carrier.subbands": 50}, {"type": "mrt"})), 10**7)
