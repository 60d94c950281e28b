"""The log as other programs see it."""

import tomllib
import tracemalloc

import h5py
import pytest
import xarray

from simulator.log.layout import size_in_bytes
from simulator.study.plan import make_plan
from tests.support import assert_same_data, small


def test_xarray_reads_named_dimensions_and_units(run):
    log = run(small({"log.arrays": True, "run.drops": 2}))
    with xarray.open_datatree(log.path, engine="h5netcdf") as tree:
        assert (tree.attrs["format_version"], tree.attrs["status"]) == (1, "complete")
        assert dict(tree["schemes/mrt/rate"].sizes) == {"drop": 2, "slot": 18, "user": 6}
        assert tree["schemes/mrt/precoder"].dims == ("drop", "slot", "antenna", "user")
        assert tree["estimate"].dims == ("drop", "interval", "antenna", "user")
        assert tree["channel"].values.dtype == complex
        for node in tree.subtree:
            assert all("units" in variable.attrs for variable in node.variables.values())


@pytest.mark.parametrize(
    "tables", [{}, {"cell": {}, "pilots": {"power_dbm": 3, "estimator": "ls"}}]
)
def test_the_logged_scenario_gives_the_same_numbers(run, tables):
    log = run(small(**tables))
    with h5py.File(log.path) as file:
        assert file.attrs["status"] == "complete"
        assert_same_data(log, run(tomllib.loads(file.attrs["scenario"])))


def test_the_predicted_size_is_the_files(run):
    scenario = small({"run.intervals": 500, "log.arrays": True})
    predicted = size_in_bytes(make_plan(scenario).points[0].scenario)
    assert run(scenario).path.stat().st_size == pytest.approx(predicted, rel=0.02)


def test_a_run_holds_far_less_than_its_log(run):
    scenario = small({"base_station.antennas": 64, "users.count": 32, "log.arrays": True})
    run(scenario)
    tracemalloc.start()
    log = run(scenario, overrides={"run.intervals": 500})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < log.path.stat().st_size / 4


def test_packets_that_are_copied_in_many_pieces_are_all_kept(run, monkeypatch):
    traffic = {"model": "poisson", "packets_per_s": 1000, "packet_bits": 100}
    scenario = small({"run.drops": 2}, traffic=traffic)
    whole = run(scenario)
    monkeypatch.setattr("simulator.log.reader._PIECE_BYTES", 8 * 16)
    pieces = run(scenario)
    with h5py.File(pieces.path) as file:
        delivered = file["schemes/mrt/delivered_bits"][:].sum() // 100
        assert (file["schemes/mrt/packets/delay"][:] > 0).sum() == delivered > 5 * 16
    assert_same_data(whole, pieces)
