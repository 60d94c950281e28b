"""The account of a user's SINR against closed forms, and the causes that are read from it."""

import h5py
import numpy as np
import pytest
from scipy.special import j0

import simulator
from simulator.analysis.plots.log_charts import LogCharts
from tests.support import ROOT, datasets, small

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
AGEING = {
    "seed": 1,
    "run": {"intervals": 300},
    "base_station": {"antennas": 32},
    "users": {"count": 4, "speed_kmh": [120, 3, 3, 3], "snr_db": 0},
    "frame": {"downlink_slots": 4},
    "schemes": {"mrt": {"type": "mrt", "select": 1, "selection": "random"}},
}
#: User 0 has the gain of users 1 to 3, but shares its pilot with user 4.
CONTAMINATION = {
    "seed": 1,
    "run": {"intervals": 300},
    "base_station": {"antennas": 32},
    "users": {"count": 5, "gain_db": [0, 0, 0, 0, 20], "snr_db": 0},
    "pilots": {"estimator": "mmse", "length": 4, "power": 100},
    "schemes": {"mrt": {"type": "mrt", "select": 1, "selection": "round_robin"}},
}


def causes(log, scheme):
    return log.summary(window_slots=1)["schemes"][scheme]["user_cause"]


def as_released(log):
    """Without the datasets that the first releases lacked in one cell."""
    with h5py.File(log.path, "r+") as file:
        for path in ["slot_nmse", *(f"schemes/{n}/own_interference" for n in file["schemes"])]:
            file.pop(path, None)
    return log


@pytest.mark.parametrize("age", [lambda log: log, as_released], ids=["new", "released"])
@pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])
def test_a_fast_user_has_an_outdated_estimate_by_clarkes_law(run, estimator, age):
    pilots = {"estimator": estimator} | ({} if estimator == "perfect" else {"power": 0.1})
    log = age(run(AGEING | {"pilots": pilots}))
    assert causes(log, "mrt") == ["outdated estimate", None, None, None]
    ages_s = 0.0005 * (0.5 + np.arange(4))
    correlation = np.mean(j0(2 * np.pi * 120 / 3.6 * 3.5e9 / 3e8 * ages_s) ** 2)
    found = log._view().accounts["mrt"]
    aim = 1 if estimator == "perfect" else 4 / 5  # four pilot symbols at an SNR of 0 dB
    kept = (1 + 31 * aim * correlation) / 32
    assert found.estimate[0] == pytest.approx((1 + 31 * aim) / 32, rel=0.05)
    assert found.estimate[0] * found.freshness[0] == pytest.approx(kept, rel=0.12)
    assert not found.own_cell.any()


@pytest.mark.parametrize("age", [lambda log: log, as_released], ids=["new", "released"])
def test_a_contaminated_user_has_a_poor_estimate(run, age):
    log = age(run(CONTAMINATION))
    assert causes(log, "mrt") == ["poor estimate", None, None, None, None]
    kept = (1 + 31 / 101) / 32
    assert log._view().accounts["mrt"].estimate[0] == pytest.approx(kept, rel=0.25)


def test_the_dense_cells_poor_slnr_users_have_a_weak_beam(run):
    scheme = {"type": "slnr", "selection": "sus", "select": 16, "fairness": "proportional"}
    changes = {"run.intervals": 40, "schemes": {"slnr": scheme}}
    log = run(ROOT / "scenarios/dense_cell.toml", overrides=changes)
    named = np.array(causes(log, "slnr"))
    assert set(named) == {None, "weak beam"}
    data, poor = datasets(log), named == "weak beam"
    heard = data["schemes/slnr/own_interference"][0].sum(axis=0)
    assert (heard < data["schemes/slnr/selected"][0].sum(axis=0) * data["noise_variance"])[
        poor
    ].all()
    assert set(causes(as_released(log), "slnr")) == {None, "weak beam or interference"}


@pytest.mark.parametrize("subbands", [1, 3])
def test_zero_forcing_keeps_its_spare_antennas_share_and_mrt_interferes(run, subbands):
    schemes = {"zf": {"type": "zf", "select": 6}, "mrt": {"type": "mrt", "select": 6}}
    changes = {"run.intervals": 400, "carrier.subbands": subbands, "users.count": 8}
    accounts = run(small(changes, schemes=schemes))._view().accounts
    assert accounts["zf"].beam.mean() == pytest.approx((8 - 6 + 1) / 8, rel=0.08)
    assert accounts["zf"].matched == pytest.approx(8 / 6)
    assert accounts["zf"].own_cell.max() < 1e-12
    assert accounts["mrt"].own_cell.mean() == pytest.approx(5 / 6, rel=0.05)
    assert (accounts["mrt"].beam == 1).all()


def test_a_user_who_is_merely_far_has_a_weak_signal_although_its_estimate_is_poor(run):
    changes = {"users.gain_db": [-35, 0, 0, 0, 0, 0], "pilots.estimator": "mmse"}
    scheme = {"type": "rzf", "select": 2, "selection": "round_robin"}
    log = run(small(changes | {"run.intervals": 100}, schemes={"rzf": scheme}))
    assert causes(log, "rzf")[0] == "weak signal"


@pytest.mark.parametrize("estimator", ["ls", "mmse"])
def test_a_networks_causes_agree_with_the_arriving_power_and_the_charts(run, estimator):
    changes = {"users": {"per_cell": 20}, "pilots.estimator": estimator, "run.intervals": 30}
    changes |= {"base_station.antennas": 12, "schemes": {"zf": {"type": "zf", "select": 4}}}
    log = run(small(changes, network={"layout": "square", "sites": 4, "site_distance_m": 500}))
    data = {key.split("zf/")[-1]: values[0] for key, values in datasets(log).items()}
    arriving = (data["selected"] * (data["own_interference"] + data["interference"])).sum(axis=0)
    noise = data["selected"].sum(axis=0) * data["noise_variance"]
    named = np.array(causes(log, "zf"))
    assert {"interference", "weak signal"} <= set(named)
    assert (arriving > noise)[named == "interference"].all()
    assert (arriving <= noise)[named == "weak signal"].all()

    charts = LogCharts(log._view())
    quiet, losses = charts.disturbance("zf").curves[0], charts.signal_loss("zf").curves
    users = [int(note.split()[1]) for note in quiet.notes]
    assert quiet.columns["y"] == pytest.approx(100 * (noise / (noise + arriving))[users])
    assert [curve.notes for curve in losses] == [quiet.notes] * 3


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_stored_log_explains_its_users(version, tmp_path):
    log = simulator.open_log(ROOT / f"tests/fixtures/version_{version}/log.h5")
    for found in log._view().accounts.values():
        served = np.isfinite(found.noise)
        shares = np.array(list(found.signal_shares.values()))[:, served]
        assert served.any() and ((shares > 0) & (shares <= 1 + 1e-12)).all()
    assert len(log.user_table(by_drop=True))
