"""Coverage maps, against the path loss law and against users who stand on the grid."""

from pathlib import Path

import numpy as np
import pytest

import simulator

CELL = {"loss_at_1m_db": 30, "path_loss_exponent": 3.5, "shadowing_db": 0, "min_distance_m": 10}


def test_two_sites_follow_the_path_loss_law():
    scenario = {
        "base_station": {"antennas": 4, "power_dbm": 30},
        "users": {"count": 2},
        "carrier": {"bandwidth_mhz": 10},
        "cell": CELL
        | {
            "base_station_height_m": 10,
            "user_height_m": 1.5,
            "radius_m": 200,
            "user_noise_figure_db": 7,
        },
        "network": {"sites_m": [[0, 0], [300, 0]]},
    }
    maps = simulator.coverage(scenario, step_m=20)
    place = maps.sel(x=220, y=60)
    near, far = 1e-3 * np.hypot(np.hypot([80, 220], 60), 8.5) ** -3.5
    noise = 10 ** ((-174 + 70 + 7 - 30) / 10)
    assert place.serving_cell == 1
    assert float(place.gain) == pytest.approx(near, rel=1e-9, abs=0)
    assert float(place.sinr) == pytest.approx(near / (far + noise))
    for x, y in ((0, 0), (-200, 200)):
        assert np.isnan(maps.sinr.sel(x=x, y=y))
        assert maps.serving_cell.sel(x=x, y=y) == -1


def test_a_user_on_the_grid_meets_the_maps_gain_and_cell():
    places = np.array([[40, 20], [-60, 180], [140, -120], [-200, -60], [20, -240], [120, 20]])
    scenario = {
        "run": {"drops": 2, "intervals": 1},
        "base_station": {
            "antennas": 2,
            "element": "3gpp",
            "elements_per_port": 2,
            "downtilt_deg": 10,
        },
        "users": {"count": len(places)},
        "cell": {"path_loss": "umi", "positions_m": places.tolist()},
        "network": {"layout": "hexagonal", "sites": 7, "site_distance_m": 200, "sectors": 3},
    }
    maps = simulator.coverage(scenario, drop=1, step_m=20)
    users = simulator.channels(scenario, drop=1).isel(interval=0)
    for user, (x, y) in enumerate(scenario["cell"]["positions_m"]):
        place = maps.sel(x=x, y=y)
        assert float(place.gain) == pytest.approx(float(users.gain[user]), rel=1e-9, abs=0)
        assert place.serving_cell == users.serving_cell[user]
    assert (maps.serving_cell.sel(y=0, x=slice(20, 220)) >= 0).all()  # along a border


def test_the_command_draws_the_maps_or_asks_for_a_cell(cli):
    assert "Add a [cell]" in cli("coverage", "cell.toml")[2]
    assert cli("coverage", "cell.toml", "--set", "cell.radius_m=100", "--format", "png")[0] == 0
    drawn = sorted(path.name for path in Path("outputs/cell_coverage").iterdir())
    assert drawn == ["gain.png", "sinr.png"]
