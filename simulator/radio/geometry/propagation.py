"""One drop's map of the cell: the gain and the line-of-sight state at any place."""

import numpy as np
from scipy.special import ndtr

from simulator.arrays import Complex, PerUser, Real, UserMask, from_db
from simulator.radio.geometry.path_loss import SIGHT_DISTANCE_M, URBAN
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


class Propagation:
    def __init__(self, cell: Cell, frequency_ghz: float, streams: Streams) -> None:
        self._cell, self._ghz = cell, frequency_ghz
        self._model = model = URBAN.get(cell.path_loss)
        self._mast_m = cell.base_station_height_m or 0.0
        self._deviations = _pair(cell.shadowing_db, model.shadowing_db if model else None)
        scales = _pair(cell.shadowing_distance_m, model.shadowing_distance_m if model else None)
        self._shadowing = [RandomField(d, streams.at("shadowing", i)) for i, d in enumerate(scales)]
        self._sight = RandomField(SIGHT_DISTANCE_M, streams.at("line of sight"))

    def at(self, places: Complex) -> tuple[PerUser, UserMask]:
        cell, ground = self._cell, np.abs(places)
        sight = np.full(places.size, cell.line_of_sight != "never")
        if self._model is None:
            assert cell.loss_at_1m_db is not None and cell.path_loss_exponent is not None
            distance = np.hypot(ground, self._mast_m - cell.user_height_m)
            loss = cell.loss_at_1m_db + 10 * cell.path_loss_exponent * np.log10(distance)
        else:
            if cell.line_of_sight == "random":
                probability = self._model.sight_probability(ground)
                sight = ndtr(self._sight.at(places)) <= probability
            loss = self._model.loss_db(ground, sight, self._ghz, self._mast_m, cell.user_height_m)
        for state, who in enumerate((sight, ~sight)):
            loss[who] += self._deviations[state] * self._shadowing[state].at(places[who])
        return from_db(-loss), sight

    def elevation(self, places: Complex) -> PerUser:
        return np.arctan2(self._cell.user_height_m - self._mast_m, abs(places))


def _pair(given: float | None, default: tuple[float, float] | None) -> tuple[float, float]:
    """A value with and without line of sight."""
    if given is not None:
        return given, given
    assert default is not None
    return default
