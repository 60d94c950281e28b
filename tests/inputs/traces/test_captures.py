"""Traces as capture tools and spreadsheets write them."""

import gzip
import re
import tomllib
import tracemalloc
from datetime import datetime

import openpyxl
import pytest

from simulator.errors import InputError
from simulator.inputs.traces import table
from simulator.study.plan import make_plan
from tests.support import small

CAPTURE = """"No.","Time","Source","Destination","Protocol","Length","Info"
"1","1700000000.000000","192.0.2.1","198.51.100.12","UDP","1200","5004 > 5004"
"2","1700000000.001500","192.0.2.1","198.51.100.9","TCP","200","443 > 50001 [PSH, ACK]"
"""
PACKETS = [(0, 1, 9600), (0.0015, 0, 1600)]
WIRESHARK = {"time_column": "Time", "time_unit": "s", "user_column": "Destination"} | {
    "size_column": "Length",
    "size_unit": "bytes",
}


@pytest.mark.parametrize(
    "text",
    [
        CAPTURE,
        gzip.compress(CAPTURE.encode()),
        "frame.time_epoch\tip.dst\tframe.len\n1.7e9\t10.0.0.10\t1200\n1700000000.0015\t10.0.0.2\t200",
    ],
    ids=["wireshark", "gzip", "tshark"],
)
def test_the_advice_for_a_capture_leads_to_its_packets(read, text):
    with pytest.raises(InputError, match=r"columns are .*(Length|frame\.len)") as caught:
        read(text)
    keys = tomllib.loads("\n".join(re.findall(r'\w+ = "[^"]*"', str(caught.value))))
    assert read(text, **keys) == (PACKETS, "")


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("time_ms,user,bytes\n0,1,1200\n1.5,0,200", {}),
        ("Time [µs];User;Bits\n1500;ue2;1600\n0;UE10;9600", {}),
        ("time_ns,user,bytes\n1700000000001500001,0,200\n1700000000000000001,1,1200", {}),
        (
            "t,user,bytes\n2024-03-01T00:59:59.999+01:00,1,1200\n2024-03-01 00:00:00.0005Z,0,200",
            {"time_column": "t"},
        ),
        ("time_s,user,bytes\n0,2,1200\n0.0015,1,200", {"first_user": 1}),
        ("time_s,user,bytes\n0,17,1200\n0.0015,4601,200", {"user_names": [4601, 17]}),
        ("user,time_s,bytes\n#2,0,1200\n#1,0.0015,200", {"user_names": ["#1", "#2"]}),
        ("time_s,user,bytes\n50,1,1200\n50.0015,0,200", {"start": "first_packet"}),
        ("id,time_s,user,bytes\n#1,0,1,1200\n# a remark, with, many, commas\n#2,0.0015,0,200", {}),
    ],
)
def test_each_form_gives_the_same_packets(read, text, keys):
    assert read(text, **keys) == (PACKETS, "")


def test_a_workbook_is_read(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("packets")
    sheet.append(["When", "user", "bytes"])
    sheet.append([datetime(2024, 3, 1, 12, 0, 0), 1, 1200])
    sheet.append([datetime(2024, 3, 1, 12, 0, 0, 2000), 0, 200.0])
    book.save(tmp_path / "t")
    assert read(None, time_column="When")[0] == [(0, 1, 9600), (0.002, 0, 1600)]


UPLINK = CAPTURE + '"3","1700000000.002","198.51.100.9","192.0.2.1","TCP","60",""'


@pytest.mark.parametrize(
    ("text", "keys", "packets", "words"),
    [
        ("time_s,user,bits\n0,0,8\n#0.001,0,8", {}, 1, "line 3) begin with #"),
        ("time_s,user,bits\n0,1,8\n0,2,8", {}, 2, "first_user = 1"),
        ("time_s,user,bits\n50,0,8", {}, 1, 'start = "first_packet"'),
        (UPLINK, WIRESHARK, 3, "both directions"),
        (UPLINK, WIRESHARK | {"user_names": ["198.51.100.9"]}, 1, "(2, the first in line 2)"),
        (CAPTURE, WIRESHARK | {"user_names": ["198.51.100.9", "x"]}, 1, "no row is for x"),
    ],
    ids=range(6),
)
def test_a_doubtful_trace_gets_a_warning(read, text, keys, packets, words):
    found, warnings = read(text, **keys)
    assert len(found) == packets and words in warnings and "run.intervals" not in warnings


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("time_s,user,size\n0,0,8", {}, r'"time_s", "user", "size"\. None of them is the size'),
        ("time_s,user,size\n0,0,8", {"size_column": "size"}, "size_unit"),
        ("t,user,bits\n0,0,8", {"time_column": "t"}, "time_unit"),
        ("time_s,user,bytes\n0,0,8", {"size_unit": "bits"}, "is named"),
        ("0,0,8\n1,0,8", {}, "no header"),
        ("time_s,user,bits\n0,6,8", {}, "first_user = 1"),
        ("time_s,user,bits\n0,O,8\n0,1,8", {}, "rows above have names"),
        ("time_s,user,bits\n0,a,8\n0,,8", {}, "names no user"),
        ("time_s,user,bits\n1.7e9,0,8\n0,1,8", {}, "from the first row"),
        ("id,time_s,user,bits\n1,0,0,8\nTotal,0,0,8", {}, "no packet"),
        ("time_s,user,bits\n0,anna,8\n0,anna.,8", {}, "look alike"),
        ("id,time_s,user,bits\n#1,x,0,8", {}, "line 2: time_s"),
        ("time_s,user,bits\n" + "".join(f"0,{name},8\n" for name in "abcdefg"), {}, "7 names"),
        (gzip.compress(CAPTURE.encode())[:-9], {}, "cannot be read"),
    ],
    ids=range(14),
)
def test_a_refusal_has_its_cure(read, text, keys, words):
    with pytest.raises(InputError, match=words):
        read(text, **keys)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_an_oversized_trace_is_never_held(read, tmp_path, monkeypatch, pack):
    read("time_s,user,bits\n0,0,8")
    monkeypatch.setattr(table, "MOST_BYTES", 20 * 10**6)
    (tmp_path / "t").write_bytes(pack(b"0" * 21 * 10**6))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit of 20 MB"):
            read(None)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_groups_that_share_a_trace_each_give_its_names_to_their_own_users(tmp_path):
    (tmp_path / "t").write_text("time_s,user,bits\n0,anna,8\n0.001,ben,8\n")
    flow = {"model": "trace", "path": tmp_path / "t"}
    groups = [flow | {"users": [0, 1]}, flow | {"users": [3, 5]}]
    (point,) = make_plan(small(traffic={"groups": groups})).points
    assert [trace.user.tolist() for trace in point.inputs.traces.values()] == [[0, 1], [3, 5]]
