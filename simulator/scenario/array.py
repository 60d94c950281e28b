"""The keys of the array and of the channel, where one table decides what another's keys mean."""

from typing import Any

from simulator.errors import InputError, UnusedKeyError
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.base_station import SPACING_WAVELENGTHS
from simulator.scenario.tables.channel import CDL_DEFAULTS


def _has_directions(scenario: Scenario) -> bool:
    return (
        scenario.channel.model not in ("rayleigh", "file")
        or scenario.channel.rician_k_db is not None
    )


def check_array(scenario: Scenario) -> None:
    station = scenario.base_station
    for key in ("rows", "spacing_wavelengths", "row_spacing_wavelengths"):
        if getattr(station, key) is not None and not _has_directions(scenario):
            raise UnusedKeyError(
                f"base_station.{key} has no effect on a channel without directions. Remove it, "
                'or set channel.model = "local_scattering" or channel.rician_k_db.',
                f"base_station.{key}",
            )
    for key, plain in (("element", "isotropic"), ("elements_per_port", 1)):
        if getattr(station, key) not in (None, plain) and scenario.cell is None:
            raise UnusedKeyError(
                f"base_station.{key} needs users with places. Remove it, or add a [cell].",
                f"base_station.{key}",
            )
    if scenario.channel.elevation_spread_deg is not None and (station.rows or 1) == 1:
        raise UnusedKeyError(
            "channel.elevation_spread_deg has no effect on a linear array. "
            "Remove it, or set base_station.rows to 2 or more.",
            "channel.elevation_spread_deg",
        )
    for table in ("base_station", "users"):
        if getattr(scenario, table).polarisations == 2 and not scenario.channel.clustered:
            raise UnusedKeyError(
                f"{table}.polarisations = 2 needs a channel with polarised rays. Remove it, "
                'or set channel.model = "tr38901" or "cdl".',
                f"{table}.polarisations",
            )
    if scenario.channel.model == "tr38901":
        _check_urban(scenario)


def _check_urban(scenario: Scenario) -> None:
    if scenario.cell is None or scenario.cell.path_loss == "log_distance":
        raise InputError(
            'channel.model = "tr38901" takes its tables from cell.path_loss. '
            'Set that to "uma" or "umi", or use channel.model = "cdl".'
        )
    if scenario.eavesdroppers is not None and scenario.eavesdroppers.gain_db is not None:
        raise InputError(
            'eavesdroppers.gain_db leaves them without places, which channel.model = "tr38901" '
            "needs. Remove it, and they are placed as users are, or at eavesdroppers.positions_m."
        )


def radio_defaults(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """By table, the values in force for keys that apply only to some scenarios."""
    station: dict[str, Any] = {}
    channel: dict[str, Any] = {}
    planar = (scenario.base_station.rows or 1) > 1
    if _has_directions(scenario):
        if not planar or scenario.base_station.columns > 1:
            station["spacing_wavelengths"] = SPACING_WAVELENGTHS
        if planar:
            station["row_spacing_wavelengths"] = scenario.base_station.port_height
    if scenario.channel.model == "local_scattering":
        channel["angular_spread_deg"], elevation = scenario.channel.spreads_deg(planar)
        if planar:
            channel["elevation_spread_deg"] = elevation
    if scenario.channel.model == "cdl":
        channel |= CDL_DEFAULTS
    pilots = {} if scenario.pilots.target_snr_db is None else {"compensation": 1.0}
    return {"base_station": station, "channel": channel, "pilots": pilots}
