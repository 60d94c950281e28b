"""Traces as ns-3, 5G-LENA and XR studies write them, and where each message about them leads."""

import re
import tomllib
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from simulator.errors import InputError
from simulator.inputs.traces.reader import read_trace
from simulator.inputs.traces.trace import EVERY_USER
from simulator.scenario.tables.traffic import Flow
from simulator.study.plan import make_plan
from tests.support import small

ONE_FLOW = [(0.001, EVERY_USER, 7200), (0.004, EVERY_USER, 9600)]
TWO_USERS = [(0.001, 0, 800), (0.002, 1, 1600)]
NUMBERED = {"time_column": 0, "time_unit": "s", "size_column": 1, "size_unit": "bytes"}
KEY = re.compile(r'\b\w+ = (?:"[^"]*"|\[[^]]*\]|\{[^}]*\}|\d+)')


def advised(message):
    """The keys that a message says to write. Of two choices for one key, the first."""
    keys = {}
    for assignment in KEY.findall(str(message)):
        keys = tomllib.loads(assignment) | keys
    return keys


def refusal(read, text, **keys):
    with pytest.raises(InputError) as caught:
        read(text, **keys)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time_s,bytes\n0.001,900\n0.004,1200", {}),
        ("  time_s   bytes\n  0,001  \t 900 \n\n  0,004e0  1200", {}),
        ("# time_s bytes\n1.0e-03 9.0e+02\n# a pause\n4.0e-03 1.2e+03", {}),
        ("# time_s is the time, bytes what a user gets\ntime_s bytes\n0.001 900\n0.004 1200", {}),
        ("time_s,user,bytes\n0.001,3,900\n0.004,4,1200", {"user_column": []}),
        ("0.001,900\n0.004,1200", NUMBERED),
        ("0,001;900\n0,004;1200", NUMBERED),
        ("# fps, 60\nRun of March\n0.001\t900\n0.004\t1200", NUMBERED),
        ("t size\n0.001 900\n0.004 1200", NUMBERED),
        ("900 1\n1200 4", NUMBERED | {"time_column": "1", "time_unit": "ms", "size_column": "0"}),
        (
            "gap_ms,bytes,dir\n1,50,UL\n3,900,DL\n,1200,DL",
            {"time_is": "gap", "where": {"dir": "dl"}},
        ),
    ],
    ids=range(11),
)
def test_each_form_of_a_single_flow_gives_its_packets(read, text, keys):
    assert read(text, **keys) == (ONE_FLOW, "")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time_s bytes user\n0.001 100 0\n0.002 200 1", {}),
        ('time_s note user bytes\n0.001 "a b" 0 100\n0.002 "" 1 200', {}),
        ("time_s and bytes per user\nof March\ntime_s,user,bytes\n0.001,0,100\n0.002,1,200", {}),
        ("0.001,100,0\n0.002,200,1", NUMBERED | {"user_column": 2}),
        ("0.001 100 7 10\n0.002 200 10 2", NUMBERED | {"user_column": [2, 3]}),
        (
            "time_s\tuser\tbytes\tsinr\tfailed\n"
            "0.001\t0\t100\t12.5\t \t0\n0.002\t1\t200\t9.5\t \t0",
            {},
        ),
        ("time_s,note,user,bytes,x\n0.001,,0,100,\n0.002,,1,200", {}),
        ("time_s,k,user,bytes\n0.001,1.0,0,100\n,3,,\n0.002,B,1,200", {"where": {"k": [1, "b"]}}),
        (
            "0.001,100,0,DL\n0,5,0,UL\n0.002,200,1,DL",
            NUMBERED | {"user_column": 2, "where": {3: "DL"}},
        ),
        (
            "time_s,c,r,bytes\n0.001,2,1,100\n0.002,1.0,1,200",
            {"user_column": ["c", "r"], "user_names": ["2/1", "1/1"]},
        ),
        ("time_s,cell,imsi,bytes\n0.001,1,0,100\n0.002,1,1,200", {"user_column": ["imsi"]}),
    ],
    ids=range(11),
)
def test_each_form_with_users_gives_their_packets(read, text, keys):
    assert read(text, **keys) == (TWO_USERS, "")


@pytest.mark.parametrize(
    ("name", "gaps_s"),
    [
        ("gap_to_next_s", [0.033, 0.034, 0.032] * 10),
        ("t_s", [0.033, 0.034, 0.032] * 10),
        ("t_s", [0.033] * 30),
        ("delta_s", [0.033, 0.034]),
    ],
)
def test_gaps_taken_for_times_get_the_key_that_spreads_them(tmp_path, name, gaps_s):
    rows = "".join(f"0,{4000 + 10 * n},{gap}\n" for n, gap in enumerate(gaps_s))
    (tmp_path / "t").write_text(f"user,bytes,{name}\n{rows}")
    (warning,) = read_trace(
        tmp_path / "t", [0], Flow(model="trace", path="t", time_column=name)
    ).warnings
    flow = Flow(model="trace", path="t", time_column=name, **advised(warning))
    trace = read_trace(tmp_path / "t", [0], flow)
    np.testing.assert_allclose(trace.time_s, np.cumsum([0, *gaps_s[:-1]]), rtol=1e-12)
    assert trace.bits.tolist() == [32_000 + 80 * n for n in range(len(gaps_s))]
    assert not trace.warnings


@pytest.mark.parametrize(
    "rows",
    [
        [(time, user) for user in (0, 1) for time in (1, 2, 3)],
        [(time, 0) for time in (1, 1, 1, 1, 2, 2, 2, 2)],
        [(time, 0) for time in (1, 2, 3, 5, 4, 6, 7, 8)],
    ],
    ids=["by user", "in bursts", "one late"],
)
def test_ordinary_times_are_not_taken_for_gaps(read, rows):
    assert read("time_ms,user,bits\n" + "".join(f"{t},{user},8\n" for t, user in rows))[1] == ""


RNTI = """time_s\tcellId\trnti\tbytes
0.001\t1\t1\t100
0.002\t1\t2\t200
0.003\t2\t1\t300
0.004\t2\t2\t400"""
FOUR_USERS = [(0.001, 0, 800), (0.002, 1, 1600), (0.003, 2, 2400), (0.004, 3, 3200)]
MIXED = """time_s\tdirection\tuser\trv\tbytes
0.001\tDL\t0\t0\t100
0.002\tUL\t0\t0\t50
0.005\tDL\t0\t1\t100"""


@pytest.mark.parametrize(
    ("text", "keys", "packets"),
    [
        (RNTI, {"user_column": "rnti", "first_user": 1}, FOUR_USERS),
        (RNTI, {}, FOUR_USERS),
        (MIXED, {}, TWO_USERS[:1]),
        (MIXED, {"where": {"rv": 0}}, TWO_USERS[:1]),
        (MIXED.replace("direction", "DL/UL").replace("rv", "RV"), {}, TWO_USERS[:1]),
        ("0.001,100,0,DL\n0.002,50,0,UL", NUMBERED | {"user_column": 2}, TWO_USERS[:1]),
        ("time_s,UE id,bytes\n0.001,0,100\n0.002,1,200", {}, TWO_USERS),
    ],
    ids=range(7),
)
def test_a_warning_names_the_keys_that_give_the_right_packets(read, text, keys, packets):
    warning = read(text, **keys)[1]
    assert read(text, **keys | advised(warning)) == (packets, "")


def test_the_messages_for_5g_lenas_packet_trace_lead_to_its_new_downlink_blocks(read):
    text = "Time\tdirection\tframe\tcellId\trnti\ttbSize\trv\tSINR(dB)\tcorrupt\n" + "".join(
        "\t".join(map(str, [time, way, 0, cell, 1, size, rv, 12.5, " ", 0])) + "\n"
        for time, way, cell, size, rv in [
            (0.001, "DL", 2, 100, 0),
            (0.0015, "UL", 2, 60, 0),
            (0.002, "DL", 10, 200, 0),
            (0.003, "DL", 10, 200, 1),
        ]
    )
    keys = advised(refusal(read, text))
    keys |= advised(read(text, **keys)[1])
    assert read(text, **keys) == (TWO_USERS, "")


def test_the_message_for_a_file_without_a_header_numbers_its_columns(read):
    message = refusal(read, "# Application: Virus Popper, 30 FPS, 20 Mbps\n900,0.003\n1200,0.004")
    size, gap = (re.search(rf'(\d+): "{cell}"', message)[1] for cell in ("900", "0.003"))
    message = message.replace("NUMBER", gap, 1).replace("NUMBER", size, 1)
    packets, _ = read(None, **advised(message), time_is="gap")
    assert packets == [(0, EVERY_USER, 7200), (0.003, EVERY_USER, 9600)]


@pytest.mark.parametrize(
    ("text", "keys", "packets", "words"),
    [
        ("time_s,user,bytes\n.001,0,100\n.001,1,0\n.002,1,200", {}, 2, "line 3) have size 0"),
        ("time_s,k,bits\n0,a,8\n0,,8", {"where": {"k": "a"}}, 1, "line 3) are left out by where"),
        (
            "time_s,k,bits\n0,DL,8\n0,UL,8\n0,DL.,8",
            {"where": {"k": "DL"}},
            1,
            "(1, the first in line 4",
        ),
        ("t,bits\n" + "2024-03-01T12:00:00,8\n" * 2, {"time_column": "t"}, 2, "whole seconds"),
        ("time_s,who,bits\n0,a,8\n0,b,8", {}, 2, 'columns "who" names them'),
        ("0,001,900\n0,004,950", NUMBERED, 2, "every user gets all packets"),
        ("0,1\n0.001,900", NUMBERED, 1, "line 1 is taken as the columns' numbers"),
        ("n time_s bits\n1 0 8\n# 0.001 8", {}, 1, "line 3) begin with #"),
        ("gap_ms,user,bits\n1,0,8\n1,1,8", {"time_is": "gap"}, 2, "whichever user"),
        ("time_us,bits\n" + "".join(f"{t},8\n" for t in range(9)), {"time_is": "gap"}, 9, "remove"),
        ("time_s,dir,user,bits\n0,0,0,8\n0,1,1,8", {}, 2, "where = { dir = THE DOWNLINK"),
    ],
    ids=range(11),
)
def test_a_doubtful_trace_gets_a_warning(read, text, keys, packets, words):
    found, warnings = read(text, **keys)
    assert len(found) == packets and words in warnings


def test_a_user_with_only_empty_rows_keeps_its_place(read):
    assert read("time_s,user,bytes\n0,a,0\n0.002,b,200")[0] == TWO_USERS[1:]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("time_s user bytes sinr\n0.001 100 12", {}, "3 cells, but the table has 4"),
        ("time_s user bytes\n0.001 0 1 200", {}, "4 cells"),
        ("time_s,user,bytes,a,b\n0,001,0,100,,x", {}, "decimal commas"),
        ("time_s\tuser\tbytes\n0\t\t1\t8", {}, "4 cells"),
        ("O.001,900\n0.004,1200", NUMBERED, 'line 1: column 0 = "O.001"'),
        ("0.001,900\n0.004,1200", NUMBERED | {"size_column": 2}, "go by their numbers"),
        ("time_s,bytes\n0,8", {"user_column": "ue"}, "the user (ue)"),
        ("time_s,bytes\n0,8", {"user_names": ["a"]}, "the user (user)"),
        ("time_s,bytes\n0,8", {"where": {"rv": 0}}, "in where (rv)"),
        ("time_s,bytes\n0,8", {"where": {"ip": {"dst": 0}}}, "in quotes"),
        ("time_s,k,bytes\n0,DL,8", {"where": {"k": "down"}}, 'k is "DL"'),
        ("time_s,k,bytes\n0,#N/A,8", {"where": {"k": "DL"}}, "Fill it in"),
        ("time_s,c,r,bytes\n0,1,,8", {"user_column": ["c", "r"]}, "names no user"),
        ("gap_s,bytes\n,8\n1,8", {"time_is": "gap"}, "line 3: the row above has no gap_s"),
        ("gap_s,bytes\n-1,8", {"time_is": "gap"}, "at least 0"),
        ("time_s,user,bytes\n0,0,8\n1,0,8", {"stagger": True}, "user_column = []"),
        ("time_s,bytes\n0,8", {"stagger": True}, "nothing to stagger"),
        ("t,bytes\n45352.5,8", {"time_column": "t"}, "format the cells as dates"),
        ("time_s;a;b;user;bytes;c;d\n0;;1;2;3;8;;x", {}, "8 cells"),
        ('time_s,bytes\n0,"10\n0"', {}, 'bytes = "10 0"'),
        ('time_s,bytes,note\n0,8,"open\n1,8,x', {}, "line 2: unexpected end"),
    ],
    ids=range(21),
)
def test_what_could_be_misread_is_refused(read, text, keys, words):
    assert words in refusal(read, text, **keys)


def test_a_workbooks_dates_keep_their_microseconds(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["When", "bytes"])
    offsets_us = [0, 125, 250, 437, 1999, 3000]
    for offset in offsets_us:
        book.active.append(
            [datetime(2024, 3, 1, 23, 59, 59, 999_000) + timedelta(microseconds=offset), 1]
        )
    book.save(tmp_path / "t")
    times = [time for time, _, _ in read(None, time_column="When")[0]]
    np.testing.assert_allclose(times, np.multiply(offsets_us, 1e-6), rtol=0, atol=1.1e-6)


def test_seconds_that_a_workbook_shows_as_a_clock_are_not_taken_for_days(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time_s", "bytes"])
    book.active.append([0.001, 1])
    book.active["A2"].number_format = "h:mm:ss"
    book.save(tmp_path / "t")
    assert "line 2: time_s" in refusal(read, None)


def test_a_default_that_is_written_out_leaves_the_scenario_as_it_was(tmp_path):
    (tmp_path / "t").write_text("time_s,user,bits\n0,0,8")
    tables = small(traffic={"model": "trace", "path": tmp_path / "t"})
    defaults = {"traffic.time_is": "time", "traffic.stagger": False, "channel.passband": False}
    written = make_plan(tables, defaults).points[0].scenario.to_toml()
    assert not re.search("time_is|stagger|passband|where", written.replace(str(tmp_path), ""))
