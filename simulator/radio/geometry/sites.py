"""Terminals among one or more sites: their gains, which cell serves them, and their movement."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Indices, PerLink, PerUser, inverse_or_zero
from simulator.errors import InputError, ScenarioWarning
from simulator.radio.geometry.large_scale import Geometry, LargeScale, random_angles
from simulator.radio.geometry.link_table import LinkTable
from simulator.radio.geometry.placement import People, draw_people
from simulator.radio.geometry.propagation import Paths, Propagation
from simulator.radio.streams import Streams

#: What the antenna ports add to each link's gain, given the paths and each cell's bearing.
Directivity = Callable[[Paths, PerLink], PerLink]

_MOST_TRIES = 200


@dataclass(frozen=True)
class Attachment:
    nearest: bool = False  # or else the strongest cell
    per_cell: int | None = None
    handover_margin: float = 1.0  # linear
    links_per_user: int | None = None
    time_to_trigger_s: float = 0.0


class Sites(Geometry):
    def __init__(
        self,
        propagation: Propagation,
        directivity: Directivity,
        attachment: Attachment,
        speeds_m_s: tuple[PerUser, PerUser],
        streams: Streams,
        rigid: bool = False,
    ) -> None:
        """`speeds_m_s` has each terminal's speed if it is indoors, and if it is outdoors.

        If `rigid`, each link keeps the sight and the directivity that it starts with.
        """
        self.start: tuple[Paths, PerLink] | None = None
        self._propagation, self._directivity, self._rule = propagation, directivity, attachment
        self.layout = propagation.layout
        count = speeds_m_s[0].size
        self._heading = np.exp(1j * random_angles(count, streams)[1])
        people, serving = self._populate(count, streams)
        self.indoor = people.indoor
        self._speed = np.where(people.indoor, *speeds_m_s)
        self.moving = bool(self._speed.any())
        if attachment.nearest:
            people = self._make_strongest(people, serving, streams.at("shadowing again"))
        self._people = people
        self.now = self._large_scale(serving)
        self.link_table = LinkTable.strongest(self.now.gain, serving, attachment.links_per_user)
        #: By link, the time since it was first seen to lead by the margin. NaN unless it does.
        self._leading_s = np.full(self.now.gain.shape, np.nan)
        if rigid:
            paths = propagation.at(people)
            self.start = paths, self.now.gain * inverse_or_zero(paths.gain[self.layout.site_of])

    def move(self, seconds: float) -> None:
        metres = self._speed * seconds
        place, self._heading = self.layout.walk(self._people.place, self._heading, metres)
        self._people = self._people._replace(place=place)
        moved = self._large_scale(self.now.serving)
        self.now = replace(moved, serving=self._after_handover(moved, seconds))

    def _after_handover(self, now: LargeScale, seconds: float) -> Indices:
        """A moving terminal changes to the best of the cells that have been stronger than its own
        by the margin for the whole time to trigger: event A3 of TS 38.331."""
        users = np.arange(now.serving.size)
        linked = self.link_table.exists
        if not linked[strongest_cell(now.gain, now.azimuth), users].all():
            text = (
                "a user has moved so far that its strongest cell is not among its links, so it "
                "cannot change to it. Raise network.links_per_user, or run more and shorter drops."
            )
            warnings.warn(text, ScenarioWarning, stacklevel=1)
        margin = np.where(self._speed > 0, self._rule.handover_margin, np.inf)
        leads = linked & (now.gain / margin > now.serving_gain)
        self._leading_s = np.where(leads, np.nan_to_num(self._leading_s + seconds), np.nan)
        triggered = self._leading_s >= self._rule.time_to_trigger_s * (1 - 1e-9)
        changes = triggered.any(axis=0)
        self._leading_s[:, changes] = np.nan
        return np.where(changes, strongest_cell(now.gain * triggered, now.azimuth), now.serving)

    def _links(self, people: People) -> tuple[Paths, PerLink, PerLink]:
        """The paths, each cell's gain, and the azimuth from its boresight."""
        layout, start = self.layout, self.start
        paths = self._propagation.at(people, start[0].sight if start else None)
        azimuth = np.angle(paths.offset)[layout.site_of]
        if layout.sectors > 1:
            azimuth = (azimuth - np.radians(layout.bearing_deg)[:, None] + np.pi) % (
                2 * np.pi
            ) - np.pi
        directivity = start[1] if start else self._directivity(paths, azimuth)
        return paths, paths.gain[layout.site_of] * directivity, azimuth

    def _large_scale(self, serving: Indices) -> LargeScale:
        people = self._people
        paths, gain, azimuth = self._links(people)
        site = self.layout.site_of
        approach = -np.cos(np.angle(self._heading) - np.angle(paths.offset)) * np.cos(
            paths.elevation
        )
        sight = paths.sight & ~people.indoor
        return LargeScale(
            gain, azimuth, paths.elevation[site], sight[site], approach[site], serving, people.place
        )

    def _populate(self, count: int, streams: Streams) -> tuple[People, Indices]:
        """With a number for each cell, terminals are drawn until every cell has that many."""
        model, wanted = self._propagation, self._rule.per_cell
        found: tuple[People, Indices] | None = None
        for batch in range(_MOST_TRIES):
            people = draw_people(model.cell, self.layout, count, model.ghz, streams, batch)
            serving = self._attach(people)
            if wanted is None:
                return people, serving
            if found is not None:
                people, serving = found[0].joined(people), np.append(found[1], serving)
            order = np.argsort(serving, kind="stable")
            kept = order[
                np.arange(order.size) - np.searchsorted(serving[order], serving[order]) < wanted
            ]
            found = people.pick(kept), serving[kept]
            if kept.size == count:
                return found
        empty = np.bincount(serving, minlength=self.layout.site_of.size).argmin()
        raise InputError(
            f"users.per_cell = {wanted} cannot be met: cell {empty} is almost nowhere the one that "
            "a user attaches to. Move its site, or write users.count."
        )

    def _attach(self, people: People) -> Indices:
        if not self._rule.nearest:
            return strongest_cell(*self._links(people)[1:])
        site, offset = self.layout.from_nearest(people.place)
        bearings = np.radians(self.layout.bearing_deg[: self.layout.sectors])
        return site * bearings.size + np.cos(np.angle(offset) - bearings[:, None]).argmax(axis=0)

    def _make_strongest(self, people: People, serving: Indices, rng: np.random.Generator) -> People:
        """Where no shadowing can do it, as under a tilted antenna, the nearest still serves."""
        weak = np.ones(serving.size, bool)
        for _ in range(_MOST_TRIES):
            tried = weak.nonzero()[0]
            weak[tried] = strongest_cell(*self._links(people.pick(tried))[1:]) != serving[tried]
            if not weak.any():
                break
            people = people.with_new_shadowing(weak, rng)
        return people


def strongest_cell(gain: PerLink, azimuth: PerLink) -> Indices:
    """The strongest cell. Among equal sectors of a site, the one that faces the terminal."""
    return (gain * (1 + 1e-12 * np.cos(azimuth))).argmax(axis=0)
