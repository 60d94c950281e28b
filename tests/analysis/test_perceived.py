"""Files are judged by their throughput, and packets are never ranked by Shannon rates."""

import re

import numpy as np
import pytest

import simulator
from simulator.analysis.plots.log_charts import LogCharts
from simulator.analysis.plots.pictures import charts_of
from simulator.analysis.report import write_report
from tests.support import datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = {
    "run": {"intervals": 1000},
    "frame": {"downlink_slots": 4, "pilot_symbols_per_slot": 168},
    "base_station": {"antennas": 8},
    "users": {"count": 2},
    "traffic": {"model": "ftp"},
    "schemes": {"rzf": {"type": "rzf", "select": 2}},
}
#: MRT is slower, so it fills more slots with the same packets.
RIVALS = {"mrt": {"type": "mrt", "select": 3}, "rzf": {"type": "rzf", "select": 3}}
PACKETS = {"model": "poisson", "packets_per_s": 700, "packet_bits": 12_000}
SHANNON = re.compile(r"sum rate|R_avg|rate/cell|Shannon +\S*\d|mean rate")


def test_files_have_no_delay_target_unless_one_is_given(run, cli):
    sweep = run(FILES | {"sweep": {"traffic.files_per_s": [0.5, 1]}})
    summary = sweep.summary()
    assert summary["highest_loads"] == []
    for point, (_, log) in zip(summary["points"], sweep.points, strict=True):
        found, data = point["schemes"]["rzf"], datasets(log)
        delay, user = data["schemes/rzf/packets/delay"], data["schemes/rzf/packets/user"]
        means = [np.mean(4e6 / delay[user == k]) for k in np.unique(user)]
        assert found["satisfied_share"] is None and found["undelivered_share"] == 0
        assert found["perceived_mean_bps"] == pytest.approx(np.mean(means))
        assert found["perceived_median_bps"] == pytest.approx(np.median(means))
        assert found["perceived_p5_bps"] == pytest.approx(np.percentile(means, 5))
    out = cli("summary", sweep.path)[1]
    assert "perceived" in out and "satisfied" not in out and "lower loads" not in out
    assert sweep.highest_loads(delay_target_ms=200)[0]["between"] == [1, None]
    with pytest.raises(simulator.InputError, match="--delay-target-ms"):
        sweep.highest_loads()
    timed = run(FILES | {"traffic": {"model": "ftp", "deadline_ms": 200}})
    assert timed.summary()["schemes"]["rzf"]["satisfied_share"] == 1


@pytest.mark.parametrize("limit", [1, 1000])
def test_an_unfinished_file_counts_with_its_bits_so_far_and_the_others_with_nothing(run, limit):
    """No file ends. The first is sent from its arrival on, and the rest wait or are refused."""
    traffic = {"model": "ftp", "files_per_s": 20, "file_bits": 10**9, "queue_limit_packets": limit}
    log = run(FILES | {"run": {"intervals": 200}, "traffic": traffic})
    data = datasets(log)
    offered, time = data["schemes/rzf/offered_bits"][0], data["time"]
    so_far_s = 200 * 0.0025 - time[(offered > 0).argmax(axis=0)]
    speeds = data["schemes/rzf/delivered_bits"][0].sum(axis=0) / so_far_s
    files = offered.sum(axis=0) / 10**9
    found = log.summary()["schemes"]["rzf"]
    assert files.min() > 2 and (found["loss"] > 0) == (limit == 1)
    assert found["user_perceived_mean_bps"] == pytest.approx(speeds / files, rel=0.003)


@pytest.mark.parametrize("start_s", [0.01, 0.03, 0.07])
def test_delivered_lost_and_queued_bits_add_up_to_those_offered(run, start_s):
    traffic = PACKETS | {"packets_per_s": 1100, "deadline_ms": 20}
    log = run(small({"run.intervals": 40}, traffic=traffic, schemes=RIVALS))
    for found in log.summary(start_s=start_s)["schemes"].values():
        delivered = found["delivered_bps"] / found["offered_bps"]
        assert delivered + found["loss"] + found["undelivered_share"] == pytest.approx(1)


def test_shannon_rates_rank_nothing_under_traffic(run, cli):
    scenario = small({"run.drops": 3, "run.intervals": 30}, traffic=PACKETS, schemes=RIVALS)
    log = run(scenario)
    assert {"sum_rate", "average_throughput", "mean_rate"} <= log.summary()["unranked"].keys()
    out = cli("summary", log.path)[1]
    assert "Shannon rates rank nothing" in out
    assert not SHANNON.search(out.split("Paired differences")[1].split("95% intervals")[0])
    other = run(scenario | {"base_station": {"antennas": 8, "power": 2}})
    out = cli("compare", log.path, other.path)[1]
    assert "95% delay" in out and not SHANNON.search(out.split("Paired: ")[0])
    page = write_report(log).read_text("utf-8")
    assert not SHANNON.search(page.split('<section id="verdict"')[1].split("</section>")[0])
    assert "delivered" in charts_of(log)["user_rates"].x_label

    sweep = run(scenario | {"sweep": {"traffic.packets_per_s": [300, 700]}})
    assert not [name for name in charts_of(sweep) if re.match("sum_rate|average_thr", name)]
    assert not SHANNON.search(cli("summary", sweep.path)[1])


def test_a_networks_cells_are_drawn_by_what_they_deliver(run):
    network = {"layout": "square", "sites": 4, "site_distance_m": 100}
    log = run(small({"users": {"per_cell": 3}}, network=network, traffic=PACKETS, schemes=RIVALS))
    drawn = LogCharts(log._view()).cell_rates().curves[0].columns["y"]
    assert 1e6 * drawn.sum() == pytest.approx(log.summary()["schemes"]["mrt"]["delivered_bps"])


@pytest.mark.parametrize(
    "flow", [PACKETS, {"model": "ftp", "files_per_s": 60, "file_bits": 100_000}]
)
def test_the_figure_shows_the_worst_user_whom_the_summary_names(run, cli, flow):
    """User 0 needs little, so it has the lowest rate. User 4 is far away."""
    quiet = {"users": [0], "model": "periodic", "packets_per_s": 20, "packet_bits": 100}
    changes = {"run.drops": 2, "run.intervals": 60, "users.gain_db": [0, 0, 0, 0, -17, 0]}
    traffic = flow | {"groups": [quiet]}
    log = run(small(changes, traffic=traffic, schemes={"rzf": RIVALS["rzf"]}))
    assert np.argmin(log.summary(drop=0)["schemes"]["rzf"]["user_rate"]) == 0
    assert "rzf: user 4, with" in cli("summary", log.path, "--per-user")[1]
    assert "of user 4 " in charts_of(log)["user_rate"].y_label
