"""Each warning about a scenario begins where its cause does, and no sooner."""

from copy import deepcopy

import numpy as np
import pytest

from simulator.study.plan import make_plan
from tests.support import gaussian, small

UMI = {"cell.path_loss": "umi"}
NETWORK = {"network": {"layout": "square", "sites": 4}, "users": {"per_cell": 6}}
BEST = {"best": {"type": "mrt", "select": 2, "selection": "strongest"}}
SHARED = {"pilots.estimator": "ls", "pilots.length": 5, "schemes": BEST}
SECTORS = {"network.sites": 1, "network.sectors": 3}
NARROW = {"carrier.bandwidth_mhz": 1, "carrier.subbands": 100}
WIDE = {"base_station.antennas": 32, "channel.model": "local_scattering"}
MOVING = NETWORK | {"users.speed_kmh": 3, "pilots.estimator": "mmse"}
DROWNED = {"users.gain_db": [0] * 5 + [-20]}


def warned(changes):
    return " ".join(make_plan(small(deepcopy(changes))).warnings)


@pytest.mark.parametrize(
    ("base", "key", "quiet", "doubtful", "words"),
    [
        ({}, "users.snr_db", 59, 61, "median downlink SNR is 61 dB"),
        ({}, "users.snr_db", -19, -21, "median downlink SNR is -21 dB"),
        ({}, "users.gain_db", [-90] * 2 + [0] * 4, [-40] * 4 + [0] * 2, "SNR is -30 dB"),
        ({"pilots.power": 1e-6}, "pilots.estimator", "perfect", "ls", "median pilot SNR"),
        ({"users.count": 12}, "users.snr_db", 14, 16, "12 users on 8 antennas"),
        ({"users.snr_db": 16}, "users.count", 11, 12, "schemes.lasso saturates"),
        (NETWORK | {"base_station.power_dbm": 60}, "users.per_cell", 11, 12, "12 users on 8"),
        (SHARED, "pilots.length", 6, 5, "same estimate"),
        (SHARED, "channel.model", "local_scattering", "rayleigh", "same estimate"),
        (SHARED, "schemes.best.selection", "round_robin", "strongest", "same estimate"),
        (SHARED, "schemes.best.fairness", "proportional", "none", "same estimate"),
        (NETWORK | SHARED | {"pilots.reuse": 2}, "pilots.length", 12, 10, "same estimate"),
        ({"link.model": "nr", "carrier.bandwidth_mhz": 1}, "carrier.subbands", 2, 4, "125 symbols"),
        (NARROW, "frame.pilot_symbols_per_slot", 5, 6, "pilot_symbols_per_slot = 5, or"),
        (WIDE, "carrier.bandwidth_mhz", 218, 220, "Up to carrier.bandwidth_mhz = 218"),
        (
            WIDE | {"carrier.bandwidth_mhz": 400},
            "channel.model",
            "rayleigh",
            "local_scattering",
            "squint",
        ),
        (MOVING, "pilots.length", 12, 6, "set pilots.length = 12"),
        (MOVING, "pilots.reuse", 2, 1, "after a handover"),
        (DROWNED | {"pilots.estimator": "ls"}, "schemes.fair.robust", True, False, "robust = true"),
        (DROWNED, "pilots.estimator", "mmse", "ls", "pilots of 1 of the users"),
        (SECTORS, "base_station.element", "3gpp", "isotropic", "in full"),
        (UMI, "cell.base_station_height_m", 10, 25, "= 25 is not 10"),
        (UMI | {"base_station.power_dbm": 60}, "cell.radius_m", 5000, 5001, "outside 10 to 5000"),
        (UMI | {"cell.indoor_share": 0.5}, "cell.user_height_m", 1.5, 2, "the top floor"),
    ],
)
def test_a_warning_has_its_border(base, key, quiet, doubtful, words):
    assert words in warned(base | {key: doubtful})
    assert not warned(base | {key: quiet})


def test_packets_after_the_drops_end_are_counted(tmp_path):
    (tmp_path / "t.csv").write_text("time_s,user,bits\n0.005,0,99\n0.011,1,99\n0.013,1,99\n")
    trace = {"traffic": {"model": "trace", "path": str(tmp_path / "t.csv")}}
    assert not warned(trace | {"run.intervals": 7})
    assert "1 of a trace's 3 packets come after the drop's end at 0.012 s" in warned(trace)
    assert "starts at 0.005 s, after the drop's end at 0.004" in warned(
        trace | {"run.intervals": 2}
    )


def test_a_file_whose_users_crowd_one_cell_is_told_how_many_pilots_it_needs(tmp_path):
    gains = np.array([[1] * 39 + [0.1], [0.1] * 39 + [1]])
    np.save(tmp_path / "h.npy", gaussian(6, 2, 8, 40) * gains[:, None])
    axes = ["interval", "cell", "antenna", "user"]
    changes = {"channel": {"model": "file", "path": tmp_path / "h.npy", "axes": axes}}
    changes |= {"pilots": {"estimator": "ls", "reuse": 2}, "users.count": 40}
    text = warned(changes)
    assert "39 users attach to one cell" in text and "pilots.length = 78." in text
    assert "attach" not in warned(changes | {"pilots.length": 78})


def test_168_pilots_do_not_fit_into_100_symbols():
    changes = {"users.count": 168, "frame.pilot_symbols_per_slot": 168, "carrier.subbands": 100}
    assert "168 orthogonal pilots, but a sub-band of it has only 100" in warned(changes)
    assert "orthogonal" not in warned(changes | {"frame.pilot_symbols_per_slot": 100})


def test_256_antennas_squint_over_800_mhz():
    """The outermost frequencies are 1.43% off, and a beam is 1/128 wide in sin φ."""
    carrier = {"frequency_ghz": 28, "bandwidth_mhz": 800, "subbands": 8}
    keys = {"base_station.antennas": 256, "channel": {"model": "cdl", "profile": "D"}}
    assert "squint by up to 1.8 beamwidths" in warned(keys | {"carrier": carrier})


@pytest.mark.parametrize(
    ("fairness", "traffic", "warns"),
    [("proportional", "ftp", True), ("none", "ftp", False), ("proportional", "full_buffer", False)],
)
def test_joint_decisions_with_fairness_and_files_get_a_warning(fairness, traffic, warns):
    scenario = small(
        {"base_station.power_dbm": 30},
        network={"layout": "square", "sites": 4, "site_distance_m": 80},
        traffic={"model": traffic} | ({"files_per_s": 5} if traffic == "ftp" else {}),
        schemes={
            "all": {"type": "wmmse", "coordination": "joint", "select": 2, "fairness": fairness}
        },
    )
    assert any("fall silent" in text for text in make_plan(scenario).warnings) == warns
