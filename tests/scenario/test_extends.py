"""A scenario that extends another equals the one that is written out by hand."""

import json
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import tomli_w

from simulator.errors import InputError
from simulator.scenario.reading import bases
from simulator.scenario.reading.source import plain_copy, set_key, split_key
from simulator.scenario.schema import json_schema
from simulator.study.plan import make_plan
from tests.support import ROOT, assert_same_data, gaussian, small

MRT = {"mrt": {"type": "mrt", "select": 1}}
NETWORK = {"network.sites": 1, "network.sectors": 3}
NINE = {"users.per_cell": 3, "users.count": 9}
URBAN = {"cell.path_loss": "umi", "cell.indoor_share": 0.5}
OWN = """
import simulator

class Mine(simulator.Scheme):
    home = "{}"

    def precode(self, slot):
        return 0 * slot.estimate
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content):
    path = Path(name).absolute()
    path.parent.mkdir(exist_ok=True)
    path.write_text(content if isinstance(content, str) else tomli_w.dumps(content), "utf-8")
    return path


def changed(tables, keys, without=()):
    tables = plain_copy(tables)
    for key in without:
        *outer, last = split_key(key)
        del (tables[outer[0]] if outer else tables)[last]
    for key, value in keys.items():
        set_key(tables, key, value)
    return tables


def child(keys=None, of="base.toml", **tables):
    return changed({"extends": of, **tables}, keys or {})


def points(scenario, overrides=None):
    return [point.scenario.to_dict() for point in make_plan(scenario, overrides).points]


def refusal(scenario, overrides=None):
    with pytest.raises(InputError) as caught:
        make_plan(scenario, overrides)
    return str(caught.value)


#: The base's keys, the new ones, and those of the base that they exclude.
EXCLUSIONS = [
    ({"users.speed_kmh": 3}, {"seed": 5, "users.count": 4}, []),
    ({"base_station.power": 2}, {"base_station.power_dbm": 30}, ["base_station.power"]),
    ({"users.noise_dbm": 10}, {"users.snr_db": 5}, ["users.noise_dbm"]),
    (NETWORK, {"users.per_cell": 4}, ["users.count"]),
    (NETWORK | NINE, {"users.count": 9}, ["users.per_cell"]),
    (NETWORK | NINE, {"network.sites": 7}, ["users.count"]),
    (NETWORK, {"network.sites_m": [[0, 0]]}, ["network.sites"]),
    (
        {"network.sites_m": [[0, 0]], "cell.radius_m": 90},
        {"network.sites": 1},
        ["network.sites_m", "cell.radius_m"],
    ),
    (
        {"frame.guard_slots": 1},
        {"frame.pattern": "DDDSU"},
        ["frame.guard_slots", "frame.downlink_slots"],
    ),
    (
        {"frame": {"pattern": "DDDSU", "sounding_period": 2}},
        {"frame.downlink_slots": 2},
        ["frame.pattern", "frame.sounding_period"],
    ),
    ({"frame.slot_ms": 1}, {"carrier.subcarrier_spacing_khz": 60}, ["frame.slot_ms"]),
    (
        {"carrier.subcarrier_spacing_khz": 60},
        {"frame.slot_ms": 1},
        ["carrier.subcarrier_spacing_khz"],
    ),
    ({"channel.doppler_hz": 9}, {"users.speed_kmh": 3}, ["channel.doppler_hz"]),
    (
        URBAN | {"users.speed_kmh": 3, "users.outdoor_speed_kmh": 30},
        {"channel.doppler_hz": 9},
        ["users.speed_kmh", "users.outdoor_speed_kmh"],
    ),
    (
        {"channel.model": "cdl", "channel.profile": "A", "channel.delay_spread_ns": 30}
        | {"base_station.polarisations": 2, "base_station.rows": 2},
        {"channel.model": "rayleigh"},
        ["channel.profile", "base_station.polarisations", "base_station.rows"],
    ),
    (
        {"traffic.model": "poisson", "traffic.packet_bits": 800, "traffic.deadline_ms": 50},
        {"traffic.model": "ftp"},
        ["traffic.packet_bits"],
    ),
    ({"link.model": "nr", "link.mcs_table": 2}, {"link.model": "shannon"}, ["link.mcs_table"]),
    (URBAN | {"cell.high_loss_share": 0.2}, {"cell.wall_loss": "fixed"}, ["cell.high_loss_share"]),
    ({"users.snr_db": 5, "users.gain_db": -3}, URBAN, ["users.snr_db", "users.gain_db"]),
]


@pytest.mark.parametrize(("old", "new", "excluded"), EXCLUSIONS, ids=lambda keys: "+".join(keys))
def test_new_keys_replace_the_bases_and_those_that_they_exclude(old, new, excluded):
    write("base.toml", small(old))
    expected = points(changed(small(old), new, excluded))
    assert points(child(new)) == expected
    assert points(child(), new) == expected
    assert points(child(sweep={key: [value] for key, value in new.items()})) == expected
    write("middle.toml", child(new))
    assert points(child(of="middle.toml")) == expected


def test_keys_of_one_file_that_exclude_each_other_are_still_refused():
    write("base.toml", small({"channel.model": "cdl"}))
    assert "base.toml" not in refusal(child({"channel.model": "rayleigh", "channel.profile": "A"}))
    assert "both given" in refusal(child({"users.snr_db": 3, "users.noise_dbm": 3}))
    assert "no effect" in refusal(child({"channel.rician_k_db": 3}))


def test_a_channel_from_python_replaces_the_bases_network():
    write("base.toml", small(NETWORK | URBAN, users={"per_cell": 3, "speed_kmh": 3}, run={}))
    H = gaussian(8, 5)
    found, expected = (
        make_plan(each, channel=H).points[0].scenario for each in (child(), small(users={}, run={}))
    )
    assert found == expected


def test_schemes_replace_all_of_the_bases_but_an_override_changes_one():
    write("base.toml", small())
    assert points(child(schemes=MRT)) == points(small(schemes=MRT))
    for keys in ({"schemes.mrt.select": 2}, {"schemes.*.select": 2}):
        assert points(child(), keys) == points(small(keys))
    assert points({"seed": 1}, {"extends": Path("base.toml")}) == points(small())


def test_a_sweep_is_inherited_without_the_lines_that_the_scenario_settles():
    lines = {"users.snr_db": [0, 9], "schemes.mrt.select": [1, 2], "schemes.*.select": [3]}
    snr = {"users.snr_db": [0, 9]}
    write("base.toml", small(sweep=lines))
    assert points(child()) == points(small(sweep=lines))
    assert points(child(schemes=MRT)) == points(small(schemes=MRT, sweep=snr))
    for keys in ({"users.snr_db": 4}, {"users.noise_dbm": 4}):
        assert points(child(keys, schemes=MRT)) == points(small(keys, schemes=MRT))
    assert points(child(sweep={"seed": [7, 8]})) == points(small(sweep={"seed": [7, 8]}))
    assert not make_plan(child(sweep={})).is_sweep
    write("base.toml", small({"channel.model": "cdl"}, sweep={"channel.profile": ["A", "B"]}))
    assert "base.toml: channel.profile has no" in refusal(child({"channel.model": "rayleigh"}))


def test_paths_and_classes_are_relative_to_the_file_that_names_them():
    for size, folder in enumerate(("far", "near"), 1):
        write(f"{folder}/mine.py", OWN.format(folder))
        write(f"{folder}/packets.csv", f"time_s,user,bits\n0,0,{100 * size}\n")
        np.save(f"{folder}/h.npy", gaussian(8, 6))
    keys = {"channel.model": "file", "traffic.model": "trace", "traffic.path": "packets.csv"}
    own = {"own": {"type": "mine:Mine", "select": 1}}
    keys |= {"channel.axes": ["antenna", "user"]}
    write("far/root.toml", small(keys, schemes=own, run={}, sweep={"channel.path": ["h.npy"]}))
    write("far/base.toml", child(of="root.toml"))

    def folders(tables, overrides=None):
        (found,) = points(write("near/study.toml", tables), overrides)
        paths = found["channel"]["path"], found["traffic"]["path"], found["schemes"]["own"]["type"]
        return [Path(path).parent.name for path in paths]

    study = child(of="../far/base.toml")
    assert folders(study) == ["far", "far", "far"]
    assert folders(study | {"schemes": own}) == ["far", "far", "near"]
    assert folders(study, {"traffic.path": "packets.csv"}) == ["far", "near", "far"]
    assert folders(study, {'sweep."channel.path"': ["h.npy"]}) == ["near", "far", "far"]


def test_the_log_holds_the_whole_scenario_and_needs_no_base(run):
    base = write("base.toml", small(schemes=MRT))
    log = run(child({"users.count": 4}))
    base.unlink()
    assert "extends" not in log.scenario
    assert_same_data(run(log.scenario), log)
    assert_same_data(run(small({"users.count": 4}, schemes=MRT)), log)


def test_an_example_is_found_by_name_in_a_checkout_and_where_a_wheel_puts_it(monkeypatch):
    assert points(child(of="dense_cell")) == points(ROOT / "scenarios/dense_cell.toml")
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]
    Path("simulator").mkdir()
    write(f"{wheel['targets']['wheel']['force-include']['scenarios']}/tiny.toml", small())
    monkeypatch.setattr(bases, "PACKAGE", Path("simulator").absolute())
    assert points(child(of="tiny")) == points(small())


def test_an_edited_copy_of_the_example_is_not_passed_over_in_silence():
    text = (ROOT / "scenarios/dense_cell.toml").read_text("utf-8")
    for copy, warned in ((text, False), (text.replace("seed = ", "seed = 1"), True)):
        write("dense_cell.toml", copy)
        warnings = make_plan(child(of="dense_cell")).warnings
        assert any('write "dense_cell.toml"' in each for each in warnings) == warned


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("dense_cel", "Did you mean dense_cell?"),
        ("dense_cell.toml", 'For the example, write "dense_cell"'),
        ("loop", 'For the file, write "loop.toml"'),
        ("gone/base.toml", "there is no file"),
        (["a", "b"], "one path, in quotes"),
        ("study.toml", "cycle: study.toml extends study.toml."),
        ("loop.toml", "cycle: study.toml extends loop.toml extends study.toml."),
    ],
)
def test_a_missing_base_and_a_cycle_are_refused(name, words):
    write("loop.toml", child(of="./study.toml"))
    assert words in refusal(write("study.toml", child(of=name)))


@pytest.mark.parametrize(
    "content",
    [
        "seed = = 1",
        child(of="gone.toml"),
        small({"users.cuont": 4}),
        small({"celll.cars": True}),
        small({"users.count": -1}),
        small({"users.snr_db": 3, "users.noise_dbm": 3}),
        small({"channel.profile": "A"}),
        small({"schemes.mrt.select": 99}),
        small(schemes={"mrt": {"type": "mrt"}}),
        small(schemes={"own": {"type": "gone:Mine", "select": 1}}),
        small({"channel.model": "file", "channel.path": "gone.npy"}),
        small({"traffic.model": "trace", "traffic.path": "gone.csv"}),
        small(sweep={"users.count": 3}),
        small(sweep={"users.gain_db": ["much"]}),
    ],
)
def test_an_error_in_a_base_names_that_file(content):
    root = write("root.toml", content)
    write("base.toml", child({"users.weights": 2}, of="root.toml"))
    assert f"in its base {root}: " in refusal(child({"seed": 2}))


def test_an_error_of_the_scenario_itself_blames_no_base():
    write("base.toml", small())
    for keys in ({"users.count": -1}, {"schemes.*.select": 99}, {"schemes.new.type": "mrt"}):
        assert "base.toml" not in refusal(child(), keys)
    assert "at the top of the file" in refusal(small({"users.extends": "base.toml"}))


def test_check_names_the_base_and_what_it_loses(cli):
    write("base.toml", small({"base_station.power": 2}))
    write("study.toml", child())
    code, printed, _ = cli("check", "study.toml", "--set", "base_station.power_dbm=30")
    assert code == 0 and "base.toml\n" in printed and "without its base_station.power\n" in printed


def test_the_schema_knows_the_key():
    validator = jsonschema.Draft202012Validator(json.loads(json_schema()))
    assert validator.is_valid(child()) and not validator.is_valid(child(of=3))
