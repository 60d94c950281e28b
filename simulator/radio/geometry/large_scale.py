"""The large-scale state of some terminals: what changes over metres, not over wavelengths."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import EVERYONE, Complex, Indices, PerLink, PerUser, UserMask, Users, frozen
from simulator.radio.geometry.link_table import LinkTable
from simulator.radio.streams import Streams


class Membership:
    """Which terminals each cell serves."""

    def __init__(self, serving: Indices, cells: int) -> None:
        self.serving = serving
        self.sizes: Indices = np.bincount(serving, minlength=cells)
        #: For each terminal, one over the number in its cell.
        self.share: PerUser = 1 / self.sizes[serving]
        self.largest = int(self.sizes.max())
        #: The cells that serve anyone.
        self.occupied: Indices = np.flatnonzero(self.sizes)
        #: The terminals cell by cell, and where each cell's begin.
        self.in_order: Indices = frozen(np.argsort(serving, kind="stable"))
        self.starts: Indices = np.append(0, self.sizes.cumsum())
        self.members: list[Indices] = np.split(self.in_order, self.starts[1:-1])


@dataclass(frozen=True, eq=False)
class LargeScale:
    gain: PerLink
    azimuth: PerLink  # of the terminal, in radians from the array's broadside
    elevation: PerLink  # in radians above the horizon, so negative below a mast
    line_of_sight: np.ndarray  # of every link, unless the path loss model decides
    approach: PerLink  # cosine between the terminal's motion and its direction to the mast
    serving: Indices  # each terminal's cell
    place: Complex | None = None  # x + iy in metres

    def seen_from(self, cell: int, users: Users = EVERYONE) -> dict[str, Any]:
        """One mast's links to these terminals, as the fields of its `Links`."""
        keys = "gain", "azimuth", "elevation", "line_of_sight", "approach"
        seen = {key: frozen(getattr(self, key)[cell, users]) for key in keys}
        return seen | {"users": frozen(np.arange(self.serving.size)[users])}

    def repeated(self, count: int) -> "LargeScale":
        """Each terminal this many times in a row."""
        if count not in self._repeated:
            arrays = (getattr(self, each.name) for each in fields(self)[:-1])
            self._repeated[count] = LargeScale(*(each.repeat(count, axis=-1) for each in arrays))
        return self._repeated[count]

    @cached_property
    def _repeated(self) -> dict[int, "LargeScale"]:
        return {}

    def same_cells(self, other: "LargeScale") -> bool:
        return np.array_equal(self.serving, other.serving)

    def of_serving(self, per_link: np.ndarray) -> np.ndarray:
        """Each terminal's value towards its own cell."""
        return per_link[self.serving, np.arange(self.serving.size)]

    @cached_property
    def serving_gain(self) -> PerUser:
        return frozen(self.of_serving(self.gain))

    @cached_property
    def serving_sight(self) -> np.ndarray:
        return self.of_serving(self.line_of_sight)

    @cached_property
    def cells(self) -> Membership:
        return Membership(self.serving, len(self.gain))

    @property
    def members(self) -> list[Indices]:
        return self.cells.members


class Geometry:
    """`now` is replaced by a new object whenever terminals move, which is between intervals."""

    now: LargeScale
    link_table: LinkTable  # chosen at the start
    moving = False
    indoor: UserMask | bool = False

    def move(self, seconds: float) -> None:
        raise NotImplementedError


def random_angles(count: int, streams: Streams) -> tuple[PerUser, PerUser]:
    """An azimuth for terminals that have no place, and each terminal's heading."""
    azimuth, heading = streams.at("angles").uniform(-np.pi, np.pi, (count, 2)).T
    return azimuth, heading


class GivenGains(Geometry):
    """Terminals without a place: level with the array, in sight, and in a random direction."""

    def __init__(self, gain: PerLink, streams: Streams) -> None:
        azimuth, heading = random_angles(gain.shape[1], streams)
        level = np.zeros(gain.shape)
        self.now = LargeScale(
            gain, level + azimuth, level, level == 0, level + np.cos(heading), gain.argmax(axis=0)
        )
        self.link_table = LinkTable(level == 0)
