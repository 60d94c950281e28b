"""Powers and noise in linear units, from whichever keys the scenario uses."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import PerUser, from_db
from simulator.scenario.settings import Scenario

THERMAL_NOISE_DBM_PER_HZ = -174.0

Setting = float | tuple[float, ...] | None


@dataclass(frozen=True)
class Budget:
    power: float
    noise: PerUser
    pilot_power: float
    pilot_noise: float


def per_user(value: Setting, users: int) -> PerUser:
    return np.full(users, value, dtype=float)


def _linear(linear: Setting, dbm: Setting) -> np.ndarray:
    return np.asarray(linear, float) if dbm is None else from_db(np.asarray(dbm, float) - 30)


def link_budget(scenario: Scenario) -> Budget:
    station, users, pilots = scenario.base_station, scenario.users, scenario.pilots
    noise_dbm, pilot_noise_dbm = users.noise_dbm, pilots.noise_dbm
    if scenario.cell is not None:
        thermal = THERMAL_NOISE_DBM_PER_HZ + 10 * math.log10(scenario.carrier.bandwidth_mhz * 1e6)
        if users.noise_variance is None and noise_dbm is None:  # eavesdroppers bring their own
            noise_dbm = thermal + scenario.cell.user_noise_figure_db
        pilot_noise_dbm = thermal + scenario.cell.base_station_noise_figure_db
    return Budget(
        power=float(_linear(station.power, station.power_dbm)),
        noise=np.full(users.count, _linear(users.noise_variance, noise_dbm)),
        pilot_power=float(_linear(pilots.power, pilots.power_dbm)),
        pilot_noise=float(_linear(pilots.noise_variance, pilot_noise_dbm)),
    )
