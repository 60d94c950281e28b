"""One coherence interval: its true channels, and what the masts have learnt of them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, frozen, inverse_or_zero
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.geometry.link_table import LinkTable, SlotChannel
from simulator.radio.training.belief import AllKnowledge, Belief
from simulator.radio.training.candidates import as_candidates
from simulator.radio.training.estimated import Estimated
from simulator.radio.training.prediction.predicted import Outlook, Predicted


@dataclass(eq=False)
class Interval:
    large_scale: LargeScale
    links: LinkTable
    antennas: int  # N. Each is a layer of its own, so F below stands for F·N.
    pilot_channel: Complex  # (F, M · links), in the middle of the pilot phase
    slots: Complex  # (slot, F, M · links), with one slot where the channel holds for the interval
    knowledge: Sequence[Sequence[Estimated]]  # by cell and layer
    #: With a predictor, by cell: of its own users, and of everyone for whoever reads this.
    outlooks: dict[int, Outlook]
    of_everyone: Mapping[int, Callable[[], Outlook]]

    @cached_property
    def serving_estimate(self) -> Complex:
        """(F, M, U): each user's, at the mast that serves it."""
        cells = self.large_scale.cells
        first = self.knowledge[cells.occupied.item(0)]
        if len(self.knowledge) == len(first) == 1:
            return first[0].estimate[None]
        estimate = np.empty((len(first), len(first[0].estimate), cells.serving.size), complex)
        for cell in cells.occupied.tolist():
            estimate[..., cells.members[cell]] = [known.estimate for known in self.knowledge[cell]]
        return frozen(estimate)

    @cached_property
    def serving_predictions(self) -> Complex:
        """The same for each slot, with a predictor."""
        cells = self.large_scale.cells
        first = self.outlooks[cells.occupied.item(0)].channel
        if len(self.knowledge) == 1:
            return first
        predictions = np.empty((*first.shape[:-1], cells.serving.size), complex)
        for cell in cells.occupied.tolist():
            predictions[..., cells.members[cell]] = self.outlooks[cell].channel
        return frozen(predictions)

    @property
    def perfect(self) -> bool:
        """Whether the estimates are the channels at the pilots."""
        return self.knowledge[self.large_scale.serving.item(0)][0].estimator is None

    def channels(self) -> list[SlotChannel]:
        """The true downlink channel of each slot, or one for all."""
        unlinked = self.links.unlinked(self.large_scale.gain)
        return [
            SlotChannel(H, self.links.terminal, self.links.starts, unlinked) for H in self.slots
        ]

    def in_each_slot(self) -> list[AllKnowledge]:
        """What the masts know of these terminals in each slot, or one for all."""
        if not self.outlooks:
            return [self.knowledge]
        slots = range(len(next(iter(self.outlooks.values())).channel))
        return [[self._predicted(cell, n) for cell in range(len(self.knowledge))] for n in slots]

    def _predicted(self, cell: int, slot: int) -> list[Predicted]:
        return [
            Predicted(known, self.outlooks[cell], self.of_everyone.get(cell), slot, subband)
            for subband, known in enumerate(self.knowledge[cell])
        ]

    def beliefs(self, eavesdroppers: list[AllKnowledge] | None, streams: int = 1) -> list[Belief]:
        """What the masts know in each slot, or one for all."""
        layered = self._layered_beliefs(eavesdroppers)
        return layered if self.antennas == 1 else as_candidates(layered, self.antennas, streams)

    def _layered_beliefs(self, eavesdroppers: list[AllKnowledge] | None) -> list[Belief]:
        now = self.large_scale
        if self.outlooks:
            known = self.in_each_slot()
            theirs: Sequence[AllKnowledge | None] = eavesdroppers or [None] * len(known)
            return [
                Belief(now.cells, now.serving_gain, H, False, age, known[age], theirs[age], True)
                for age, H in enumerate(self.serving_predictions)
            ]
        training = self.knowledge[now.serving.item(0)][0].training
        exact = len(self.knowledge) == 1 and self.perfect and training.holds
        estimate = self.serving_estimate
        listeners = eavesdroppers[0] if eavesdroppers else None
        first = Belief(
            now.cells, now.serving_gain, estimate, exact, 0, self.knowledge, listeners, False
        )
        if not any(subbands[0].ages for subbands in self.knowledge if subbands):
            return [first]
        slots = training.links._instants_s.size - 1
        return [replace(first, age=age) for age in range(slots)]

    @property
    def downlink(self) -> Complex:
        """`slots` as (slot or 1, F, C, M, U), and then the user's antennas if it has several."""
        return self._dense(self.slots)

    def estimate(self) -> Complex:
        """Likewise, without the slots."""
        estimates = np.empty_like(self.pilot_channel)
        for cell, subbands in enumerate(self.knowledge):
            if subbands:
                self.links.of_mast(estimates, cell)[:] = [known.of_everyone for known in subbands]
        return self._dense(estimates)

    def _dense(self, channels: Complex) -> Complex:
        dense = self.links.dense(channels)
        if self.antennas == 1:
            return dense
        by_antenna = dense.reshape(*dense.shape[:-4], -1, self.antennas, *dense.shape[-3:])
        return np.moveaxis(by_antenna, -4, -1)

    def estimation_nmse(self) -> PerUser:
        """‖ĥ_k − h_k‖² / (M · gain_k) at the serving mast, averaged over the sub-bands."""
        if self.perfect:
            return np.zeros(self.large_scale.serving.size)
        return self._nmse(self.pilot_channel[None], self.serving_estimate)[0]

    def slot_nmse(self) -> Real:
        """The same against the downlink channel of each slot: (slot or 1, U)."""
        if not self.outlooks:
            return self._nmse(self.slots, self.serving_estimate)
        errors = [
            self._nmse(self.slots[slot % len(self.slots)][None], prediction)
            for slot, prediction in enumerate(self.serving_predictions)
        ]
        return np.concatenate(errors)

    def _nmse(self, channels: Complex, estimate: Complex) -> Real:
        now = self.large_scale
        squared = np.zeros((len(channels), now.serving.size))
        for cell in now.cells.occupied.tolist():
            subbands = self.knowledge[cell]
            H = self.links.of_mast(channels, cell)
            users = now.members[cell]
            _summer()(H, subbands[0].own_links, estimate, users, squared)
        return squared * inverse_or_zero(now.serving_gain)


@cache
def _summer() -> Callable[..., None]:
    """Loaded late, so that checking a scenario needs no compiler."""
    from simulator.jit import compiled

    return compiled(_mean_squared_error)


def _mean_squared_error(
    H: Complex, links: Indices, estimate: Complex, users: Indices, out: Real
) -> None:
    """H is one mast's (instant, F, M, link), and `out` is (instant, U)."""
    count = H.shape[1] * H.shape[2]
    sums = np.empty(users.size)
    for instant in range(len(H)):
        for j in range(users.size):
            sums[j] = 0
        for f in range(H.shape[1]):
            for m in range(H.shape[2]):
                for j in range(users.size):
                    error = (
                        H[instant, f, m, np.uint64(links[j])] - estimate[f, m, np.uint64(users[j])]
                    )
                    sums[j] += error.real**2 + error.imag**2
        for j in range(users.size):
            out[instant, users[j]] = sums[j] / count
