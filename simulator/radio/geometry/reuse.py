"""Groups of cells that share their pilots, each spread as widely as possible."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from simulator.arrays import Indices, Real
from simulator.radio.geometry.layout import Layout


@lru_cache(maxsize=8)
def reuse_groups(layout: Layout, count: int) -> tuple[int, ...]:
    """Each cell's group, for a low Σ d⁻⁴ over the pairs of cells within a group.

    The best of the regular patterns and of a greedy one is improved cell by cell.
    """
    if count == 1:
        return (0,) * layout.site_of.size
    reach = layout.radius_m / 3**0.5 * (layout.sectors > 1)
    centres = layout.sites[layout.site_of] + reach * np.exp(1j * np.radians(layout.bearing_deg))
    distance = np.array([abs(layout.wrapped(centres - centre)) for centre in centres])
    nearness = (layout.radius_m / np.maximum(distance, 1e-3 * layout.radius_m)) ** 4
    np.fill_diagonal(nearness, 0)

    def cost(groups: Indices) -> float:
        return float(f"{nearness[groups[:, None] == groups].sum():.9g}")  # ties stay ties

    greedy = _improve(np.full(centres.size, -1), nearness, count)
    groups = _improve(min([*_patterns(layout, count), greedy], key=cost), nearness, count)
    return tuple(groups.tolist())


def _patterns(layout: Layout, count: int) -> Iterator[Indices]:
    """Each is a lattice of sites, with a site's sectors in one group or in three."""
    if layout.grid is None:
        return
    (i, j), sector = layout.grid[layout.site_of].T, np.arange(layout.site_of.size) % layout.sectors
    for split in {1, layout.sectors} if count % layout.sectors == 0 else {1}:
        sites = count // split
        for rows in (n for n in range(1, sites + 1) if sites % n == 0):
            for skew in range(columns := sites // rows):
                by_site = i % rows * columns + (j + skew * (i // rows)) % columns
                yield by_site * split + sector % split


def _improve(groups: Indices, nearness: Real, count: int) -> Indices:
    """Move each cell to the group that is farthest from it, until none gains."""
    changed = True
    while changed:
        changed = False
        for cell in range(groups.size):
            cost = np.bincount(groups + 1, nearness[cell], count + 1)[1:]
            if groups[cell] < 0 or cost.min() < cost[groups[cell]] * (1 - 1e-9):
                groups[cell], changed = np.argmax(cost <= cost.min() * (1 + 1e-10)), True
    return groups
