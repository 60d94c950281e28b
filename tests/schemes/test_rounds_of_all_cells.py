"""The kernels that decide a whole round, against the plain functions that the manual shows."""

import numpy as np
import pytest

from simulator.precoding.algorithm_1 import algorithm_1
from simulator.precoding.linear import mrt, rzf, zf
from tests.support import datasets, gaussian, make_drop, small

NETWORK = {
    "network": {"layout": "square", "sites": 4},
    "users": {"count": 18},
    "base_station.power_dbm": 30,
    "carrier.subbands": 3,
    "run.intervals": 1,
    "log.arrays": True,
}


def test_each_cell_and_sub_band_gets_the_plain_functions_beams(run):
    schemes = {kind: {"type": kind, "select": 2} for kind in ("mrt", "zf", "rzf", "group_lasso")}
    schemes["rzf"]["robust"] = False
    schemes["group_lasso"]["eta"] = 0.5
    data = datasets(run(small(NETWORK, schemes=schemes)))
    serving = data["serving_cell"][0, 0]
    assert np.ptp(np.bincount(serving))
    for subband, cell in np.ndindex(3, 4):
        own = serving == cell
        H = data["estimate"][0, 0, subband, cell][:, own]
        V = {name: data[f"schemes/{name}/precoder"][0, 1, subband][:, own] for name in schemes}
        relative = H / np.sqrt(data["gain"][0, 0, own])
        np.testing.assert_allclose(
            V["group_lasso"], algorithm_1(relative, 1, 2, eta=0.5), atol=1e-9
        )
        served = V["mrt"].any(axis=0)
        ridge = 2 * data["noise_variance"][own][served]
        plain = {"mrt": mrt(H[:, served]), "zf": zf(H[:, served]), "rzf": rzf(H[:, served], ridge)}
        for name, beams in plain.items():
            np.testing.assert_allclose(V[name][:, served], beams / np.sqrt(2), atol=1e-9)


@pytest.mark.parametrize(
    "changes",
    [
        {"channel.model": "local_scattering", "base_station.rows": 2},
        {"channel.model": "tr38901", "base_station.rows": 2},
        {"channel.model": "tr38901", "base_station.rows": 2, "base_station.polarisations": 2},
    ],
)
def test_what_beams_deliver_through_the_scattering_is_their_quadratic_form(changes):
    keys = NETWORK | changes | {"cell.path_loss": "umi", "users.speed_kmh": 3}
    keys |= {"network.links_per_user": 2, "base_station.antennas": 12}
    belief = make_drop(small(keys)).users.interval(0).beliefs(None)[0]
    cells = belief.cells
    beams = gaussian(18, 12)
    found = belief.scattering(cells.in_order, beams, cells.starts)
    for row, user in enumerate(cells.in_order):
        cell = cells.serving[user]
        training = belief.knowledge[cell][0].training
        R = training.prior.covariances.total(1.0 * (training.links.users == user))
        each = np.einsum("jm,mn,jn->j", beams, R, beams.conj()).real
        others = each[cells.starts[cell] : cells.starts[cell + 1]].sum() - each[row]
        np.testing.assert_allclose(found[:, row], [each[row], others], rtol=1e-9)
