"""The large-scale state of every user: what changes over metres, not over wavelengths."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, PerUser, UserMask, from_db
from simulator.radio.budget import per_user
from simulator.radio.path_loss import LIGHT_M_PER_S
from simulator.radio.placement import place_users, walk
from simulator.radio.propagation import Propagation
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario


@dataclass(frozen=True)
class LargeScale:
    gain: PerUser
    azimuth: PerUser  # of the user, in radians from the array's broadside
    elevation: PerUser  # in radians above the horizon, so negative below a mast
    line_of_sight: UserMask  # everyone, unless the path loss model decides
    approach: PerUser  # cosine between the user's motion and its direction to the mast
    place: Complex | None = None  # x + iy in metres, in a cell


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

    def __init__(self, scenario: Scenario, streams: Streams, site: Streams) -> None:
        """`streams` places these terminals, and `site` draws the map of the cell."""
        users, cell = scenario.users, scenario.cell
        azimuth, heading = streams.at("angles").uniform(-np.pi, np.pi, (users.count, 2)).T
        self._cell = cell
        self._speed = per_user(users.speed_kmh or 0.0, users.count) / 3.6
        self.moving = cell is not None and bool(self._speed.any())
        if cell is None:
            gain = from_db(per_user(users.gain_db or 0.0, users.count))
            level, everyone = np.zeros(users.count), np.ones(users.count, bool)
            self.now = LargeScale(gain, azimuth, level, everyone, np.cos(heading))
        else:
            self._propagation = Propagation(cell, scenario.carrier.frequency_ghz, site)
            self._settle(
                place_users(cell, users.count, streams.at("placement")), np.exp(1j * heading)
            )

    def move(self, seconds: float) -> None:
        assert self._cell is not None and self.now.place is not None
        self._settle(*walk(self._cell, self.now.place, self._heading, self._speed * seconds))

    def _settle(self, place: Complex, heading: Complex) -> None:
        gain, sight = self._propagation.at(place)
        azimuth, elevation = np.angle(place), self._propagation.elevation(place)
        approach = -np.cos(np.angle(heading) - azimuth) * np.cos(elevation)
        self.now = LargeScale(gain, azimuth, elevation, sight, approach, place)
        self._heading = heading
