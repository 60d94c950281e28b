"""Tables of schemes, each scheme's best point, and both in LaTeX and as figures."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import simulator
from simulator import InputError
from tests.support import small

SCHEMES = {"zf": {"type": "zf", "select": 1}, "mrt": {"type": "mrt", "select": 1}}
SWEEP = {"users.snr_db": [-20, 20], "schemes.*.select": [1, 5, 8]}
AWKWARD = '[a] 50% & $x_1^2$ #{b} \\input{c} ~<d>|"e"--μ\nf'


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    scenario = small({"users.count": 8, "run.intervals": 40}, schemes=SCHEMES, sweep=SWEEP)
    return simulator.run(scenario, tmp_path_factory.mktemp("best") / "sweep", workers=1)


def test_a_table_has_each_points_summary(sweep):
    table = sweep.table()
    swept, log = sweep.points[4]
    metrics = log.summary()["schemes"]["mrt"]
    assert len(table) == 12
    assert table.iloc[9][[*swept, "scheme"]].tolist() == [*swept.values(), "mrt"]
    for row in (table.iloc[9], log.table(schemes=["mrt"]).iloc[0]):
        assert row.sum_rate == metrics["sum_rate"]
        assert [row.sum_rate_ci95_low, row.sum_rate_ci95_high] == metrics["sum_rate_ci95"]
    assert sweep.schemes == log.schemes == ["zf", "mrt"]


def test_zero_forcing_is_best_alone_in_noise_and_below_full_load_without(sweep):
    """At low SNR its sum rate goes with M − L + 1, and at L = M each beam has a gain of only 1."""
    best = sweep.best("sum_rate", over=["schemes.*.select"])
    assert best[best.scheme == "zf"]["schemes.*.select"].tolist() == [1, 5]
    table = sweep.table()
    rows = table.groupby(["users.snr_db", "scheme"], sort=False).sum_rate.idxmax()
    assert best.equals(table.loc[rows].reset_index(drop=True))
    assert len(sweep.best("sum_rate", ["select", "snr_db"])) == 2


def test_the_best_wait_is_the_shortest_and_the_best_leakage_is_none(sweep):
    for metric in ("longest_wait_s", "relative_leakage_db"):
        assert set(sweep.best(metric, "select")["schemes.*.select"]) == {8}


def test_keys_that_move_together_are_chosen_together(run):
    both = run(
        small(schemes=SCHEMES, sweep={"base_station.antennas, users.count": [[2, 2], [32, 6]]})
    )
    assert both.best("sum_rate", "antennas")["users.count"].tolist() == [6, 6]


def test_a_choice_that_cannot_work_is_refused_or_warned_of(sweep, cli):
    with pytest.raises(InputError, match="Did you mean sum_rate"):
        sweep.best("sumrate", "select")
    with pytest.raises(InputError, match=r"Choose from: users\.snr_db"):
        sweep.best("sum_rate", "eta")
    with pytest.raises(InputError, match="no point of this sweep has a loss"):
        sweep.best("loss", "select")
    with pytest.warns(UserWarning, match="Compare the sum rate"):
        sweep.best("average_throughput", "select")
    assert "needs a sweep" in cli("cell.toml", "--best", "sum_rate", "--over", "select")[2]
    assert not Path("outputs").exists()
    assert "--over select" in cli("summary", sweep.path, "--best", "sum_rate")[2]


def test_the_terminal_latex_and_the_figure_show_the_best_points(sweep, cli):
    choice = "--best", "sum_rate", "--over", "select"
    best = sweep.best("sum_rate", "select")
    out = cli("summary", sweep.path, *choice)[1]
    assert "flattered" in out
    assert "an end of the sweep" in " ".join(out.split())
    assert all(f"{rate:.3f} ±" in out for rate in best.sum_rate)
    listed = json.loads(cli("summary", sweep.path, "--json", *choice)[1])["best"]
    assert [row["sum_rate"] for row in listed] == best.sum_rate.tolist()
    cli("export", sweep.path, "-o", "best.tex", *choice)
    text = Path("best.tex").read_text("utf-8")
    rows = re.findall(r"(?m)^\$(\S+)\$ & \$(\d)\$ & (\w+) & \$(\S+) ", text)
    assert "flattered" in text
    for (*names, rate), (_, row) in zip(rows, best.iterrows(), strict=True):
        assert names == [str(row["users.snr_db"]), str(row["schemes.*.select"]), row.scheme]
        assert rate == f"{row.sum_rate:.{len(rate.partition('.')[2])}f}"
    cli("export", sweep.path, "--figures", "-o", "tables", *choice)
    curve = np.loadtxt("tables/sum_rate_by_users_snr_db_at_best_1.dat", skiprows=2)
    assert curve[:, 1].tolist() == best[best.scheme == "zf"].sum_rate.tolist()


def test_a_band_spans_the_interval(sweep):
    axis = sweep.plot("sum_rate", by="schemes.*.select", bands=True, schemes=["zf"])
    rows = sweep.table(schemes=["zf"]).iloc[3:]
    ends = {*rows.sum_rate_ci95_low, *rows.sum_rate_ci95_high}
    assert set(axis.collections[1].get_paths()[0].vertices[:, 1]) == ends
    assert not axis.containers


def test_one_figure_is_drawn_and_the_others_stay(run, cli):
    log = run(small())
    assert {"user_rate", "sinr"} <= set(log.figures)
    assert not {"map", "fade"} & set(log.figures)
    for name in ("sinr", "user_rate"):
        assert cli("plot", log.path, "--figure", name, "--format", "svg")[0] == 0
    assert sorted(path.name for path in Path("log0_plots").iterdir()) == [
        "sinr.svg",
        "user_rate.svg",
    ]
    assert "needs a [cell]" in cli("plot", log.path, "--figure", "map")[2]
    assert "lasso-mimo report" in log.report("page.html").read_text("utf-8")


def test_a_users_text_stays_text_in_latex(run, cli):
    log = run(small(schemes={"a": SCHEMES["zf"] | {"label": AWKWARD}}))
    assert cli("export", log.path, "-o", "table.tex")[0] == 0
    assert (
        r"{}[a] 50\% \& \$x\_1\^{}2\$ \#\{b\} \textbackslash{}input\{c\} \~{}$<$d$>$$|$"
        r"\texttt{\char34}e\texttt{\char34}-{}-$\mu$ f & $"
    ) in Path("table.tex").read_text("utf-8")
    assert "--force" in cli("export", log.path, "-o", "table.tex")[2]
    Path("paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\end{document}"
    )
    assert "never replaced" in cli("export", log.path, "-o", "paper.tex", "--force")[2]
    if shutil.which("pdflatex"):
        subprocess.run(["pdflatex", "-halt-on-error", "paper"], check=True, capture_output=True)


def test_a_table_with_traffic_keeps_its_metrics_within_16_cm(run, cli):
    files = {"users": [0, 1], "model": "ftp", "files_per_s": 300, "file_bits": 20_000}
    traffic = {"model": "poisson", "packets_per_s": 900, "groups": [files]}
    swept = {"base_station.antennas": [8, 16]}
    sweep = run(
        small({"run.drops": 3, "run.intervals": 20}, traffic=traffic, sweep=swept), workers=1
    )
    assert cli("export", sweep.path, "-o", "table.tex")[0] == 0
    text = Path("table.tex").read_text("utf-8")
    headings = " ".join(line for line in text.splitlines() if "& scheme &" in line)
    for name in ("perceived", "delivered", "satisfied", "utilisation", "rel. leakage"):
        assert f"& {name} " in headings
    assert r"lost & queued & 95\% delay" in headings
    if not shutil.which("pdflatex"):
        pytest.skip("no pdflatex to measure the table")
    Path("paper.tex").write_text(
        r"\documentclass{article}\begin{document}\setbox0\hbox{\input{table}}"
        r"\typeout{width=\the\wd0}\box0\end{document}"
    )
    out = subprocess.check_output(["pdflatex", "-halt-on-error", "paper"], text=True)
    assert float(re.search(r"width=([\d.]+)pt", out)[1]) / 72.27 * 2.54 < 16
