"""The rivals in whole runs: closed forms, and refusals before the run."""

from math import comb

import numpy as np
import pytest
from scipy import stats

from simulator.errors import InputError
from tests.support import assert_mean, datasets, small


def test_zf_sinr_has_its_gamma_distribution(run):
    changes = {"run.intervals": 3000, "frame.downlink_slots": 1, "base_station.power": 2.0}
    data = datasets(run(small(changes, schemes={"zf": {"type": "zf", "select": 3}})))
    sinr = data["schemes/zf/sinr"][data["schemes/zf/selected"]].reshape(3000, 3)
    law = stats.gamma(8 - 3 + 1, scale=2.0 / (3 * 0.1))
    assert_mean(sinr, law.mean())
    assert stats.kstest(sinr[:, 0], law.cdf).pvalue > 1e-3


def test_one_user_gets_the_matched_filter_bound_from_every_scheme(run):
    kinds = ("mrt", "zf", "rzf", "wmmse", "group_l0", "group_lasso")
    schemes = {kind: {"type": kind, "select": 1} for kind in kinds}
    schemes["filled"] = schemes["zf"] | {"power_allocation": "water_filling"}
    changes = {"users.count": 1, "log.arrays": True, "base_station.power": 3.0}
    data = datasets(run(small(changes, schemes=schemes)))
    bound = 3.0 * np.sum(np.abs(data["channel"]) ** 2, axis=2) / 0.1
    for name in schemes:
        np.testing.assert_allclose(data[f"schemes/{name}/sinr"], bound, rtol=1e-10)


def test_group_l0_never_has_a_larger_rss_than_algorithm_1(run):
    schemes = {
        kind: {"type": kind, "select": 3, "beta": 3.0} for kind in ("group_l0", "group_lasso")
    }
    data = datasets(run(small({"run.intervals": 40, "users.count": 10}, schemes=schemes)))
    assert (data["schemes/group_l0/rss"] < data["schemes/group_lasso/rss"]).all()


@pytest.mark.parametrize(
    "table",
    [{"type": "rzf", "selection": name} for name in ("strongest", "sus", "greedy", "exhaustive")]
    + [{"type": "wmmse", "selection": "sus"}],
)
def test_fairness_serves_the_user_whom_the_plain_rule_starves(run, table):
    table = table | {"select": 2}
    schemes = {"plain": table, "fair": table | {"fairness": "proportional"}}
    changes = {"run.intervals": 30, "users.gain_db": [0, 0, 0, 0, 0, -20]}
    data = datasets(run(small(changes, schemes=schemes)))
    assert not data["schemes/plain/selected"][..., 5].any()
    assert data["schemes/fair/selected"][..., 5].mean() > 0.1


@pytest.mark.parametrize(
    ("table", "users", "message"),
    [
        ({"type": "zf", "select": 9}, 64, "select = 9, but base_station.antennas is 8"),
        (
            {"type": "rzf", "select": 8, "selection": "exhaustive"},
            64,
            f"{sum(comb(64, n) for n in range(1, 9)):,} sets",
        ),
        ({"type": "mrt", "select": 1000, "selection": "exhaustive"}, 2000, r"e\+601 sets"),
        ({"type": "group_l0", "select": 16}, 64, f"{comb(64, 16):,} sets"),
        ({"type": "group_l0", "select": 7}, 6, "users.count is 6"),
        ({"type": "group_l0", "select": 2, "fairness": "proportional"}, 6, "has no effect"),
        (
            {"type": "zf", "select": 2, "selection": "round_robin", "fairness": "proportional"},
            6,
            "has no effect",
        ),
        ({"type": "rzf", "select": 2, "power_allocation": "equal"}, 6, "not a known key"),
    ],
)
def test_what_cannot_work_is_refused_before_the_run(run, tmp_path, table, users, message):
    with pytest.raises(InputError, match=message):
        run(small({"users.count": users}, schemes={"rival": table}))
    assert not list(tmp_path.iterdir())
