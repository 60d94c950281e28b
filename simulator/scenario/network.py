"""What `[network]` means for the keys of other tables."""

from typing import Any

from simulator.errors import InputError, UnusedKeyError
from simulator.scenario.fields import Count
from simulator.scenario.reading.messages import validate, validate_value
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.network import Network


def with_network(raw: dict[str, Any]) -> dict[str, Any]:
    """The unchecked tables, with the `[cell]` and the `users.count` that a network implies."""
    users, cell = raw["users"], raw.get("cell", {})
    if not (isinstance(users, dict) and isinstance(cell, dict)):
        return raw
    if "network" not in raw:
        if "per_cell" in users:
            raise InputError("users.per_cell needs a [network]. For one cell, write users.count.")
        return raw
    network = validate(Network, raw["network"], "network")
    if network.sites_m is None and "radius_m" in cell:
        raise UnusedKeyError(
            "cell.radius_m has no effect in a layout, whose cells fill the plane. "
            "Remove it, and set network.site_distance_m.",
            "cell.radius_m",
        )
    if "per_cell" in users:
        total = validate_value(Count, users["per_cell"], "users.per_cell") * network.cells
        if users.get("count", total) != total:
            raise UnusedKeyError(
                f"users.count = {users['count']}, but users.per_cell and the network's "
                f"{network.cells} cells make {total}. Keep one of the two keys.",
                "users.count",
                "users.per_cell",
            )
        users = users | {"count": total}
    return raw | {"users": users, "cell": cell}


def check_network(scenario: Scenario) -> None:
    network, cell, reuse = scenario.network, scenario.cell, scenario.pilots.reuse or 1
    for name, scheme in scenario.schemes.items() if not scenario.is_network else ():
        if ":" not in scheme.type and scheme.own_keys().get("coordination", "none") != "none":
            raise InputError(
                f"schemes.{name}.coordination needs a [network]. Remove it, or add one."
            )
        if scheme.type == "joint_transmission":
            raise InputError(
                f'schemes.{name}.type = "joint_transmission" needs several masts. Add a [network].'
            )
    if reuse > scenario.cells:
        cells = (
            f"there are only {scenario.cells} cells" if scenario.cells > 1 else "there is one cell"
        )
        raise InputError(f"pilots.reuse = {reuse}, but {cells}. Lower it.")
    antennas = scenario.user_antennas
    if antennas > 1 and scenario.pilot_length % (reuse * antennas):
        groups = f" in each of pilots.reuse = {reuse} groups" * (reuse > 1)
        raise InputError(
            f"pilots.length = {scenario.pilot_length}, but a user takes a pilot for each of its "
            f"{antennas} antennas{groups}. Make it a multiple of {reuse * antennas}."
        )
    if scenario.pilot_length % reuse:
        raise InputError(
            f"pilots.length = {scenario.pilot_length} cannot be shared equally among "
            f"pilots.reuse = {reuse} groups. Make it a multiple of {reuse}."
        )
    if cell is None:
        return
    if network is None or network.sites_m is not None:
        cell.check_ring(places=network is None)
    elif cell.min_distance_m >= (half := (network.site_distance_m or 0) / 2):
        raise InputError(
            f"cell.min_distance_m = {cell.min_distance_m:g} leaves no room between the sites. "
            f"Keep it below half of network.site_distance_m, {half:g}."
        )
    for key in ("positions_m", "hotspots") if scenario.users.per_cell else ():
        if getattr(cell, key) is not None:
            raise UnusedKeyError(
                f"cell.{key} decides where users are, so users.per_cell cannot hold. "
                "Write users.count.",
                f"cell.{key}",
            )
