"""What must not change any scheme's decision: the unit of power, and users who take no part."""

import numpy as np
import pytest

import simulator
from simulator.scenario.tables.schemes import TYPES
from simulator.schemes.low_leakage import LowLeakage
from tests.network.test_slots import SCHEMES, network
from tests.support import datasets, gaussian

RANKED = {kind: {"type": kind, "selection": "greedy"} for kind in ("zf", "rzf", "wmmse")}


def test_raising_every_power_and_noise_alike_changes_no_rate(run):
    def rates(more_db):
        cell = {"user_noise_figure_db": 4 + more_db, "base_station_noise_figure_db": 3 + more_db}
        changes = {"cell": cell, "base_station.power_dbm": 24 + more_db, "run.intervals": 2}
        changes |= {"pilots": {"estimator": "mmse", "power_dbm": more_db}, "eavesdroppers.count": 1}
        changes["channel"] = {"model": "local_scattering", "doppler_hz": 40}
        tables = {name: table | {"select": 2} for name, table in (SCHEMES | RANKED).items()}
        data = datasets(run(network(changes) | {"schemes": tables}))
        return {name: data[f"schemes/{name}/rate"] for name in tables}

    low, high = rates(0), rates(13)
    for name in low:
        np.testing.assert_allclose(high[name], low[name], atol=1e-4, err_msg=name)


@pytest.mark.parametrize("kind", [kind for kind in TYPES if kind != "joint_transmission"])
def test_neither_an_idle_users_weight_nor_the_scale_of_the_weights_counts(kind):
    H, weights = gaussian(8, 4, 6), np.array([0.3, 2, 0.7, 5, 0.1, 1.4])
    keys = {"select": 2, "eligible": np.arange(6) != 2}
    keys |= {"selection": "sus"} if kind in ("mrt", "zf", "rzf", "wmmse") else {}
    keys |= {} if kind == "group_l0" else {"fairness": "proportional"}
    usual = simulator.precode(H, kind, weights=weights, **keys)
    for other in (np.where(keys["eligible"], weights, 1e18), 1e-15 * weights):
        V = simulator.precode(H, kind, weights=other, **keys)
        np.testing.assert_allclose(V, usual, atol=1e-6)


def test_users_without_a_channel_do_not_change_how_an_eavesdropper_is_avoided():
    def precoder(users):
        gain = 1.0 * (np.arange(users) < 3)
        H = np.pad(gaussian(4, 3), [(0, 0), (0, users - 3)])
        listeners = {"eavesdroppers": gaussian(4, 1) / 5, "eavesdropper_gain": 0.04}
        slot, scheme = simulator.Slot(H, select=2, gain=gain, **listeners), LowLeakage()
        scheme.prepare(slot)
        return scheme.precode(slot)[:, :3]

    np.testing.assert_allclose(precoder(9), precoder(3), atol=1e-6)
