"""Where terminals are, how they move, and their large-scale gains (docs/cell.md)."""

from dataclasses import dataclass

import numpy as np

from tests.reference.keys import from_db


@dataclass
class LargeScale:
    """One interval's values, one for each terminal."""

    gain: np.ndarray
    sight: np.ndarray
    azimuth: np.ndarray
    elevation: np.ndarray
    approach: np.ndarray  # the cosine between the motion and the direction to the mast
    place: np.ndarray | None = None  # rows of x and y


def unit(angle):
    return np.column_stack([np.cos(angle), np.sin(angle)])


def mast_height(keys):
    return keys["cell.base_station_height_m"] or (25 if keys["cell.path_loss"] == "uma" else 10)


def path_loss_db(keys, r, sight):
    lg, f = np.log10, keys["carrier.frequency_ghz"]
    mast, h = mast_height(keys), keys["cell.user_height_m"]
    d = np.sqrt(r**2 + (mast - h) ** 2)
    if keys["cell.path_loss"] == "log_distance":
        return keys["cell.loss_at_1m_db"] + 10 * keys["cell.path_loss_exponent"] * lg(d)
    b = 4 * (mast - 1) * (h - 1) / keys.wavelength
    B = lg(b**2 + (mast - h) ** 2)
    if keys["cell.path_loss"] == "uma":
        near, far = 28 + 22 * lg(d) + 20 * lg(f), 28 + 40 * lg(d) + 20 * lg(f) - 9 * B
        hidden = 13.54 + 39.08 * lg(d) + 20 * lg(f) - 0.6 * (h - 1.5)
    else:
        near, far = 32.4 + 21 * lg(d) + 20 * lg(f), 32.4 + 40 * lg(d) + 20 * lg(f) - 9.5 * B
        hidden = 22.4 + 35.3 * lg(d) + 21.3 * lg(f) - 0.3 * (h - 1.5)
    direct = np.where(r < b, near, far)
    return np.where(sight, direct, np.maximum(direct, hidden))


def walk(keys, place, heading, metres):
    """Straight on. Whoever has crossed an edge of the ring is mirrored in it."""
    place, heading = place + metres[:, None] * heading, heading.copy()
    for k, r in enumerate(np.linalg.norm(place, axis=1)):
        edge = np.clip(r, keys["cell.min_distance_m"], keys["cell.radius_m"])
        if edge != r:
            normal = place[k] / r
            place[k] = (2 * edge - r) * normal
            heading[k] -= 2 * (heading[k] @ normal) * normal
    return place, heading


def large_scale(keys, table, streams, logged=None):
    """A LargeScale for each interval, for the "users" or the "eavesdroppers".

    The maps of shadowing and of line of sight are not replayed: they come from the log.
    """
    count, intervals = keys[f"{table}.count"], keys["run.intervals"]
    azimuth, direction = streams.at("angles").uniform(-np.pi, np.pi, (count, 2)).T
    if "cell" not in keys.scenario or "gain_db" in keys.scenario[table]:
        gain, everyone = np.full(count, from_db(keys[f"{table}.gain_db"])), np.ones(count, bool)
        return [LargeScale(gain, everyone, azimuth, np.zeros(count), np.cos(direction))] * intervals

    area, turn = streams.at("placement").random((count, 2)).T
    inner, outer = keys["cell.min_distance_m"], keys["cell.radius_m"]
    place = np.sqrt(inner**2 + area * (outer**2 - inner**2))[:, None] * unit(2 * np.pi * turn)
    if positions := keys["cell.positions_m" if table == "users" else f"{table}.positions_m"]:
        place = np.array(positions, float)
    heading, speed = unit(direction), np.full(count, keys[f"{table}.speed_kmh"] or 0) * 1000 / 3600
    states = []
    for interval in range(intervals):
        sight = np.full(count, keys["cell.line_of_sight"] != "never")
        if keys["cell.path_loss"] != "log_distance" and not keys["cell.line_of_sight"]:
            sight = logged.given("line_of_sight", interval).astype(bool)
        r, above = np.linalg.norm(place, axis=1), keys["cell.user_height_m"] - mast_height(keys)
        gain = from_db(-path_loss_db(keys, r, sight))
        if keys["cell.shadowing_db"] != 0:
            gain = logged.given("gain", interval)
        d = np.sqrt(r**2 + above**2)
        angles = np.arctan2(place[:, 1], place[:, 0]), np.arcsin(above / d)
        states.append(LargeScale(gain, sight, *angles, -np.sum(heading * place, axis=1) / d, place))
        place, heading = walk(keys, place, heading, speed * keys.interval_s)
    return states
