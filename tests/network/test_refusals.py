"""A network that cannot work is refused before the run, with the key and the cure."""

import pytest

from simulator import InputError
from simulator.study.plan import make_plan
from tests.support import small

PAIR = {"network.sites_m": [[0, 0], [300, 0]]}
HEX = {"network.sites": 7}
EACH = {"users": {"per_cell": 3}}
HOTSPOT = {"centre_m": [5000, 0], "radius_m": 10, "share": 1}
SURROUNDED = [[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network.sites": 8}, r"network.sites = 8\. .* 1, 7, 19 or 37"),
        (HEX | {"network.layout": "square"}, r"network.sites = 7\. .* 1, 4, 9"),
        ({"network.layout": "round"}, "network.layout .*hexagonal"),
        ({"network.sectors": 2}, r"network.sectors = 2\. It must be 1 or 3"),
        ({"network.site_distance_m": 0}, "network.site_distance_m"),
        ({"network.handover_db": -1}, "network.handover_db"),
        (PAIR | HEX, "network.sites .*with network.sites_m"),
        (PAIR | {"network.wrap_around": True}, "network.wrap_around .*with network.sites_m"),
        ({"network.sites_m": [[0, 0], [0, 0]]}, "network.sites_m names a place twice. Use sectors"),
        (PAIR | {"cell.radius_m": 5}, "cell.radius_m is 5. Make the radius the larger"),
        (HEX | {"cell.radius_m": 90}, "cell.radius_m has no effect.* set network.site_distance_m"),
        (HEX | {"cell.min_distance_m": 100}, "cell.min_distance_m = 100 .* below half"),
        (EACH, r"users.per_cell needs a \[network\]"),
        (HEX | {"users.per_cell": 3}, "users.count = 6, .* make 21. Keep one"),
        (HEX | {"users": {"per_cell": 2}}, "select = 3, but users.per_cell is 2"),
        (HEX | EACH | {"cell.hotspots": [HOTSPOT]}, "cell.hotspots decides.* Write users.count"),
        (HEX | {"cell.hotspots": [HOTSPOT]}, r"cell.hotspots: almost none .*5000.* Move it"),
        (HEX | {"cell.positions_m": [[50, 0]] * 5 + [[900, 0]]}, r"positions_m\[5\] .*Move"),
        (HEX | {"cell.positions_m": [[0, 195]] * 6}, r"positions_m\[0\] .*min_distance_m"),
        (
            EACH | {"network.sites_m": SURROUNDED, "network.attachment": "nearest"},
            "users.per_cell = 3 cannot be met: cell 0 .* write users.count",
        ),
        (HEX | {"pilots.reuse": 8}, "pilots.reuse = 8, but there are only 7 cells. Lower it"),
        ({"pilots.reuse": 2}, "pilots.reuse = 2, but there is one cell"),
        (HEX | {"pilots.reuse": 3, "pilots.length": 10}, "pilots.length = 10 .* multiple of 3"),
        ({"schemes.lasso.coordination": "neighbours"}, r"lasso.coordination needs a \[network\]"),
        (HEX | {"users.gain_db": -80}, r"users.gain_db is given, but \[cell\] sets the gains"),
        (HEX | {"cell.indoor_share": 0.5}, 'cell.indoor_share .*"log_distance"'),
        ({"cell.path_loss": "uma", "cell.high_loss_share": 1}, "without cell.indoor_share"),
        ({"base_station.element": "3gpp"}, r"base_station.element .* add a \[cell\]"),
        (HEX | {"base_station.downtilt_deg": 9}, "downtilt_deg .*elements_per_port is 2 or more"),
    ],
)
def test_refusal(changes, message):
    with pytest.raises(InputError, match=message):
        make_plan(small(changes))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"network.site_distance_m": 20_000}, "network.site_distance_m"),
        (PAIR | {"cell.radius_m": 6000}, "cell.radius_m = 6000"),
        (HEX | {"cell.indoor_share": 1, "cell.user_height_m": 10}, "cell.user_height_m"),
    ],
)
def test_a_network_beyond_the_path_loss_model_gets_a_warning(changes, key):
    warnings = make_plan(small(changes | {"cell.path_loss": "umi"})).warnings
    assert any(key in text and "extrapolated" in text for text in warnings)
