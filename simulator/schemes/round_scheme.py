"""What the engine runs: a scheme that decides a whole round in one call."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from simulator.arrays import Channel, Indices, Precoder, Real
from simulator.precoding.beams import Beams
from simulator.radio.geometry.large_scale import Membership
from simulator.radio.training.belief import Belief
from simulator.radio.training.uncertainty import Uncertainty
from simulator.schemes.base import Scheme
from simulator.schemes.rounds import Demand, Round, Terms
from simulator.schemes.slot import Slot

T = TypeVar("T")


class RoundScheme(Scheme):
    """One instance serves all cells and sub-bands of a drop. Given a `Slot`, it decides that as a
    round of one cell, so it is a `Scheme` too."""

    joint = False  # whether the cells decide together, and so must fill the same sub-band
    shares_data = False  # whether a mast may send the streams of other cells' users

    def follow(self, cells: Membership, subbands: int) -> None:
        """Told at the drop's start, and again whenever users have changed cell."""

    def decide(self, now: Round) -> Beams:
        raise NotImplementedError

    def depends_on(self, now: Round) -> Collection[str]:
        """What the beams just decided depend on, in the words of `Terms.changing`.

        If none of it changes, they are sent again in the interval's other slots.
        """
        return {"index"}

    def take_attributes(self) -> dict[str, Real]:
        """The `log_attributes` after each decision since the last call: (F, C), or NaN."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_slot_caches"}

    def prepare(self, slot: Slot) -> None:
        self._slot_caches: dict[bool, dict[Any, Any]] = {}  # with and without fairness

    def precode(self, slot: Slot) -> Precoder:
        now = _round_of(slot, getattr(self, "_slot_caches", {}).setdefault(slot.fair, {}))
        self.follow(now.belief.cells, 1)
        return self.decide(now).precoder(1, slot.gain.size)[0]


class PerCell(Generic[T]):
    """An instance for each cell and sub-band. It may keep a value for each of its users, so a cell
    whose users have changed gets new ones."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._users: dict[int, bytes] = {}
        self._instances: dict[tuple[int, int], T] = {}

    def __getitem__(self, cell_and_subband: tuple[int, int]) -> T:
        return self._instances[cell_and_subband]

    def follow(self, cells: Membership, subbands: int) -> None:
        before = self._users
        self._users = {cell: cells.members[cell].tobytes() for cell in cells.occupied.tolist()}
        self._instances = {
            (cell, subband): self[cell, subband] if before.get(cell) == users else self._make()
            for subband in range(subbands)
            for cell, users in self._users.items()
        }


@dataclass(eq=False, kw_only=True)
class _SlotBelief(Belief):
    given: Slot

    def estimate_of(self, cell: int, subband: int) -> Channel:
        return self.given.estimate

    @property
    def error_variance(self) -> Real:
        return self.given._errors().variance[None]

    @property
    def estimate_power(self) -> Real:
        known = self.given._knowledge
        return (self.gain if known is None else known.estimate_power)[None]

    def errors(self, cell: int, subband: int) -> Uncertainty:
        return self.given._errors()


class _SlotRound(Round):
    belief: _SlotBelief

    def slot(self, cell: int, reads: set[str] | None = None) -> Slot:
        return self.belief.given

    def for_each_cell(self, work: Callable[[int], T]) -> list[T]:
        return [work(0)]


def _round_of(slot: Slot, cache: dict[Any, Any]) -> Round:
    first: Indices = np.zeros(1, np.int64)
    cells = Membership(first.repeat(slot.gain.size), 1)
    belief = _SlotBelief(
        cells, slot.gain, slot.estimate[None], slot._exact, 0, (), None, False, given=slot
    )
    needs = (np.array(getattr(slot, name)) for name in Demand._fields[:-1])
    demand = Demand._make([*needs, np.array([slot.interference])])
    noise: Real = np.array([slot.noise])
    terms = Terms(
        "", slot.power, slot.select, slot.fair, noise, slot._streams, frozenset(), slot._network
    )
    return _SlotRound(slot.index, first, first, belief, demand, terms, cache)
