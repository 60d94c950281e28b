"""Scenarios and traces as people really save them: the same result, or the line and the cure."""

import codecs
import json
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from simulator import InputError
from simulator.inputs.traces.reader import read_trace
from simulator.scenario.schema import json_schema
from simulator.study.plan import make_plan
from tests.support import ROOT, assert_same_data, gaussian, small

CLEAN = """# Zelle für Müller – 20 °C
[base_station]
antennas = 8
[users]
count = 6
gain_db = -1.5
[pilots]
estimator = "mmse"
[schemes.lasso]
type = "group_lasso"
select = 2
"""
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
thorough = settings(max_examples=150, suppress_health_check=list(HealthCheck))


def scenario_of(path, data):
    path.write_bytes(data)
    return make_plan(path).points[0].scenario


@pytest.mark.parametrize(
    "data",
    [
        *(CLEAN.encode(encoding) for encoding in ENCODINGS),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        "# 基地局\n".encode("shift_jis") + CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("mmse", "MMSE").replace("group_lasso", "Group_LASSO").encode(),
        CLEAN.replace("= 8", "= 8.0").encode(),
    ],
    ids=range(len(ENCODINGS) + 6),
)
def test_another_way_of_saving_gives_the_same_scenario(tmp_path, data):
    assert (
        scenario_of(tmp_path / "a.toml", data) == make_plan(tomllib.loads(CLEAN)).points[0].scenario
    )


@pytest.mark.parametrize("path", ["'daten\\h.npy'", '"daten\\\\h.npy"', '"daten/h.npy"'])
def test_a_folder_with_spaces_and_accents_and_a_windows_path_work(cli, path):
    channel = f'[channel]\nmodel = "file"\naxes = ["interval", "antenna", "user"]\npath = {path}\n'
    for folder in (Path("plain"), Path("mes études [2]")):
        (folder / "daten").mkdir(parents=True)
        np.save(folder / "daten/h.npy", gaussian(3, 8, 6))
        (folder / "été.toml").write_text(CLEAN.replace("gain_db = -1.5", "") + channel, "utf-8")
        assert cli(folder / "été.toml", "-o", folder / "résultat.h5")[0] == 0
    assert_same_data("plain/résultat.h5", "mes études [2]/résultat.h5")


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("gain_db = -1,5", "decimal point"),
        ("gain_db = −1.5", "plain hyphen"),
        ("gain_db =\u00a01.5", "invisible"),
        ("gain_db = .5", "both sides"),
        ("gain_db = 3 dB", "unit"),
        ("model = “file”", "curly quotes"),
        ("model = file", "in quotes"),
        ("count = 7", "already given"),
        ("[users]", "already given"),
        ("% a comment", "begins with #"),
        ('path = "C:\\Users\\me\\h.mat"', "forward slashes"),
        ('path = "C:\\data\\h.mat"', "forward slashes"),
        ('path = "C:\\temp\\new.mat"', "forward slashes"),
    ],
)
def test_a_typing_fault_gets_its_line_and_its_cure(tmp_path, line, cure):
    with pytest.raises(InputError, match=f"(?s)line 6.*{cure}"):
        scenario_of(tmp_path / "a.toml", CLEAN.replace("gain_db = -1.5", line).encode())


@pytest.mark.parametrize(
    ("lines", "warned"),
    [
        ('[sweep]\n"users.weights" = [0,5, 1,5]', True),
        ("[run]\nintervals = 1.000", True),
        ('[sweep]\n"users.weights" = [0,5,1,5] # [0,5, 1,5]', False),
        ('[sweep]\n"seed, users.weights" = [[0,5], [1,5]]', False),
    ],
)
def test_numbers_that_can_be_read_in_two_ways_get_a_warning(tmp_path, lines, warned):
    (tmp_path / "a.toml").write_text(CLEAN + lines, "utf-8")
    assert ["line 13" in text for text in make_plan(tmp_path / "a.toml").warnings] == [
        True
    ] * warned


@thorough
@given(
    st.integers(26, len(CLEAN)),
    st.integers(0, 3),
    st.text("\"'[]{}=,.#\\\n -+eE019x\0é", max_size=3),
)
def test_a_damaged_scenario_is_refused_or_read_as_toml_reads_it(tmp_path, place, cut, extra):
    text = CLEAN[:place] + extra + CLEAN[place + cut :]
    try:
        found = scenario_of(tmp_path / "a.toml", text.encode())
    except InputError as error:
        assert "a.toml: " in str(error)
    else:
        assert found == make_plan(tomllib.loads(text)).points[0].scenario


def keys_of(table, prefix=""):
    for key, value in table.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys_of(value, f"{prefix}{key}.")


FULL = make_plan(ROOT / "scenarios/mixed_traffic.toml").points[0].scenario.to_dict()
ODD = [
    0,
    -1,
    0.5,
    1e-320,
    1e29,
    10**30,
    10**12,
    float("nan"),
    True,
    "",
    "x",
    [],
    [[]],
    [1],
    {},
    {"a": 1},
]


@settings(thorough, max_examples=600)
@given(st.sampled_from(list(keys_of(FULL))), st.sampled_from(ODD))
def test_any_value_in_any_key_is_refused_or_survives_the_log(key, value):
    try:
        scenario = make_plan(FULL, {key: value}).points[0].scenario
    except InputError:
        return
    assert make_plan(tomllib.loads(scenario.to_toml())).points[0].scenario == scenario


@thorough
@given(
    rows=st.lists(
        st.tuples(st.floats(0, 99), st.integers(0, 5), st.integers(1, 10**7)), min_size=1
    ),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    order=st.permutations(range(4)),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Messung für März, Zelle 2\n\n", "sep=;\n"]),
    gap=st.sampled_from(["\n", "\r\n", "\n\n", "\n{0}{0}{0}\n"]),
    cell=st.sampled_from(["{}", " {} ", '"{}"']),
    encoding=st.sampled_from(ENCODINGS),
)
def test_a_trace_is_the_same_however_a_spreadsheet_saves_it(
    tmp_path, rows, marks, order, case, title, gap, cell, encoding
):
    delimiter, point = marks
    table = [[*map(case, ("time_s", "user", "bits", "note"))]]
    table += [[repr(time).replace(".", point), user, bits, "é"] for time, user, bits in rows]
    lines = [delimiter.join(cell.format(row[column]) for column in order) for row in table]
    (tmp_path / "t.csv").write_bytes((title + gap.format(delimiter).join(lines)).encode(encoding))
    trace = read_trace(tmp_path / "t.csv", range(6))
    assert list(zip(trace.time_s, trace.user, trace.bits, strict=True)) == sorted(
        rows, key=lambda r: r[0]
    )


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        ("base_station.antennas=1000000000", "base_station.antennas = 1000000000, but the limit"),
        ("users.count=100000", "users.count = 100000, but the limit"),
        ("run.intervals=1e15", "run.intervals"),
        ("traffic.model=poisson traffic.packets_per_s=1e12", "traffic.packets_per_s"),
        ("run.intervals=1e9 run.drops=1e6", "its disk has"),
        (
            "base_station.antennas=16000 users.count=16000 channel.model=local_scattering",
            "of memory",
        ),
        (
            " ".join(f"sweep.{k}={list(range(99))}".replace(" ", "") for k in "abc"),
            "970,299 points",
        ),
        ("seed=" + "[" * 20 + "]" * 20, "nested deeper"),
    ],
    ids=range(8),
)
def test_a_size_past_a_limit_is_refused_by_its_key(cli, assignments, words):
    code, _, error = cli("cell.toml", *(f"--set={each}" for each in assignments.split()))
    assert code == 2 and words in error and not Path("outputs").exists()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"a = " + b"[" * 5000, "nested deeper"),
        (b"#" * 10**7 + b"#", "10 MB"),
        (b"\x89HDF\0\0", "not a text"),
    ],
    ids=range(3),
)
def test_a_file_that_is_too_deep_too_large_or_no_text_is_refused(tmp_path, data, words):
    with pytest.raises(InputError, match=words):
        scenario_of(tmp_path / "a.toml", data)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on the address space")
def test_a_cell_too_large_for_a_memory_cap_is_refused(cli):
    command = f"ulimit -v 3000000; '{sys.executable}' -m simulator cell.toml --quiet "
    large = "--set=users.count=4000 --set=base_station.antennas=4000"
    result = subprocess.run(command + large, shell=True, capture_output=True, text=True)
    assert result.returncode == 2 and "users.count = 4000 would take about" in result.stderr


@pytest.mark.parametrize("words", [["--help"], ["cell.toml", "--set=schemes.lasso.select=99"]])
def test_help_and_a_scenario_error_load_nothing_heavy(cli, words):
    command = [sys.executable, "-X", "importtime", "-m", "simulator", *words]
    lines = subprocess.run(command, capture_output=True, text=True).stderr.splitlines()
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "simulator" in loaded and not loaded & {
        "numba",
        "cvxpy",
        "dask",
        "distributed",
        "matplotlib",
    }


def test_the_schema_is_current_accepts_the_examples_and_refuses_faults():
    text = (ROOT / "scenarios/scenario.schema.json").read_text("utf-8")
    validator = jsonschema.Draft202012Validator(json.loads(text))
    validator.check_schema(validator.schema)
    assert validator.schema["$defs"].keys() == json.loads(json_schema())["$defs"].keys()
    for name, table in json.loads(json_schema())["$defs"].items():
        assert table["properties"].keys() == validator.schema["$defs"][name]["properties"].keys()
    for path in ROOT.glob("scenarios/*.toml"):
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for fault in (
        {"users.cout": 3},
        {"users.count": 0},
        {"schemes.mrt.eta": 1},
        {"link.model": "4g"},
    ):
        assert not validator.is_valid(small(fault)), fault
