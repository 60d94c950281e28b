"""Whole networks, against closed forms, their own symmetry and published results."""

import numpy as np
import pytest
from scipy import stats

from tests.support import ROOT, datasets, gaussian, small
from tools import calibration
from tools.figures.book_example import REFERENCE, book_bound, one_drop

CURVES = ROOT.parent / "shared/tr38901/calibration.csv"


def test_very_distant_cells_have_the_statistics_of_one(run):
    """One sample for each cell and drop, since the users of a cell share its maps and beams."""
    schemes = {"lasso": {"type": "group_lasso", "select": 2}, "rzf": {"type": "rzf", "select": 4}}
    keys = {"cell.path_loss": "umi", "pilots.estimator": "mmse", "pilots.power_dbm": 0}
    keys |= {"run.intervals": 1, "frame.downlink_slots": 1}
    lone = datasets(run(small(keys | {"run.drops": 200}, users={"count": 4}, schemes=schemes)))
    keys |= {"run.drops": 25, "network.sites_m": [[2e5 * (n - 4), 0] for n in range(8)]}
    far = datasets(run(small(keys, users={"per_cell": 4}, schemes=schemes)))
    assert far["schemes/rzf/interference"].max() < 1e-3 * far["noise_variance"].min()
    per_scheme = ["lasso/rate", "lasso/leakage", "rzf/rate"]
    for name in ["gain", "estimation_nmse", *(f"schemes/{name}" for name in per_scheme)]:
        samples = [data[name].reshape(-1, 4).sum(axis=1) for data in (lone, far)]
        assert stats.ks_2samp(*samples).pvalue > 1e-3, name


@pytest.mark.parametrize("wrap", [True, False])
@pytest.mark.parametrize(("layout", "sites", "centre"), [("hexagonal", 7, 0), ("square", 9, 4)])
def test_edge_and_centre_cells_agree_only_with_wrap_around(run, layout, sites, centre, wrap):
    network = {"layout": layout, "sites": sites, "wrap_around": wrap}
    keys = {"run.drops": 4, "run.intervals": 1, "frame.downlink_slots": 1}
    keys |= {"cell.shadowing_distance_m": 0, "base_station.antennas": 16}
    schemes = {"mrt": {"type": "mrt", "select": 100}}
    data = datasets(run(small(keys, network=network, users={"per_cell": 100}, schemes=schemes)))
    inner = data["serving_cell"] == centre
    for name in ("interference", "sinr"):
        values = np.log(data[f"schemes/mrt/{name}"])
        chance = stats.ttest_ind(values[inner], values[~inner]).pvalue
        assert chance > 1e-3 if wrap else chance < 1e-3, name


def test_the_books_bound_is_the_closed_form_for_matched_beams():
    """MR with unit power on average, M = 8, K = 4 and g = 0.01: SINR = Mg / (Kg + I + 1)."""
    H = gaussian(20_000, 1, 8, 4)
    bound = book_bound(H.mT @ H.conj() * (0.01 / 8) ** 0.5, np.ones((20_000, 1, 4)))
    np.testing.assert_allclose(bound, 0.95 * np.log2(1 + 0.08 / 2.04), rtol=0.02)


def test_the_books_example_with_30_antennas():
    """Drops differ by about 5%, but the schemes move together. So their ratios are held closer."""
    found = np.mean([one_drop(30, drop, intervals=8) for drop in range(4)], axis=0)
    np.testing.assert_allclose(found, REFERENCE[30], rtol=0.08)
    ratios = [values / values[:, 2:3] for values in (found, REFERENCE[30])]
    np.testing.assert_allclose(ratios[0][:, 1:], ratios[1][:, 1:], rtol=0.02)


@pytest.mark.skipif(not CURVES.exists(), reason="3GPP's curves are not beside this checkout")
@pytest.mark.parametrize("model", ["uma", "umi"])
def test_3gpps_large_scale_calibration(model):
    for metric, ours in calibration.simulated(model).items():
        miss = abs(ours - calibration.published(CURVES, model, metric)).max()
        assert miss < (2 if metric == "coupling_gain" else 0.8), metric
