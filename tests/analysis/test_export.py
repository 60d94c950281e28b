import re
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import simulator
from simulator.analysis.export.matlab import matlab_names
from tests.support import ROOT, datasets, small

NAMES = ["=1+1 <img src=x>", '[red]$a$, "null"],[', "波束"]
SCHEMES = {name: {"type": "mrt", "select": n} for n, name in enumerate(NAMES, 1)}
DONE = [6, 0, 2]


def read_csv(path):
    exact_by_default = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
    return pd.read_csv(path, **{} if exact_by_default else {"float_precision": "round_trip"})


@pytest.fixture
def log(run):
    changes = {"run.drops": 3, "run.warmup_intervals": 1, "traffic.model": "poisson"}
    log = run(small(changes | {"log.arrays": True}, schemes=SCHEMES))
    with h5py.File(log.path, "r+") as file:
        file["intervals_done"][:] = DONE
        file.attrs["status"] = "interrupted"
    return log


def test_csv_per_slot_reads_back_exactly(log, cli, monkeypatch):
    monkeypatch.setattr("simulator.analysis.export.slot_csv._PIECE_ROWS", 30)
    code, _, error = cli("export", log.path, "-o", "a.csv")
    assert code == 0 and "unfinished" in error
    table, data = read_csv("a.csv"), datasets(log)
    assert table["scheme"].unique().tolist() == ["'" + NAMES[0], *NAMES[1:]]
    written = [(d, s, k) for d, n in enumerate(DONE) for s in range(3 * n) for k in range(6)]
    for name, (_, rows) in zip(NAMES, table.groupby("scheme", sort=False), strict=True):
        np.testing.assert_array_equal(rows[["drop", "slot", "user"]], written)
        for column in ("selected", "power", "sinr", "rate", "leakage", "queue_bits"):
            expected = data[f"schemes/{name}/{column}"][tuple(np.transpose(written))]
            np.testing.assert_array_equal(rows[column], expected)
    np.testing.assert_array_equal(table["time_s"], data["time"][table["slot"]])
    np.testing.assert_array_equal(table["warmup"], table["slot"] < 3)
    cli("export", log.path, "-o", "b.csv", "--start", 0.004, "--users", 3, "--scheme", "波束")
    part = table.query("slot >= 6 and user == 3 and scheme == '波束'")
    pd.testing.assert_frame_equal(read_csv("b.csv"), part.reset_index(drop=True))


def test_csv_per_user_reads_back_as_the_user_table(log, cli):
    assert cli("export", log.path, "-o", "a.csv", "--per-user")[0] == 0
    ours, theirs = (t.drop(columns="scheme") for t in (read_csv("a.csv"), log.user_table()))
    pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_mat_reads_back_exactly(log, cli):
    assert cli("export", log.path, "-o", "a.mat")[0] == 0
    found, data = loadmat("a.mat", simplify_cells=True), datasets(log)
    for name, scheme in zip(NAMES, found["schemes"].values(), strict=True):
        assert scheme["name"] == name == scheme["name_utf8"].tobytes().decode()
        for key in ("rate", "selected", "queue_bits", "precoder"):
            for drop, count in enumerate(DONE):
                expected = data[f"schemes/{name}/{key}"][drop, : 3 * count]
                np.testing.assert_array_equal(scheme[key][drop, : 3 * count], expected)
                assert np.isnan(scheme[key][drop, 3 * count :]).all()
        drop, arrival, delay = (
            data[f"schemes/{name}/packets/{key}"] for key in ("drop", "arrival", "delay")
        )
        kept = arrival + delay < np.array(DONE)[drop] * 0.002 + 1e-4
        np.testing.assert_array_equal(scheme["packets"]["delay"], delay[kept])
    np.testing.assert_array_equal(found["time"], data["time"])
    assert found["status"] == "interrupted"
    assert found["warmup_slots"] == 3  # one interval


def test_matlab_names_are_valid_and_distinct():
    names = [*NAMES, "赋形", "a b", "a_b", "end", "_x", "y" * 70, "y" * 71]
    found = matlab_names(names)
    assert len(set(found.values())) == len(names) and (found["a_b"], found["end"]) == (
        "a_b",
        "xend",
    )
    assert all(re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", word) for word in found.values())


def test_a_sweep_is_exported_with_its_keys(cli):
    swept = {"users.count, link.model": [[4, "shannon"], [5, "nr"]]}
    sweep = simulator.run(small(schemes={"m": SCHEMES["波束"]}, sweep=swept), "s")
    assert cli("export", "s", "-o", "a.csv")[0] == cli("export", "s", "-o", "a.mat")[0] == 0
    table, points = read_csv("a.csv"), loadmat("a.mat", simplify_cells=True)["points"]
    for (values, log), point in zip(sweep.points, points, strict=True):
        rate = datasets(log)["schemes/m/rate"][0]
        rows = table[table["users.count"] == values["users.count"]]
        np.testing.assert_array_equal(rows["rate"], rate.ravel())
        assert (rows["mcs"].isna() == (values["link.model"] != "nr")).all()
        np.testing.assert_array_equal(point["schemes"]["m"]["rate"], rate)
        assert point["swept"]["users_count"] == values["users.count"]


def test_an_export_replaces_nothing_unasked_and_leaves_nothing_half_done(log, cli, monkeypatch):
    assert cli("export", log.path, "-o", "a.csv")[0] == 0
    earlier = Path("a.csv").read_bytes()
    assert cli("export", log.path, "-o", "a.csv")[0] == 2
    assert cli("export", log.path, "-o", "a.csv", "--force", "--scheme", "nobody")[0] == 2
    assert Path("a.csv").read_bytes() == earlier
    assert cli("export", log.path, "-o", "a.csv", "--force")[0] == 0
    assert cli("report", log.path, "-o", log.path)[0] == 2
    assert [cli("export", log.path, "--figures", "-o", "f")[0] for _ in range(2)] == [0, 2]
    monkeypatch.setattr("simulator.analysis.export.matlab._MOST_BYTES", 1000)
    code, _, error = cli("export", log.path, "-o", "a.mat")
    assert code == 2 and "h5read" in error and not list(Path().glob("*a.mat*"))


def test_names_stay_text_in_the_terminal(log, cli):
    for words in (("summary", log.path, "--per-user"), ("compare", log.path, log.path)):
        out = cli(*words)[1]
        assert all(name in out for name in NAMES) and "unfinished" in out


def test_the_summary_script_loads_no_heavy_library(log):
    words = [sys.executable, "-X", "importtime", ROOT / "tools/summary.py", log.path]
    done = subprocess.run(words, capture_output=True, check=True, timeout=120)
    loaded = set(re.findall(rb"\| +(\w+)", done.stderr))
    assert b"h5py" in loaded
    assert not loaded & {b"numba", b"xarray", b"pandas", b"matplotlib", b"cvxpy", b"dask"}
