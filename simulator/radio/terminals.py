"""The physics of one family of terminals in one drop: the users, or the eavesdroppers."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from simulator.arrays import EVERYONE, Complex, PerUser, Users
from simulator.extensions.plugins import is_built_in
from simulator.radio.channels.base import ChannelModel, Links
from simulator.radio.geometry.antennas import Calibration
from simulator.radio.geometry.large_scale import Geometry, LargeScale
from simulator.radio.geometry.link_table import LinkTable
from simulator.radio.interval import Interval
from simulator.radio.training.estimated import Estimated
from simulator.radio.training.estimators import Estimator, Training
from simulator.radio.training.own_estimates import OwnEstimates
from simulator.radio.training.pilots import PilotPhase, Uplink
from simulator.radio.training.prediction.history import Forecaster

_UNSHARED = 2  # references to an array: its owner's, and the question's


@dataclass(eq=False)
class Mast:
    """One cell's side of the links to a family of terminals."""

    model: ChannelModel
    links: Links
    estimators: Sequence[Estimator | None]  # by sub-band
    calibration: Calibration | None
    new_estimator: Callable[[], Estimator | None]
    forecaster: Forecaster | None

    def __post_init__(self) -> None:
        #: By reader and sub-band: further instances of a user's estimator, for the neighbours.
        self._for_neighbours: dict[tuple[str, int], Estimator | None] = {}
        self.own_estimator = not is_built_in(self.estimators[0])

    def as_read_by(self, reader: str, subband: int, known: Estimated) -> Estimated:
        """A user's estimator may have state, which one reader's questions must not change for
        another. So each reader has the neighbours estimated by an instance of its own."""
        if known.own is EVERYONE:
            return known
        if (reader, subband) not in self._for_neighbours:
            self._for_neighbours[reader, subband] = self.new_estimator()
        return known.with_neighbours_by(self._for_neighbours[reader, subband])

    def training(self, pilots: PilotPhase) -> Training:
        reciprocity = self.calibration.reciprocity if self.calibration else 1.0
        prior = self.model._prior(self.links)
        return Training(self.links, prior, pilots, reciprocity, self.model._tone)


class Terminals:
    """Call `interval` once for each interval, in order. It may be pickled between calls."""

    def __init__(self, geometry: Geometry, masts: Sequence[Mast], uplink: Uplink) -> None:
        self.geometry, self.masts, self.uplink = geometry, masts, uplink
        self._antennas = masts[0].links._terminal_array.size
        self._pilot = uplink.assign(geometry.now.serving)
        self._followed: LargeScale | None = None
        self._trainings: dict[int, Training] = {}
        self._room: Complex | None = None  # the last interval's channels

    def __getstate__(self) -> dict[str, Any]:
        """What can be derived again is left out."""
        return vars(self) | {"_trainings": {}, "_room": None}

    @property
    def pilot_power(self) -> PerUser:
        """Per symbol, after power control."""
        return self.uplink.controlled_power(self.geometry.now.serving_gain)

    def interval(self, index: int) -> Interval:
        now = self.geometry.now
        if now is not self._followed:
            self._follow(now)
        self._trainings = self._trainings or self._new_trainings()
        table = self.geometry.link_table
        if sys.getrefcount(self._room) > _UNSHARED:  # somebody still holds a view of it
            self._room = None
        H = _draw_all(self.masts, table, index, self._room)
        if len(self.masts) > 1 and self.masts[0].model._drawn_shape(self.masts[0].links):
            self._room = H
        knowledge = [
            self._train(cell, table.of_mast(H[0], cell), index) if cell in self._trainings else []
            for cell in range(len(self.masts))
        ]
        outlooks = {
            cell: forecaster.own.after(knowledge[cell])
            for cell, forecaster in self._forecasters().items()
        }
        return Interval(
            now, table, self._antennas, H[0], self._downlink(H), knowledge, outlooks, {}
        )

    def as_read_by(self, reader: str, interval: Interval) -> Interval:
        """For one scheme, or for the log."""
        if self.masts[0].own_estimator:
            knowledge = [
                [mast.as_read_by(reader, n // self._antennas, each) for n, each in enumerate(known)]
                for mast, known in zip(self.masts, interval.knowledge, strict=True)
            ]
            interval = replace(interval, knowledge=knowledge)
        if not interval.outlooks or len(self.masts) == 1:
            return interval
        of_everyone = {
            cell: forecaster.of_everyone(reader, interval.knowledge[cell])
            for cell, forecaster in self._forecasters().items()
        }
        return replace(interval, of_everyone=of_everyone)

    def _forecasters(self) -> dict[int, Forecaster]:
        if self.masts[0].forecaster is None:
            return {}
        return {cell: found for cell in self._trainings if (found := self.masts[cell].forecaster)}

    def _follow(self, now: LargeScale) -> None:
        if self._followed is not None and not now.same_cells(self._followed):
            self._pilot = self.uplink.after_handover(
                self._pilot, self._followed.serving, now.serving
            )
        self._followed = now
        self._trainings = {}
        for cell, mast in enumerate(self.masts):
            seen = now.seen_from(cell, self.geometry.link_table.terminals_of(cell))
            mast.links = replace(mast.links, **seen)
            if mast.links.users.size:
                mast.model.prepare(mast.links)

    def _new_trainings(self) -> dict[int, Training]:
        """Of the masts that have a link."""
        pilots = PilotPhase(self._pilot, self.uplink.length * self.pilot_power, self.uplink.noise)
        unlinked = self.geometry.link_table.unlinked(self.geometry.now.gain)
        return {
            cell: mast.training(pilots.heard_by(users, unlinked[cell]) if unlinked.size else pilots)
            for cell, mast in enumerate(self.masts)
            if (users := mast.links.users).size
        }

    def _downlink(self, H: Complex) -> Complex:
        """The instants after the pilots, through each mast's calibration error."""
        slots = H[1:] if len(H) > 1 else H
        if self.masts[0].calibration is not None:
            slots = slots.copy()
            for cell, mast in enumerate(self.masts):
                assert mast.calibration is not None
                self.geometry.link_table.of_mast(slots, cell)[:] *= mast.calibration.error
        return slots

    def _train(self, cell: int, H: Complex, index: int) -> list[Estimated]:
        mast, training = self.masts[cell], self._trainings[cell]
        if mast.estimators[0] is not None:
            H = training.pilots.receive(H, mast.links._streams, index)
        now, direct = self.geometry.now, mast.model._direct
        own: Users = EVERYONE
        if len(self.masts) > 1 and self.uplink.groups is not None:
            own = mast.links.users.searchsorted(now.members[cell])
        antennas = self._antennas
        # The antennas' errors differ only through a direct path.
        errors: list[dict[Any, Any]] = [{} for _ in range(1 if direct is None else antennas)]
        known = []
        for subband, estimator in enumerate(mast.estimators):
            first = subband * antennas
            if mast.own_estimator:
                answers = OwnEstimates(training, H[first : first + antennas], index)
            for n in range(antennas):
                layer = training, estimator, H[first + n], None if direct is None else direct[:, n]
                if mast.own_estimator:
                    ask = partial(answers.of, antenna=n)
                    known.append(Estimated(*layer, index, own, now, {}, ask))
                else:
                    known.append(Estimated(*layer, index, own, now, errors[n % len(errors)]))
        return known


def _draw_all(masts: Sequence[Mast], table: LinkTable, index: int, room: Complex | None) -> Complex:
    """(instant or 1, F·N, M · links). Fresh memory of that size takes as long as filling it."""
    if len(masts) == 1:
        H = masts[0].model.draw(masts[0].links, index)
        return H.reshape(*H.shape[:2], -1)
    linked = {cell: mast for cell, mast in enumerate(masts) if mast.links.users.size}
    first = next(iter(linked.values()))
    if (shape := first.model._drawn_shape(first.links)) is not None:
        size = (*shape[:2], shape[2] * table.terminal.size)
        H = np.empty(size, complex) if room is None else room
        for cell, mast in linked.items():
            mast.model._draw_into(mast.links, index, table.of_mast(H, cell))
        return H
    drawn = [mast.model.draw(mast.links, index) for mast in linked.values()]
    instants = max(len(H) for H in drawn)  # a mast whose terminals all stand still draws only one
    flat = [np.broadcast_to(H, (instants, *H.shape[1:])) for H in drawn]
    return np.concatenate([H.reshape(*H.shape[:2], -1) for H in flat], axis=2)
