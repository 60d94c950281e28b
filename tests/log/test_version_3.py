"""A stored log and scenario of format version 3, which every later release must open."""

import json

import h5py
import numpy as np
import pytest

import simulator
from tests.support import ROOT, datasets, small

STORED = ROOT / "tests/fixtures/version_3"
KEYS = ("sum_rate", "average_throughput", "relative_leakage", "delivered_bps", "mean_streams")


def test_the_stored_log_opens_whole_and_keeps_its_metrics():
    log = simulator.open_log(STORED / "log.h5")
    found = log.summary()["schemes"]
    for name, metrics in json.loads((STORED / "summary.json").read_text())["schemes"].items():
        for key in KEYS:
            np.testing.assert_allclose(found[name][key], metrics[key], rtol=1e-9, err_msg=key)
    data = log.to_xarray()
    assert data["channel"].dims[2:] == ("subband", "cell", "antenna", "user", "user_antenna")
    assert data["precoder"].dims[3:] == ("subband", "antenna", "user", "stream")
    for path, values in datasets(log).items():
        if values.ndim > 1:
            *group, name = path.split("/")
            array = data[name].sel(scheme=group[1]) if group else data[name]
            np.testing.assert_array_equal(array, values, path)


def test_the_stored_scenario_still_gives_the_stored_numbers(run):
    stored = simulator.open_log(STORED / "log.h5")
    for scenario in (STORED / "scenario.toml", stored.scenario):
        again = datasets(run(scenario))
        for path, values in datasets(stored).items():
            pair = np.array([again[path], values]) * 1.0
            if path.endswith("precoder"):  # the phase of a singular vector is LAPACK's choice
                pair = np.abs(pair)
            tolerance = 1e-6 * np.abs(pair).max(initial=0)
            np.testing.assert_allclose(*pair, atol=tolerance, err_msg=path)


@pytest.mark.parametrize(
    "words",
    [
        "summary --per-user --sort streams",
        "report -o a.html",
        "export -o a.mat",
        "export -o a.csv",
        "export --per-user -o a.csv",
        "export --figures -o tables",
        "verify --slots 2 --symbols 2000",
    ],
)
def test_the_commands_read_the_stored_log(cli, words):
    command, *options = words.split()
    code, _, error = cli(command, STORED / "log.h5", *options)
    assert code == 0, error


def test_the_stored_log_of_joint_transmission_opens_whole_and_runs_again(run, cli):
    log = simulator.open_log(STORED / "joint.h5")
    found = log.summary()["schemes"]
    for name, metrics in json.loads((STORED / "joint.json").read_text()).items():
        assert {key: found[name][key] for key in metrics} == pytest.approx(metrics, rel=1e-9)
    stored = datasets(log)
    data = log.to_xarray().sel(scheme="lasso")
    for name in ("precoder", "masts", "mast_served", "busy"):
        np.testing.assert_array_equal(data[name], stored[f"schemes/lasso/{name}"])
    assert cli("verify", log.path, "--slots", 2, "--symbols", 2000)[0] == 0
    again = datasets(run(STORED / "joint.toml"))
    for path, values in stored.items():
        pair = np.array([again[path], values]) * 1.0
        np.testing.assert_allclose(*pair, atol=1e-5 * np.abs(pair).max(), err_msg=path)


@pytest.mark.parametrize(("antennas", "version"), [(1, 1), (2, 3)])
def test_only_several_antennas_make_a_log_version_3(run, antennas, version):
    with h5py.File(run(small({"users.antennas": antennas})).path) as file:
        assert file.attrs["format_version"] == version
        assert ("streams" in file["schemes/mrt"]) == (antennas > 1)
