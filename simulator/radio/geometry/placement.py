"""Who the terminals are, and where they start."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask
from simulator.errors import InputError
from simulator.radio.geometry.layout import Layout, in_ring
from simulator.radio.geometry.path_loss import car_loss_db, fixed_wall_loss_db, wall_loss_db
from simulator.radio.streams import Streams
from simulator.scenario.tables.cell import Cell, Hotspot

_FAR_M = 1e6  # parts of a random field this far apart are independent


class People(NamedTuple):
    """Terminals with all that is drawn for each. Every array has them on its last axis."""

    place: Complex
    height_m: PerUser
    indoor: UserMask
    #: How far inside the building, and the whole loss that it or a car adds. With the fixed wall
    #: loss, both differ between a terminal's links, and are (site, terminal).
    indoor_m: Real
    wall_db: Real
    #: Where, from its own place, a terminal reads the sites' random maps. Floors are independent.
    map_shift: Complex
    own_shadowing: Real  # (site, terminal), unit normal: for shadowing without a map
    surroundings: Real  # (2, site, terminal), uniform: for the environment height of UMa
    key: Indices  # of whatever else is drawn for this terminal alone

    def pick(self, which: Indices) -> "People":
        return People._make(values[..., which] for values in self)

    def joined(self, others: "People") -> "People":
        return People(*(np.concatenate(pair, axis=-1) for pair in zip(self, others, strict=True)))

    def with_new_shadowing(self, who: UserMask, rng: np.random.Generator) -> "People":
        shift = _FAR_M * rng.standard_normal((who.size, 2)) @ (1, 1j)
        own = rng.standard_normal(self.own_shadowing.shape)
        return self._replace(
            map_shift=np.where(who, shift, self.map_shift),
            own_shadowing=np.where(who, own, self.own_shadowing),
        )


def draw_people(
    cell: Cell, layout: Layout, count: int, ghz: float, streams: Streams, batch: int = 0
) -> People:
    """Indoor users are on a floor of a building of 4 to 8 (TR 38.901, sections 7.2 and 7.4.3)."""
    place, rng = (
        _places(cell, layout, count, streams.at("placement", batch)),
        streams.at("people", batch),
    )
    indoor, high_loss = rng.random((2, count)) < [
        [cell.indoor_share or 0],
        [cell.high_loss_share or 0],
    ]
    floor = rng.integers(rng.integers(4, 9, count))
    indoor_m = indoor * rng.uniform(0, 25, (2, count)).min(axis=0)
    wall_db = wall_loss_db(high_loss, indoor_m, rng.standard_normal(count), ghz, cell.release or 16)
    if cell.wall_loss == "fixed":
        indoor_m = indoor * streams.at("walls", batch).uniform(0, 25, (layout.sites.size, count))
        wall_db = fixed_wall_loss_db(indoor_m)
    car_db = car_loss_db(streams.at("cars", batch).standard_normal(count)) if cell.cars else 0.0
    return People(
        place=place,
        height_m=cell.user_height_m + 3 * floor * indoor,
        indoor=indoor,
        indoor_m=indoor_m,
        wall_db=np.where(indoor, wall_db, car_db),
        map_shift=_FAR_M * floor * indoor + 0j,
        own_shadowing=rng.standard_normal((layout.sites.size, count)),
        surroundings=rng.random((2, layout.sites.size, count)),
        key=batch * count + np.arange(count),
    )


def _places(cell: Cell, layout: Layout, count: int, rng: np.random.Generator) -> Complex:
    if cell.positions_m is not None:
        return np.array([complex(*place) for place in cell.positions_m])
    places, first, share = layout.uniform(count, rng), 0, 0.0
    for hotspot in cell.hotspots or ():
        share += hotspot.share
        last = round(share * count)
        places[first:last] = _in_hotspot(layout, hotspot, last - first, rng)
        first = last
    return places


def _in_hotspot(layout: Layout, hotspot: Hotspot, count: int, rng: np.random.Generator) -> Complex:
    """Uniform over the part of the disc that lies in the layout."""
    places = np.empty(0, complex)
    for _ in range(1000):
        tried = complex(*hotspot.centre_m) + in_ring(0, hotspot.radius_m, 4 * count + 64, rng)
        places = np.concatenate([places, tried[layout.contains(tried)]])
        if places.size >= count:
            return places[:count]
    raise InputError(
        f"cell.hotspots: almost none of the disc at {list(hotspot.centre_m)} lies in the cell. "
        "Move it, or make its radius_m smaller."
    )
