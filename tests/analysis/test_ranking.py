"""What explains a user's rate, and the cell edge's interval, against plain NumPy."""

import numpy as np
import pytest

from simulator.analysis.statistics.confidence import Dependence
from simulator.analysis.statistics.jackknife import Jackknife
from tests.support import datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
MRT = {"mrt": {"type": "mrt", "select": 3}}


def test_a_users_row_holds_its_means_in_the_chosen_drop(run):
    network = {"layout": "square", "sites": 4, "site_distance_m": 60, "handover_db": 0}
    changes = {"users": {"count": 18, "speed_kmh": 300}, "frame.slot_ms": 4, "run.drops": 2}
    changes |= {"run.warmup_intervals": 1, "pilots.estimator": "mmse"}
    log = run(small(changes, network=network, schemes=MRT))
    data, users = datasets(log), list(range(17, 0, -1))
    table = log.user_table(drop=1, users=users)
    cell, gain, nmse, x, y = (
        data[name][1, 1:][:, users]
        for name in ("serving_cell", "gain", "estimation_nmse", "position_x", "position_y")
    )
    straight = np.abs([x - data["site_x"][cell], y - data["site_y"][cell]])
    assert straight.max() > 60 and (cell != cell[0]).any()
    sinr = np.ma.masked_equal(data["schemes/mrt/sinr"][1, 3:][:, users], 0)
    expected = {
        "gain_db": 10 * np.log10(gain.mean(axis=0)),
        "nmse_db": 10 * np.log10(nmse.mean(axis=0)),
        "distance_m": np.hypot(*np.minimum(straight, 120 - straight)).mean(axis=0),
        "cell": [np.bincount(each).argmax() for each in cell.T],
        "sinr_db": 10 * np.log10(np.expm1(np.ma.log(1 + sinr).mean(axis=0)).filled(np.nan)),
    }
    for key, values in expected.items():
        np.testing.assert_allclose(table[key], values, rtol=1e-7, err_msg=key)
    assert "cell" not in log.user_table(by_drop=False)


def test_each_planted_cause_is_named(run, tmp_path):
    """Users 0 and 1 share a direction, 2 is 25 dB down, and 3 is served in one slot of ten."""
    (tmp_path / "turns.py").write_text(
        "import numpy as np, simulator\n"
        "class Turns(simulator.Scheme):\n"
        "    count = 0\n"
        "    def precode(self, slot):\n"
        "        self.count += 1\n"
        "        V = slot.estimate.conj() / np.linalg.norm(slot.estimate, axis=0) / 3\n"
        "        V[:, 3] *= self.count % 10 == 0\n"
        "        return V\n"
    )
    H = 4 * np.eye(16, 9, dtype=complex)
    H[:, 1], H[:, 2] = H[:, 0], H[:, 2] * 10 ** (-25 / 20)
    np.save(tmp_path / "h.npy", np.tile(H, (20, 1, 1)))
    channel = {
        "model": "file",
        "path": str(tmp_path / "h.npy"),
        "axes": ["interval", "antenna", "user"],
    }
    scheme = {"type": f"{tmp_path / 'turns.py'}:Turns", "select": 9}
    log = run({"channel": channel, "users": {"noise_variance": 0.01}, "schemes": {"own": scheme}})
    causes = ["interference", "interference", "weak signal", "seldom served", *[None] * 5]
    assert log.summary(window_slots=1)["schemes"]["own"]["user_cause"] == causes
    assert log.user_table(users=[2]).cause.tolist() == ["weak signal"]


def test_a_user_whose_few_packets_are_on_time_has_no_cause(run):
    quiet = {"users": [0], "model": "periodic", "packets_per_s": 50, "packet_bits": 100}
    traffic = {"model": "poisson", "packets_per_s": 900, "packet_bits": 1000, "groups": [quiet]}
    table = run(small({"run.intervals": 60}, traffic=traffic, schemes=MRT)).user_table()
    assert table.mean_rate[0] < table.mean_rate.median() / 4 and table.cause.isna().all()


def test_a_late_file_does_not_make_its_user_seldom_served(run):
    """User 0 is served in every slot in which it waits, which is few."""
    files = {"users": [0], "model": "periodic", "packets_per_s": 5, "packet_bits": 400_000}
    changes = {"run.intervals": 200, "schemes.mrt.select": 6}
    table = run(small(changes, traffic={"groups": [files]}, schemes=MRT)).user_table()
    assert table.on_time_share[0] == 0 and table.served_share[0] < 0.3
    assert table.cause.isna().all()


def test_the_table_sorts_names_the_worst_and_has_no_column_of_zeros(run, cli):
    label = {"schemes.mrt.label": "[red]MRT", "users.gain_db": [0, -3, -30, -1, -2, -4]}
    log = run(small(label | {"run.intervals": 60}, schemes=MRT))
    out = cli("summary", log.path, "--sort", "gain", "--reverse")[1]
    rows = [line.split() for line in out.splitlines() if line.startswith("[red]MRT")]
    assert [row[1] for row in rows[-6:]] == list("034152")
    assert "[red]MRT: user 2," in out and "Main cause: weak signal." in out
    assert (
        "5% rate"
        not in cli("summary", log.path, "--per-user")[1].split("main cause")[1].split("─")[1]
    )
    for words in ("--sort gian", "--sort distance", "--drop 1", "--satisfied-percent 90"):
        assert cli("summary", log.path, *words.split())[0] == 2


@pytest.mark.parametrize(("drops", "users"), [(4, 108), (20, 12)])
def test_the_cell_edges_interval_and_its_paired_difference_cover_the_truth(drops, users):
    """Lognormal rates, a tenth of whose variance a drop's users share."""
    rng, jackknife, runs = np.random.default_rng(0), Jackknife(Dependence(2, drops, True)), 400
    truth, covered, widths = np.exp(-0.3 * 1.644854), np.zeros(2), []
    for _ in range(runs):
        z = 0.1**0.5 * rng.normal(size=(drops, 1)) + 0.9**0.5 * rng.normal(size=(drops, users))
        rates = np.exp(0.3 * z), 1.3 * np.exp(0.3 * (0.8 * z + 0.6 * rng.normal(size=z.shape)))
        first, second = (jackknife.pooled_percentile(each, 5) for each in rates)
        own, paired = first.interval(), (second - first).interval()
        covered += own[0] < truth < own[1], paired[0] < 0.3 * truth < paired[1]
        widths.append((own[1] - own[0], first.value))
    assert (covered > 0.92 * runs).all()
    assert np.mean(widths, axis=0)[0] < 9 * np.std(widths, axis=0)[1]
    assert jackknife.pooled_percentile(rates[0][:, :9], 5).interval() is None
