"""Where the sites stand, and the area that users may be in. A place is x + iy, in metres."""

import math

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real

_BEARINGS_DEG = {1: (0.0,), 3: (30.0, 150.0, 270.0)}


class Layout:
    """Users stay within `radius_m` of some site, and at least `min_distance_m` from all.

    Cell c is sector c mod `sectors` of site c // `sectors`. A lone cell is one site at the origin.
    """

    #: With wrap-around, the shifts of the network's copies.
    _copies: Complex = np.zeros(1, complex)
    #: Each site's two whole coordinates, if they lie on a lattice.
    grid: Indices | None = None

    def __init__(
        self, sites: Complex, sectors: int, min_distance_m: float, radius_m: float
    ) -> None:
        self.sites, self.sectors = sites, sectors
        self.min_distance_m, self.radius_m = min_distance_m, radius_m
        self.site_of: Indices = np.arange(sites.size * sectors) // sectors
        self.bearing_deg: Real = np.tile(_BEARINGS_DEG[sectors], sites.size)

    def offsets(self, places: Complex) -> Complex:
        """From each site's nearest copy to each place: (site, place)."""
        return self.wrapped(places - self.sites[:, None])

    def wrapped(self, offsets: Complex) -> Complex:
        """The shortest way between places that are these offsets apart."""
        nearest = offsets.copy()
        for copy in self._copies[1:]:
            np.copyto(nearest, offsets - copy, where=abs(offsets - copy) < abs(nearest))
        return nearest

    def from_nearest(self, places: Complex) -> tuple[Indices, Complex]:
        """Each place's nearest site, and its offset from there."""
        offsets = self.offsets(places)
        site = abs(offsets).argmin(axis=0)
        return site, offsets[site, np.arange(places.size)]

    def contains(self, places: Complex) -> np.ndarray:
        offsets = places - self.sites[:, None]
        offset = offsets[abs(offsets).argmin(axis=0), np.arange(places.size)]
        return (abs(offset) >= self.min_distance_m) & self._within_cell(offset)

    def uniform(self, count: int, rng: np.random.Generator) -> Complex:
        """A place near a random site counts only if that site is its nearest."""
        if self.sites.size == 1 and self.grid is None:
            return self.sites + in_ring(self.min_distance_m, self.radius_m, count, rng)
        places = np.empty(0, complex)
        while places.size < count:
            offset = in_ring(self.min_distance_m, self.radius_m, 2 * count + 64, rng)
            site = rng.integers(self.sites.size, size=offset.size)
            tried = self.sites[site] + offset
            kept = (self.from_nearest(tried)[0] == site) & self._within_cell(offset * (1 - 1e-12))
            places = np.concatenate([places, tried[kept]])
        return places[:count]

    def walk(self, place: Complex, heading: Complex, metres: PerUser) -> tuple[Complex, Complex]:
        """New places and headings: straight on, with a mirror reflection at the area's edges.

        Like billiard balls, users who start uniformly stay uniform.
        """
        site, offset = self.from_nearest(place + metres * heading)
        offset, heading = self._reflect(offset, heading)
        return self.sites[site] + offset, heading

    def _within_cell(self, offset: Complex) -> np.ndarray:
        return abs(offset) <= self.radius_m

    def _reflect(self, offset: Complex, heading: Complex) -> tuple[Complex, Complex]:
        radius = abs(offset)
        edge = np.clip(radius, self.min_distance_m, self.radius_m)
        crossed = edge != radius
        if not crossed.any():
            return offset, heading
        outward = np.exp(1j * np.angle(offset))
        mirrored = np.clip(2 * edge - radius, self.min_distance_m, self.radius_m) * outward
        turned = np.exp(1j * np.angle(-heading.conj() * outward**2))
        return np.where(crossed, mirrored, offset), np.where(crossed, turned, heading)


class Lattice(Layout):
    """Sites whose hexagons or squares tile the plane. Site 0 of the hexagons is the centre."""

    def __init__(
        self,
        shape: str,
        sites: int,
        distance_m: float,
        *,
        sectors: int,
        min_distance_m: float,
        wrap_around: bool,
    ) -> None:
        edges = 6 if shape == "hexagonal" else 4
        turns = np.exp(2j * np.pi * np.arange(edges) / edges)
        if shape == "hexagonal":  # TR 38.901: each sector faces a neighbouring site
            rings, axes = (
                round((math.sqrt(12 * sites - 3) - 3) / 6),
                np.exp([1j * np.pi / 6, 0.5j * np.pi]),
            )
            steps = range(-rings, rings + 1)
            grid = np.array([(i, j) for i in steps for j in steps if abs(i + j) <= rings])
            grid = grid[np.argsort(abs(grid @ axes).round(6), kind="stable")]
            places, copies = grid @ axes, np.dot((rings + 1, rings), axes) * turns
        else:
            side, axes = math.isqrt(sites), np.array([1j, 1])
            grid = np.column_stack(np.divmod(np.arange(sites), side))
            places = (grid - (side - 1) / 2) @ axes
            copies = side * np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j])
        corner = distance_m / 2 / math.cos(math.pi / edges)
        super().__init__(distance_m * places, sectors, min_distance_m, corner)
        self.grid, self._half, self._normals = grid, distance_m / 2, axes[0] * turns
        if wrap_around:
            self._copies = np.append(0, distance_m * copies)

    def _within_cell(self, offset: Complex) -> np.ndarray:
        return (offset[:, None] * self._normals.conj()).real.max(axis=1) <= self._half

    def _reflect(self, offset: Complex, heading: Complex) -> tuple[Complex, Complex]:
        """With wrap-around, the nearest site's cell holds every place already."""
        for normal in self._normals if self._copies.size == 1 else ():
            beyond = np.maximum((offset * normal.conjugate()).real - self._half, 0)
            offset = offset - 2 * beyond * normal
            heading = np.where(beyond > 0, -heading.conj() * normal**2, heading)
        return super()._reflect(offset, heading)


def in_ring(inner: float, outer: float, count: int, rng: np.random.Generator) -> Complex:
    area, turn = rng.random((count, 2)).T
    return np.sqrt(inner**2 + area * (outer**2 - inner**2)) * np.exp(2j * np.pi * turn)
