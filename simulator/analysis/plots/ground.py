"""What lies under the users on a map. A line is x + iy in metres, and NaN lifts the pen."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.log.reader import LogReader

_LIFT = complex(np.nan, np.nan)
#: A lattice's cell: its corners, and the first one's direction in degrees.
_SHAPES = {"hexagonal": (6, 0), "square": (4, 45)}


@dataclass(frozen=True)
class Ground:
    sites: Complex
    borders: Complex
    boresights: Complex  # a short stroke for each sector
    #: A longer step is no walk, but a way out at one edge and in at the other.
    longest_step_m: float

    @classmethod
    def of(cls, log: LogReader) -> "Ground":
        network = log.scenario.get("network", {})
        masts, bearings = np.zeros(1, complex), np.zeros(1)
        if network:
            with log.open() as file:
                masts, bearings = file["site_x"][:] + 1j * file["site_y"][:], file["bearing"][:]
        corners, first = _SHAPES.get(network.get("layout"), (72, 0))
        if "layout" in network:
            radius = network["site_distance_m"] / 2 / np.cos(np.pi / corners)
        else:
            radius = log.scenario["cell"]["radius_m"]
        outline = radius * np.exp(1j * np.radians(first + np.linspace(0, 360, corners + 1)))
        sites = masts[:: network.get("sectors", 1)]
        strokes = np.column_stack([masts, masts + 0.4 * radius * np.exp(1j * np.radians(bearings))])
        return cls(
            sites,
            _joined(sites[:, None] + outline),
            _joined(strokes if masts.size > sites.size else strokes[:0]),
            0.7 * radius * sites.size**0.5 if network.get("wrap_around") else np.inf,
        )

    @property
    def cells(self) -> Complex:
        """A place for each: its site, or the end of its sector's stroke."""
        return self.boresights[1::3] if self.boresights.size else self.sites

    def paths(self, x: Real, y: Real) -> Complex:
        """The users' ways, from their places: (moment, user)."""
        line = _joined((x + 1j * y).T[np.any((x != x[0]) | (y != y[0]), axis=0)])
        return np.insert(line, np.flatnonzero(abs(np.diff(line)) > self.longest_step_m) + 1, _LIFT)


def _joined(lines: Complex) -> Complex:
    return np.column_stack([lines, np.full(len(lines), _LIFT)]).ravel()
