"""Users with N antennas, as S columns each: Ĥ_k b_i, for the strongest right singular vectors.

Schemes see these **candidates** as they see users with one antenna. Candidate i of user k is column
k·S + i, and that is also the number of its stream. Other masts use the same b_i for their links to
that user, so they avoid the streams that it can get.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simulator.arrays import EVERYONE, Channel, Complex, Indices, PerUser, Real, frozen
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.training.belief import AllKnowledge, Belief
from simulator.radio.training.knowledge import Knowledge
from simulator.radio.training.uncertainty import Uncertainty
from simulator.stopwatch import shared_property

_LEAST_POWER = 1e-13  # of the strongest direction's: a weaker one is rounding


def strongest_directions(H: Complex, streams: int) -> tuple[Complex, Complex]:
    """From (..., M, N): the candidates Hb, (..., M, S), and b, (..., N, S)."""
    power, vectors = np.linalg.eigh(H.conj().mT @ H)
    strongest = slice(-1, -streams - 1, -1)
    b = np.ascontiguousarray(vectors[..., strongest])
    real = power[..., strongest] > _LEAST_POWER * power[..., -1:]
    return H @ (b * real[..., None, :]), b


def as_candidates(beliefs: Sequence[Belief], antennas: int, streams: int) -> list[Belief]:
    """From the beliefs of an interval's slots, which have a layer for each antenna."""
    found: list[Belief] = []
    for belief in beliefs:
        if found and not belief.predicted:
            found.append(replace(found[0], age=belief.age, layered=belief))
        else:
            found.append(_of_candidates(belief, antennas, streams))
    return found


def _of_candidates(belief: Belief, antennas: int, streams: int) -> Belief:
    _, ports, users = belief.estimate.shape
    by_user = belief.estimate.reshape(-1, antennas, ports, users).transpose(0, 3, 2, 1)
    columns, b = strongest_directions(np.ascontiguousarray(by_user), streams)
    estimate = np.ascontiguousarray(columns.transpose(0, 2, 1, 3)).reshape(len(b), ports, -1)
    now = belief.knowledge[belief.cells.occupied.item(0)][0].large_scale.repeated(streams)
    knowledge: AllKnowledge = [
        [
            Candidates(known[f * antennas : (f + 1) * antennas], now, cell, estimate[f], b[f])
            for f in range(len(known) // antennas)
        ]
        for cell, known in enumerate(belief.knowledge)
    ]
    return replace(
        belief,
        cells=now.cells,
        gain=now.serving_gain,
        estimate=frozen(estimate),
        knowledge=knowledge,
        layered=belief,
        directions=b,
    )


class Candidates(Knowledge):
    """Each candidate has its user's gain, and the mean of its antennas' errors."""

    def __init__(
        self,
        antennas: Sequence[Knowledge],
        large_scale: LargeScale,
        cell: int,
        of_all_cells: Channel,
        directions: Complex,
    ) -> None:
        self.large_scale = large_scale
        self._antennas = antennas
        self._first = antennas[0]
        self._found = self._first._found
        self._members = large_scale.members[cell]
        self._of_all_cells = of_all_cells
        self._directions = directions
        self._streams = directions.shape[-1]
        alike = self._first.shares_errors_with(antennas[-1])
        self._distinct = antennas[:1] if alike else antennas

    @shared_property
    def own(self) -> Indices | slice:
        return EVERYONE if self._first.own is EVERYONE else self._columns(self._first.own_links)

    @shared_property
    def estimate(self) -> Channel:
        return frozen(self._of_all_cells.take(self._members, axis=1))

    @shared_property
    def error_variance(self) -> PerUser:
        return frozen(self._each([known.error_variance for known in self._distinct]))

    @shared_property
    def linked(self) -> Indices:
        return self._columns(self._first.linked)

    @property
    def gain(self) -> PerUser:
        return self._first.gain.repeat(self._streams)

    @property
    def ages(self) -> bool:
        return self._first.ages

    @property
    def overstates(self) -> bool:
        return self._first.overstates

    def errors(self, slot: int, phase_aligned: bool = True) -> Uncertainty:
        errors = [known.errors(slot, phase_aligned) for known in self._distinct]
        return _mean(errors).repeated(self._streams)

    def error_variance_in(self, slot: int) -> PerUser:
        return self._each([known.error_variance_in(slot) for known in self._distinct])

    @property
    def pilot_error(self) -> PerUser:
        return self._each([known.pilot_error for known in self._distinct])

    @property
    def estimate_power(self) -> PerUser:
        return self._each([known.estimate_power for known in self._distinct])

    def forecast(self, slot: int) -> tuple[Channel, Uncertainty]:
        """By user, not by candidate: the mean has a column for each of a user's antennas."""
        means, spreads = zip(*(known.forecast(slot) for known in self._antennas), strict=True)
        mean = np.stack(means, axis=-1).reshape(len(means[0]), -1)
        return mean, _mean(spreads[: len(self._distinct)])

    @shared_property
    def neighbours(self) -> Channel:
        H = np.array([known.neighbours for known in self._antennas]).T
        columns = H @ self._directions[self._first.linked[self._first.others]]
        return frozen(np.ascontiguousarray(columns.swapaxes(0, 1)).reshape(H.shape[1], -1))

    @shared_property
    def shrinkage(self) -> PerUser:
        return self._each([known.shrinkage for known in self._distinct])

    @property
    def link_variance(self) -> PerUser:
        return self._each([known.link_variance for known in self._distinct])

    def link_errors(
        self, slot: int, shrunk: bool = True, phase_aligned: bool = True
    ) -> Uncertainty:
        errors = [known.link_errors(slot, shrunk, phase_aligned) for known in self._distinct]
        return _mean(errors).repeated(self._streams)

    def _columns(self, users: Indices) -> Indices:
        return np.add.outer(users * self._streams, np.arange(self._streams)).ravel()

    def _each(self, by_antenna: Sequence[Real]) -> Real:
        mean = by_antenna[0] if len(by_antenna) == 1 else np.mean(by_antenna, axis=0)
        return mean.repeat(self._streams)


def _mean(errors: Sequence[Uncertainty]) -> Uncertainty:
    total = errors[0]
    for each in errors[1:]:
        total = total.plus(each)
    return total if len(errors) == 1 else total.times(1 / len(errors))
