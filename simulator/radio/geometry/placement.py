"""Where users start, and how they move. A place is the complex number x + iy, in metres."""

import numpy as np

from simulator.arrays import Complex, PerUser
from simulator.errors import InputError
from simulator.scenario.tables.cell import Cell, Hotspot


def place_users(cell: Cell, users: int, rng: np.random.Generator) -> Complex:
    if cell.positions_m is not None:
        return np.array([complex(*place) for place in cell.positions_m])
    places = _in_ring(cell.min_distance_m, cell.radius_m, users, rng)
    first, share = 0, 0.0
    for hotspot in cell.hotspots or ():
        share += hotspot.share
        last = round(share * users)
        places[first:last] = _in_hotspot(cell, hotspot, last - first, rng)
        first = last
    return places


def _in_ring(inner: float, outer: float, count: int, rng: np.random.Generator) -> Complex:
    area, turn = rng.random((count, 2)).T
    return np.sqrt(inner**2 + area * (outer**2 - inner**2)) * np.exp(2j * np.pi * turn)


def _in_hotspot(cell: Cell, hotspot: Hotspot, count: int, rng: np.random.Generator) -> Complex:
    """Uniform over the part of the disc that lies in the cell."""
    places = np.empty(0, complex)
    for _ in range(1000):
        tried = complex(*hotspot.centre_m) + _in_ring(0, hotspot.radius_m, 4 * count + 64, rng)
        inside = (cell.min_distance_m <= abs(tried)) & (abs(tried) <= cell.radius_m)
        places = np.concatenate([places, tried[inside]])
        if places.size >= count:
            return places[:count]
    raise InputError(
        f"cell.hotspots: almost none of the disc at {list(hotspot.centre_m)} lies in the cell. "
        "Make its radius_m smaller."
    )


def walk(cell: Cell, place: Complex, heading: Complex, metres: PerUser) -> tuple[Complex, Complex]:
    """New places and headings: straight on, with a mirror reflection at the ring's two edges.

    Like billiard balls, users who start uniformly stay uniform.
    """
    place = place + metres * heading
    radius = abs(place)
    edge = np.clip(radius, cell.min_distance_m, cell.radius_m)
    crossed = edge != radius
    if not crossed.any():
        return place, heading
    outward = np.exp(1j * np.angle(place))
    mirrored = np.clip(2 * edge - radius, cell.min_distance_m, cell.radius_m) * outward
    turned = np.exp(1j * np.angle(-heading.conj() * outward**2))
    return np.where(crossed, mirrored, place), np.where(crossed, turned, heading)
