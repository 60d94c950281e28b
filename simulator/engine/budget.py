"""Powers, noise and Doppler shifts in linear units, from whichever keys the scenario uses."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import PerUser, Real, UserMask, from_db
from simulator.radio.geometry.path_loss import LIGHT_M_PER_S
from simulator.scenario.settings import Scenario

THERMAL_NOISE_DBM_PER_HZ = -174.0

Setting = float | tuple[float, ...] | None


@dataclass(frozen=True)
class Budget:
    power: float
    noise: PerUser
    pilot_power: float
    pilot_noise: float
    eavesdropper_noise: Real


def per_user(value: Setting, users: int) -> PerUser:
    return np.full(users, value, dtype=float)


def _linear(linear: Setting, dbm: Setting) -> np.ndarray:
    return np.asarray(linear, float) if dbm is None else from_db(np.asarray(dbm, float) - 30)


def link_budget(scenario: Scenario) -> Budget:
    station, users, pilots = scenario.base_station, scenario.users, scenario.pilots
    noise_dbm, pilot_noise_dbm = users.noise_dbm, pilots.noise_dbm
    if scenario.cell is not None:
        thermal = THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(scenario.carrier.bandwidth_mhz * 1e6)
        noise_dbm = thermal + scenario.cell.user_noise_figure_db
        pilot_noise_dbm = thermal + scenario.cell.base_station_noise_figure_db
    power = float(_linear(station.power, station.power_dbm))
    noise, theirs = np.full(users.count, _linear(users.noise_variance, noise_dbm)), np.empty(0)
    if users.snr_db is not None:
        noise = power / from_db(per_user(users.snr_db, users.count))
    if (table := scenario.eavesdroppers) is not None:
        variance = table.noise_variance or float(noise.mean())
        theirs = np.full(table.count, _linear(variance, table.noise_dbm))
    return Budget(
        power=power,
        noise=noise,
        pilot_power=float(_linear(pilots.power, pilots.power_dbm)),
        pilot_noise=float(_linear(pilots.noise_variance, pilot_noise_dbm)),
        eavesdropper_noise=theirs,
    )


def speeds_m_s(scenario: Scenario) -> tuple[PerUser, PerUser]:
    """Each user's speed in a drop that puts it indoors, and in one that puts it outdoors."""
    users = scenario.users
    indoors = users.speed_kmh or 0.0
    outdoors = indoors if users.outdoor_speed_kmh is None else users.outdoor_speed_kmh
    return per_user(indoors, users.count) / 3.6, per_user(outdoors, users.count) / 3.6


def doppler_hz(scenario: Scenario, indoor: UserMask | bool | None = None) -> Real | None:
    """Each user's maximum Doppler shift, or None for block fading.

    Unless a drop says who is `indoor`, these are all the shifts that a drop can have.
    """
    users = scenario.users
    if users.speed_kmh is not None:
        wavelength = LIGHT_M_PER_S / (scenario.carrier.frequency_ghz * 1e9)
        speeds = speeds_m_s(scenario)
        return (np.ravel(speeds) if indoor is None else np.where(indoor, *speeds)) / wavelength
    given = scenario.channel.doppler_hz
    return None if given is None else per_user(given, users.count)
