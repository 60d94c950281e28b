"""The physics of one family of terminals in one drop: the users, or the eavesdroppers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simulator.arrays import EVERYONE, Complex, PerUser, Real, Users, checked, inverse_or_zero
from simulator.extensions.plugins import is_built_in
from simulator.radio.channels.base import ChannelModel, Links
from simulator.radio.geometry.antennas import Calibration
from simulator.radio.geometry.large_scale import Geometry, LargeScale
from simulator.radio.training.estimators import Estimator, Training
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.pilots import Pilots, Uplink


@dataclass(slots=True)
class Interval:
    """The channels of one coherence interval."""

    large_scale: LargeScale
    at_pilots: Complex  # (F, C, M, U): the uplink channel in the middle of the pilot phase
    downlink: Complex  # (slot, F, C, M, U), with one slot where the channel holds for the interval
    knowledge: list[list[Knowledge]]  # by cell and sub-band

    def at_slot(self, slot: int) -> Complex:
        """The true channel in a downlink slot of this interval, which is counted in the drop."""
        return self.downlink[slot % len(self.downlink)]

    def estimate(self) -> Complex:
        """(F, C, M, U)."""
        return np.array([[k.of_everyone for k in cell] for cell in self.knowledge]).swapaxes(0, 1)

    def estimation_nmse(self) -> PerUser:
        """‖ĥ_k − h_k‖² / (M · gain_k) at the serving mast, averaged over the sub-bands."""
        return self._nmse(self.at_pilots[None])[0]

    def slot_nmse(self) -> Real:
        """The same against the downlink channel of each slot: (slot or 1, U)."""
        return self._nmse(self.downlink)

    def _nmse(self, H: Complex) -> Real:
        nmse = np.zeros((len(H), H.shape[-1]))
        for cell, subbands in enumerate(self.knowledge):
            own = subbands[0].own
            error = H[:, :, cell][..., own] - np.array([known.estimate for known in subbands])
            squared = (error.real**2 + error.imag**2).mean(axis=(1, 2))
            nmse[:, own] = squared * inverse_or_zero(self.large_scale.gain[cell, own])
        return nmse


@dataclass(eq=False)
class Mast:
    """One cell's side of the links to a family of terminals."""

    model: ChannelModel
    links: Links
    estimators: Sequence[Estimator | None]  # by sub-band
    calibration: Calibration | None
    new_estimator: Callable[[], Estimator | None]

    def __post_init__(self) -> None:
        #: By reader and sub-band: further instances of a user's estimator, for the neighbours.
        self._for_neighbours: dict[tuple[str, int], Estimator | None] = {}
        self.own_model, self.own_estimator = (
            not is_built_in(part) for part in (self.model, self.estimators[0])
        )

    def as_read_by(self, reader: str, subband: int, known: Knowledge) -> Knowledge:
        """A user's estimator may have state, which one reader's questions must not change for
        another. So each reader has the neighbours estimated by an instance of its own."""
        if known.own is EVERYONE:
            return known
        if (reader, subband) not in self._for_neighbours:
            self._for_neighbours[reader, subband] = self.new_estimator()
        return known.with_neighbours_by(self._for_neighbours[reader, subband])

    def training(self, pilots: Pilots) -> Training:
        reciprocity = self.calibration.reciprocity if self.calibration else 1.0
        return Training(self.links, self.model._prior(self.links), pilots, reciprocity)


class Terminals:
    """Call `interval` once for each interval, in order. It may be pickled between calls."""

    def __init__(self, geometry: Geometry, masts: Sequence[Mast], uplink: Uplink) -> None:
        self.geometry, self.masts, self.uplink = geometry, masts, uplink
        self._pilot = uplink.assign(geometry.now.serving)
        self._followed: LargeScale | None = None
        self._trainings: list[Training] = []

    def __getstate__(self) -> dict[str, Any]:
        """What can be derived again is left out."""
        return vars(self) | {"_trainings": []}

    @property
    def pilot_power(self) -> PerUser:
        """Per symbol, after power control."""
        return self.uplink.controlled_power(self.geometry.now.serving_gain)

    def interval(self, index: int) -> Interval:
        now = self.geometry.now
        if now is not self._followed:
            self._follow(now)
        if not self._trainings:
            pilots = Pilots(self._pilot, self.uplink.length * self.pilot_power, self.uplink.noise)
            self._trainings = [mast.training(pilots) for mast in self.masts]
        H, knowledge = _draw_all(self.masts, index), []
        at_pilots = H[0]
        for cell in range(len(self.masts)):
            knowledge.append(self._train(cell, at_pilots[:, cell], index))
        downlink = H[1:] if len(H) > 1 else H
        if self.masts[0].calibration is not None:
            errors = [mast.calibration.error for mast in self.masts if mast.calibration]
            downlink = np.array(errors) * downlink
        return Interval(now, at_pilots, downlink, knowledge)

    def as_read_by(self, reader: str, interval: Interval) -> Interval:
        """For one scheme, or for the log."""
        if not self.masts[0].own_estimator:
            return interval
        knowledge = [
            [mast.as_read_by(reader, subband, known) for subband, known in enumerate(subbands)]
            for mast, subbands in zip(self.masts, interval.knowledge, strict=True)
        ]
        return replace(interval, knowledge=knowledge)

    def _follow(self, now: LargeScale) -> None:
        if self._followed is not None and not now.same_cells(self._followed):
            self._pilot = self.uplink.after_handover(
                self._pilot, self._followed.serving, now.serving
            )
        self._followed, self._trainings = now, []
        for cell, mast in enumerate(self.masts):
            mast.links = replace(mast.links, **now.seen_from(cell))
            mast.model.prepare(mast.links)

    def _train(self, cell: int, H: Complex, index: int) -> list[Knowledge]:
        mast, training = self.masts[cell], self._trainings[cell]
        if mast.estimators[0] is not None:
            H = training.pilots.receive(H, mast.links._streams, index)
        now, direct = self.geometry.now, mast.model._direct
        own: Users = EVERYONE
        if len(self.masts) > 1 and self.uplink.groups is not None:
            own = now.members[cell]
        errors: dict[Any, Any] = {}
        known = []
        for subband, estimator in enumerate(mast.estimators):
            shared = {} if mast.own_estimator else errors
            known.append(
                Knowledge(training, estimator, H[subband], direct, index, own, now, shared)
            )
        return known


def _draw_all(masts: Sequence[Mast], index: int) -> Complex:
    """(instant or 1, F, C, M, U)."""
    if len(masts) == 1:
        return _draw(masts[0], index)[:, :, None]
    if (shape := masts[0].model._drawn_shape(masts[0].links)) is None:
        return np.stack([_draw(mast, index) for mast in masts], axis=2)
    H = np.empty((*shape[:2], len(masts), *shape[2:]), complex)
    for cell, mast in enumerate(masts):
        mast.model._draw_into(mast.links, index, H[:, :, cell])
    return H


def _draw(mast: Mast, index: int) -> Complex:
    """(instant or 1, F, M, U), from whichever of its shapes the model returns."""
    links = mast.links
    H = mast.model.draw(links, index)
    if not mast.own_model:
        return H
    matrix, instants = (links.antennas, links.gain.size), links._instants_s.size
    shapes = [matrix, (instants, *matrix), (instants, links.subband_hz.size, *matrix)]
    H = checked("the channel model's draw", H, shapes[min(max(np.ndim(H), 2), 4) - 2], complex)
    H = H.reshape(len(H) if H.ndim > 2 else 1, -1, *matrix)
    return np.ascontiguousarray(H.repeat(links.subband_hz.size // H.shape[1], axis=1))
