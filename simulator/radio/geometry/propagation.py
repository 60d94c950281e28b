"""One drop's maps around the sites: the gain and the line-of-sight state at any place."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from simulator.arrays import Complex, Real, from_db
from simulator.radio.geometry.layout import Layout
from simulator.radio.geometry.path_loss import SIGHT_DISTANCE_M, URBAN
from simulator.radio.geometry.placement import People
from simulator.radio.streams import Streams
from simulator.scenario.tables.cell import Cell

_WAVES = 128


class RandomField:
    """A standard Gaussian field on the plane with correlation exp(−distance / scale) (Gudmundson).

    It is a sum of plane waves drawn from that correlation's spectrum, whose radial distribution is
    1 − (1 + (k · scale)²)^(−1/2). So it needs no grid, and a place always has the same value.
    """

    def __init__(self, scale_m: float, rng: np.random.Generator) -> None:
        tail = (np.arange(1, _WAVES + 1) - rng.random(_WAVES)) / _WAVES
        self._waves = np.sqrt(tail**-2 - 1) / scale_m * np.exp(2j * np.pi * rng.random(_WAVES))
        self._phases = 2 * np.pi * rng.random(_WAVES)

    def at(self, places: Complex) -> Real:
        angles = np.outer(places.real, self._waves.real) + np.outer(places.imag, self._waves.imag)
        return np.cos(angles + self._phases).sum(axis=1) * np.sqrt(2 / _WAVES)


class Paths(NamedTuple):
    """From every site to some terminals: (site, terminal). A site's sectors share them."""

    people: People
    offset: Complex  # from the site's nearest copy, along the ground
    elevation: Real
    sight: np.ndarray  # of the path's outdoor part
    shadowing: Real  # in standard deviations; positive means more power
    gain: Real  # between isotropic antennas


class Propagation:
    """Each site has maps of its own: of sight, and of shadowing in, out of sight and indoors."""

    def __init__(self, cell: Cell, layout: Layout, ghz: float, streams: Streams) -> None:
        self.cell, self.layout, self.ghz = cell, layout, ghz
        self._model = model = URBAN.get(cell.path_loss)
        self.mast_m = cell.base_station_height_m or 0.0
        self._deviations = np.array(
            _by_state(cell.shadowing_db, model.shadowing_db if model else ())
        )
        scales = _by_state(cell.shadowing_distance_m, model.shadowing_distance_m if model else ())
        each = [streams.of_cell(site) for site in range(layout.sites.size)]
        self._shadowing = [
            [RandomField(d, site.at("shadowing", i)) for i, d in enumerate(scales) if d]
            for site in each
        ]
        self._sight = [RandomField(SIGHT_DISTANCE_M, site.at("line of sight")) for site in each]

    def at(self, people: People, held_sight: np.ndarray | None = None) -> Paths:
        cell, offset, height = self.cell, self.layout.offsets(people.place), people.height_m
        ground, on_map = np.abs(offset), offset + people.map_shift
        sight = np.full(offset.shape, cell.line_of_sight != "never")
        if self._model is None:
            assert cell.loss_at_1m_db is not None and cell.path_loss_exponent is not None
            distance = np.hypot(ground, self.mast_m - height)
            loss = cell.loss_at_1m_db + 10 * cell.path_loss_exponent * np.log10(distance)
        else:
            if held_sight is not None:
                sight = held_sight
            elif cell.line_of_sight == "random":
                chance = self._model.sight_probability(ground - people.indoor_m, height)
                sight = ndtr([m.at(p) for m, p in zip(self._sight, on_map, strict=True)]) <= chance
            dice = people.surroundings
            loss = self._model.loss_db(ground, sight, self.ghz, self.mast_m, height, dice)
        state, shade = np.where(people.indoor, 2, 1 - sight), people.own_shadowing.copy()
        for site, maps in enumerate(self._shadowing):
            for number, field in enumerate(maps):
                if (who := state[site] == number).any():
                    shade[site, who] = field.at(on_map[site, who])
        gain = from_db(-(loss + self._deviations[state] * shade + people.wall_db))
        return Paths(people, offset, np.arctan2(height - self.mast_m, ground), sight, -shade, gain)


def _by_state(given: float | None, default: tuple[float, ...]) -> tuple[float, ...]:
    """A value with and without line of sight, and indoors."""
    return default if given is None else (given, given, given)
