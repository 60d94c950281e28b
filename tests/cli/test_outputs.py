"""No command loses a user's file."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest
import tomli_w

import simulator
from simulator.analysis.plots import log_charts, pictures
from simulator.engine.drop import Drop
from simulator.study.execution import jobs
from tests.study.test_resume import after, fail
from tests.support import BUSY, ROOT, assert_same_data, gaussian, small, untimed

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs modes, links and signals")

MRT = {"mrt": {"type": "mrt", "select": 3}}
TRACE = "time_s,user,bits\n0.001,0,800\n0.002,1,800\n"
SCHEME = """
import simulator
class Mine(simulator.Scheme):
    def precode(self, slot):
        return {}
"""
WORKS, RAISES = SCHEME.format("0 * slot.estimate"), SCHEME.format("1 / 0")


def write(path, scenario):
    Path(path).write_text(tomli_w.dumps(scenario))


def files(folder="."):
    """The content and mode of all that lies below a folder, hidden files included."""
    paths = (path for path in Path(folder).rglob("*") if "__pycache__" not in path.parts)
    return {p: (p.is_file() and p.read_bytes(), p.stat().st_mode) for p in paths}


@pytest.fixture(autouse=True)
def study(cli, monkeypatch):
    """One cheap scenario, a sweep of it, and two figures instead of all."""
    write("cell.toml", small(schemes=MRT))
    write("sweep.toml", small(schemes=MRT, sweep={"seed": [1, 2]}))
    every = pictures.log_charts
    wanted = ("leakage", "queues")
    monkeypatch.setattr(
        pictures, "log_charts", lambda view: (c for c in every(view) if c[0] in wanted)
    )


def foreign(path):
    """A user's file in the format that the name promises."""
    if path.suffix == ".h5":
        with h5py.File(path, "w") as file:
            file["H"] = np.ones(3)
    elif path.suffix == ".mat":
        pytest.importorskip("scipy.io").savemat(path, {"H": np.ones(3)})
    elif path.suffix == ".svg":
        pytest.importorskip("matplotlib.figure").Figure().savefig(path)
    else:
        texts = {".html": "<!doctype html><p>mine", ".json": '{"mine": {}}'}
        path.write_text(texts.get(path.suffix, "scheme,rate\nmine,1\n"))


#: Each command that writes, at its most forceful, and one of its files.
COMMANDS = {
    "run": ("cell.toml -o out/a.h5 --force", "a.h5"),
    "resume": ("cell.toml -o out/a.h5 --resume", "a.h5"),
    "sweep": ("sweep.toml -o out --force", "point_001.h5"),
    "sweep's index": ("sweep.toml -o out --force", "sweep.json"),
    "sweep's summary": ("sweep.toml -o out --force", "summary.csv"),
    "resumed sweep": ("sweep.toml -o out --resume", "summary.csv"),
    "plot": ("plot log.h5 -o out --format svg", "leakage.svg"),
    "report": ("report log.h5 -o out/a.html", "a.html"),
    "csv": ("export log.h5 -o out/a.csv --force", "a.csv"),
    "per user": ("export log.h5 -o out/a.csv --per-user --force", "a.csv"),
    "mat": ("export log.h5 -o out/a.mat --force", "a.mat"),
    "tables": ("export log.h5 --figures -o out --force", "leakage_1.dat"),
    "examples": ("examples dense_cell -o out", "dense_cell.toml"),
}


@pytest.mark.parametrize(
    "target", ["input", "foreign", "own", "folder", "read-only", "read-only folder"]
)
@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_against_every_kind_of_target(cli, command, target):
    words, path = COMMANDS[command][0].split(), Path("out", COMMANDS[command][1])
    path.parent.mkdir()
    if target == "input":
        path.write_text(TRACE)
        traffic = {"model": "trace", "path": str(path)}
        write("cell.toml", small(schemes=MRT, traffic=traffic))
        write("sweep.toml", small(schemes=MRT, traffic=traffic, sweep={"seed": [1, 2]}))
    if "log.h5" in words:
        assert cli("cell.toml", "-o", "log.h5", "--quiet")[0] == 0
    if target in ("own", "read-only"):
        assert cli(*words)[0] == 0
        path.chmod(0o600 if target == "own" else 0o444)
    elif target == "foreign":
        foreign(path)
    elif target == "folder":
        path.mkdir()
    elif target == "read-only folder":
        path.parent.chmod(0o555)
    before, inode = files(), path.exists() and path.stat().st_ino
    code, _, error = cli(*words)
    nothing_to_do = command in ("resume", "examples")
    if target == "own" or (target == "read-only" and nothing_to_do):
        assert code == 0 and (path.stat().st_ino == inode) == nothing_to_do
        assert {p: v[1] for p, v in files().items()} == {p: v[1] for p, v in before.items()}
    else:
        assert code == 2 and files() == before
        reasons = {"input": "an input", "foreign": "never replaced", "folder": "is a folder"}
        if (command, target) == ("examples", "input"):  # it has no scenario at hand
            target = "foreign"
        assert "out" in error and reasons.get(target, target) in error


def test_our_own_log_is_kept_if_it_is_the_channel_file(cli):
    cli("cell.toml", "-o", "a.h5", "--set", "log.arrays=true")
    axes = ["drop", "interval", "antenna", "user"]
    channel = {"model": "file", "path": "a.h5", "variable": "estimate", "axes": axes}
    write("again.toml", small(schemes=MRT, channel=channel))
    os.link("a.h5", "same.h5")
    for name in ("a.h5", "same.h5"):
        assert "an input" in cli("again.toml", "-o", name, "--force")[2]


def test_the_stored_log_of_the_first_release_is_ours_even_when_cut_short(cli):
    data = next((ROOT / "tests/fixtures/version_1").glob("*.h5")).read_bytes()
    for size in (len(data), len(data) // 2):
        Path("a.h5").write_bytes(data[:size])
        assert cli("cell.toml", "-o", "a.h5", "--force")[0] == 0


@pytest.mark.parametrize("scenario, output", [("cell.toml", "a.h5"), ("sweep.toml", "out")])
def test_a_forced_rerun_that_fails_at_once_changes_nothing(cli, scenario, output):
    words = scenario, "-o", output, "--force", "--set", "schemes.mrt.type=mine.py:Mine"
    assert cli(scenario, "-o", output)[0] == 0
    Path("mine.py").write_text(RAISES)
    before = files()
    code, _, error = cli(*words)
    assert code == 1 and "ZeroDivision" in error and "still holds the earlier results" in error
    assert files() == before


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("scenario, output", [("cell.toml", "a.h5"), ("sweep.toml", "out")])
def test_a_forced_rerun_that_stops_later_is_resumed(cli, monkeypatch, scenario, output, error):
    monkeypatch.setattr(jobs, "SECONDS", 1e-9)
    change = "--set", "users.count=5"
    cli(scenario, "-o", f"new/{output}", *change)
    cli(scenario, "-o", output)
    before = files()
    after(monkeypatch, Drop, "advance", 3, fail(error))
    code, _, message = cli(scenario, "-o", output, "--force", *change)
    assert code in (1, 130) and ".rerun" in message
    assert before.items() <= files().items()
    assert cli(scenario, "-o", output, "--resume", *change)[0] == 0
    assert files().keys() == before.keys()
    assert untimed(simulator.open_log(output)) == untimed(simulator.open_log(f"new/{output}"))


@pytest.mark.parametrize("step", range(8))
def test_a_sweep_that_stops_while_it_takes_over_never_mixes_two_runs(cli, monkeypatch, step):
    cli("sweep.toml", "-o", "out")
    names, steps = sorted(os.listdir("out")), iter(range(-step, 99))

    def stopping(real):
        def call(*paths, **options):
            last = Path(paths[-1])
            if last.parent.name == "out" and last.name in names and next(steps) == 0:
                raise KeyboardInterrupt
            return real(*paths, **options)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, stopping(getattr(os, name)))
    assert cli("sweep.toml", "-o", "out", "--force", "--set", "users.count=5")[0] == 130
    logs = map(simulator.open_log, Path("out").glob("*.h5"))
    assert len({log.scenario["users"]["count"] for log in logs}) <= 1
    after(monkeypatch, Drop, "advance", 0, fail(AssertionError("nothing is left to run")))
    assert cli("sweep.toml", "-o", "out", "--resume", "--set", "users.count=5")[0] == 0
    assert sorted(os.listdir("out")) == names
    assert [p[1].scenario["users"]["count"] for p in simulator.open_log("out").points] == [5, 5]


def test_a_name_means_what_it_says(cli):
    assert cli("cell.toml", "-o", "new/")[0] == 0
    assert cli("report", "new/cell.h5", "-o", "pages/")[0] == 0
    assert cli("export", "new/cell.h5", "-o", "data/")[0] == 0
    assert Path("pages/cell.html").is_file() and Path("data/cell.csv").is_file()
    assert simulator.run("cell.toml", "other/").path == Path("other/cell.h5")
    before = files()
    for words in (
        "cell.toml -o results.csv",
        "cell.toml -o measured.mat --force",
        "sweep.toml -o x.h5",
        "plot new/cell.h5 -o figure.png",
        "export new/cell.h5 --figures -o table.csv",
        "examples dense_cell -o mine.toml",
    ):
        code, _, error = cli(*words.split())
        assert code == 2 and "Name " in error and files() == before


def test_older_tables_and_figures_go_but_not_a_users_copies(cli):
    queued = "--set", "traffic.model=poisson", "--set", "traffic.packets_per_s=1000"
    commands = "export a.h5 --figures -o a_plots --force", "plot a.h5 --format svg"
    cli("cell.toml", "-o", "a.h5", *queued)
    assert [cli(*words.split())[0] for words in commands] == [0, 0]
    cli("plot", "a.h5", "--format", "svg", "-o", "chosen")
    shutil.copy("a_plots/queues_1.dat", "a_plots/kept_1.dat")
    shutil.copy("a_plots/queues.svg", "a_plots/delay.svg")
    cli("cell.toml", "-o", "a.h5", "--force")
    assert [cli(*words.split())[0] for words in commands] == [0, 0]
    assert set(os.listdir("a_plots")) == {"delay.svg", "kept_1.dat", "leakage.svg", "leakage_1.dat"}
    with pytest.warns(UserWarning, match="older figures: queues"):
        pictures.plot(simulator.open_log("a.h5"), "chosen", ["svg"])


def test_every_table_and_figure_is_known_again(cli, monkeypatch):
    monkeypatch.setattr(pictures, "log_charts", log_charts.log_charts)
    write("busy.toml", small(BUSY, schemes=MRT))
    for scenario, output in (("busy.toml", "a.h5"), ("sweep.toml", "out")):
        cli(scenario, "-o", output)
        result = simulator.open_log(output)
        assert all(re.fullmatch(pictures.CHART_NAME, name) for name in pictures.charts_of(result))
        assert [cli("export", output, "--figures", "-o", "t", "--force")[0] for _ in "12"] == [0, 0]


def test_figures_without_a_mark_are_ours_in_the_default_folder_only(cli, monkeypatch):
    cli("cell.toml", "-o", "a.h5")
    from matplotlib.figure import Figure

    with monkeypatch.context() as patch:  # as release 0.1.0 saved them
        save = Figure.savefig
        patch.setattr(Figure, "savefig", lambda f, to, format, **_: save(f, to, format=format))
        cli("plot", "a.h5")
    shutil.copytree("a_plots", "paper")
    assert [cli("plot", "a.h5", *where)[0] for where in ((), (), ("-o", "paper"))] == [0, 0, 2]


def test_a_log_that_moved_with_its_inputs_finds_them(cli):
    Path("old/data").mkdir(parents=True)
    np.save("old/data/h.npy", gaussian(6, 8, 6))
    Path("old/trace.csv").write_text(TRACE)
    Path("old/mine.py").write_text(WORKS)
    scenario = small(
        schemes=MRT | {"mine": {"type": "mine.py:Mine", "select": 3}},
        channel={"model": "file", "path": "data/h.npy", "axes": ["interval", "antenna", "user"]},
        traffic={"model": "trace", "path": "trace.csv"},
    )
    write("old/cell.toml", scenario)
    assert cli("old/cell.toml", "-o", "old/outputs/a.h5")[0] == 0
    os.rename("old", "new")
    np.save("new/outputs/h.npy", gaussian(6, 8, 6, seed=1))  # nearer, but other data
    log = simulator.open_log("new/outputs/a.h5")
    assert_same_data(log, simulator.run(log.scenario, "again.h5"))
    assert "an input" in cli("export", log.path, "-o", "new/trace.csv", "--force")[2]
    assert cli("new/cell.toml", "-o", log.path, "--resume")[0] == 0


@pytest.mark.skipif(sys.platform != "linux", reason="needs names of any bytes")
def test_paths_that_are_not_utf8(cli):
    odd = os.fsdecode(b"caf\xe9")
    Path(odd).mkdir()
    for name in ("cell", "sweep"):
        scenario, log = shutil.copy(f"{name}.toml", f"{odd}/{odd}.toml"), f"{odd}/{name}{odd}"
        assert cli(scenario, "-o", log, "--report")[0] == 0
        assert cli(scenario, "-o", log, "--force")[0] == 0
        for ending in ("csv", "mat"):
            assert cli("export", log, "-o", f"{log}.{ending}")[0] == 0
        assert cli("compare", log, log)[0] == 0
    assert cli("plot", f"{odd}/cell{odd}")[0] == 0
    Path(odd, "trace.csv").write_text(TRACE)
    write(scenario, small(schemes=MRT, traffic={"model": "trace", "path": "trace.csv"}))
    code, _, error = cli(scenario)
    assert code == 2 and "caf?/trace.csv is not valid UTF-8" in error


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs LD_PRELOAD")
@pytest.mark.parametrize("number", [errno.ENOLCK, 524])
def test_a_file_system_without_locks(cli, number):
    source = f"#include <errno.h>\nint flock(int f, int o) {{ errno = {number}; return -1; }}"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-xc", "-o", "no.so", "-"], input=source.encode(), check=True
    )
    with h5py.File("h.h5", "w") as file:
        file["H"] = gaussian(6, 8, 6)
    channel = {"model": "file", "path": "h.h5", "axes": ["interval", "antenna", "user"]}
    write("sweep.toml", small(schemes=MRT, channel=channel, sweep={"seed": [1, 2]}))
    done = subprocess.run(
        [sys.executable, "-m", "simulator", "sweep.toml", "-o", "out", "--quiet"],
        env=os.environ | {"LD_PRELOAD": os.path.abspath("no.so")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and done.stderr.count("locks") == 2, done.stderr
    assert sorted(os.listdir("out")) == [
        "point_000.h5",
        "point_001.h5",
        "summary.csv",
        "sweep.json",
    ]
    assert untimed(simulator.run("sweep.toml", "locked")) == untimed(simulator.open_log("out"))


class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)


def in_a_finaliser():
    Finalised()
    for _ in range(500):
        time.sleep(0.01)


def in_an_import():
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error


@pytest.mark.parametrize("ctrl_c", [in_a_finaliser, in_an_import])
def test_ctrl_c_ends_a_report_wherever_it_lands(cli, monkeypatch, ctrl_c):
    from simulator.analysis.report import page

    cli("cell.toml", "-o", "a.h5")
    before, previous = files(), signal.signal(signal.SIGINT, signal.default_int_handler)
    after(monkeypatch, page, "_render", 0, ctrl_c)
    try:
        assert cli("report", "a.h5") == (130, "", "Interrupted.\n")
    finally:
        signal.signal(signal.SIGINT, previous)
    assert files() == before


@pytest.mark.parametrize(("name", "sweep"), [("results.csv", {}), ("x.h5", {"seed": [1, 2]})])
def test_from_python_a_misleading_name_is_used_with_a_warning(tmp_path, name, sweep):
    scenario = small({"sweep": sweep} if sweep else {})
    with pytest.warns(simulator.ScenarioWarning, match="despite its ending"):
        result = simulator.run(scenario, tmp_path / name, workers=1)
    assert (result.path, result.status) == (tmp_path / name, "complete")


def test_a_moved_log_finds_the_traces_of_a_group_and_of_the_rest(cli):
    Path("old").mkdir()
    Path("old/rest.csv").write_text(TRACE)
    Path("old/group.csv").write_text("time_s,user,bits\n0.003,5,80\n")
    group = {"users": [5], "model": "trace", "path": "group.csv"}
    traffic = {"model": "trace", "path": "rest.csv", "groups": [group]}
    write("old/cell.toml", small(schemes=MRT, traffic=traffic))
    assert cli("old/cell.toml", "-o", "old/a.h5")[0] == 0
    os.rename("old", "new")
    found = simulator.open_log("new/a.h5").scenario["traffic"]
    paths = [Path(table["path"]) for table in (found, *found["groups"])]
    assert paths == [Path("new", name).absolute() for name in ("rest.csv", "group.csv")]


def test_logs_whose_names_differ_after_a_dot_keep_their_own_report_and_figures(cli, first_format):
    for name in ("eta0.25", "eta0.5", "eta0.75.h5"):
        assert cli("cell.toml", "-o", name, "--report", "--plot", "--quiet")[0] == 0
    for ending in (".html", "_plots"):
        made = {path.name.removesuffix(ending) for path in Path().glob(f"*{ending}")}
        assert made == {"eta0.25", "eta0.5", "eta0.75"}
