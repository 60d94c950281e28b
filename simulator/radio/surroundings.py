"""The large-scale state of every user: what changes over metres, not over wavelengths."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import PerUser, UserMask, from_db
from simulator.radio.budget import per_user
from simulator.radio.cell import cell_gains
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario

LIGHT_M_PER_S = 299_792_458.0


@dataclass(frozen=True)
class LargeScale:
    gain: PerUser
    azimuth: PerUser  # of the user, in radians from the array's broadside
    elevation: PerUser  # in radians above the horizon, so negative below a mast
    line_of_sight: UserMask  # everyone, unless the path loss model decides
    approach: PerUser  # cosine between the user's motion and its direction to the mast


def doppler_hz(scenario: Scenario) -> PerUser | None:
    """Each user's maximum Doppler shift, or None for block fading."""
    users = scenario.users
    if users.speed_kmh is not None:
        wavelength = LIGHT_M_PER_S / (scenario.carrier.frequency_ghz * 1e9)
        return per_user(users.speed_kmh, users.count) / 3.6 / wavelength
    given = scenario.channel.doppler_hz
    return None if given is None else per_user(given, users.count)


class Surroundings:
    """`now` is replaced by a new object whenever users move, which is between intervals."""

    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        users = scenario.users.count
        azimuth, heading = streams.at("angles").uniform(-np.pi, np.pi, (2, users))
        gain = from_db(per_user(scenario.users.gain_db or 0.0, users))
        if scenario.cell is not None:
            gain = cell_gains(scenario.cell, users, streams)
        self.now = LargeScale(gain, azimuth, np.zeros(users), np.ones(users, bool), np.cos(heading))
