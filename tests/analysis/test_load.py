"""The highest load at which a share of the users is satisfied."""

import numpy as np
import pytest

from simulator.analysis.report import write_report
from simulator.analysis.statistics.load import highest_loads
from simulator.analysis.wording import load_row
from tests.support import datasets, small


@pytest.mark.parametrize(
    ("shares", "load", "words"),
    [
        ([1, 1, 0.8], 250, ("250", "0.250", "between 200 and 400")),
        ([1, 0.95, 0], 200, ("200", "0.200", "between 200 and 400")),
        ([0.9, 1, 0.8], 250, ("250", "0.250", "between 200 and 400; a lower load fails too")),
        ([1, 1, 0.96], None, ("at least 400", "–", "not bracketed: sweep higher loads")),
        ([0.9, 0.5, 0], None, ("below 100", "–", "not bracketed: sweep lower loads")),
    ],
)
def test_the_load_is_interpolated_only_where_the_sweep_brackets_it(shares, load, words):
    points = [
        {
            "swept": {"seed": seed, "traffic.packets_per_s": x},
            "schemes": {"a": {"satisfied_share": share * seed, "offered_bps": 1000 * x}},
        }
        for x, share in reversed(list(zip((100, 200, 400), shares, strict=True)))
        for seed in (1, 0)
    ]
    found, other = highest_loads(points)
    assert (found["load"], load_row(found)) == (pytest.approx(load), words)
    assert (other["swept"], other["between"]) == ({"seed": 0}, [None, 100])


def test_a_sweep_gives_the_load_that_its_packets_show(run, cli):
    traffic = {"model": "poisson", "packet_bits": 30_000, "deadline_ms": 8}
    schemes = {"mrt": {"type": "mrt", "select": 2, "label": "<b>"}}
    keys = {"traffic.packets_per_s": [40, 900]}
    sweep = run(small({"run.intervals": 50}, traffic=traffic, schemes=schemes, sweep=keys))
    lost = [
        datasets(log)["schemes/mrt/dropped_packets"].sum(axis=(0, 1)) for _, log in sweep.points
    ]
    shares = [np.mean(each == 0) for each in lost]
    load = np.interp(0.6, shares[::-1], [900, 40])
    assert 40 < load < 900 and sweep.highest_loads(0.6)[0]["load"] == pytest.approx(load)
    out = cli("summary", sweep.path, "--satisfied-percent", "60")[1]
    assert out.split("60% of users")[1].split("<b>")[1].split()[0] == f"{load:.0f}"
    page = write_report(sweep).read_text("utf-8").split("<script")[0]
    assert "between 40 and 900" in page and "&lt;b&gt;" in page
