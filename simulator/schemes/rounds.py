"""What a scheme is given for a round, in which each cell fills one sub-band.

Where users have several antennas, each of their candidates counts here as a user.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from simulator.arrays import EVERYONE, Indices, PerUser, Real, UserMask, frozen
from simulator.errors import RunError
from simulator.extensions.plugins import describe_failure
from simulator.radio.streams import Streams
from simulator.radio.training.belief import Belief
from simulator.schemes.slot import Slot

T = TypeVar("T")


class Demand(NamedTuple):
    """What the masts know of their users' needs, for all U users. `Slot` explains each field."""

    eligible: UserMask
    weights: PerUser
    average_rate: PerUser
    last_rate: PerUser
    queue_bits: PerUser
    delay_s: PerUser
    interference: Real  # (F, U)

    def repeated(self, streams: int) -> "Demand":
        """For each of the users' candidates."""
        return self if streams == 1 else Demand._make(each.repeat(streams, -1) for each in self)


class Terms(NamedTuple):
    """What holds for one scheme through a whole drop."""

    name: str
    power: float
    select: int
    fair: bool
    noise: Real  # (F, U)
    streams: Streams
    #: Which of `Slot`'s fields differ between the slots of an interval, and "age" if the errors do.
    changing: frozenset[str]
    network: bool


@dataclass(slots=True)
class Round:
    index: int  # the downlink slot of the drop, as in `Slot.index`
    cells: Indices  # those that decide
    subband: Indices  # (C,): the one that each cell fills
    belief: Belief
    demand: Demand
    terms: Terms
    #: What the scheme keeps for this round of the interval's other slots.
    cache: dict[Any, Any]

    def only(self, cell: int) -> "Round":
        """The part of one cell."""
        if self.cells.size == 1:
            return self
        eligible = self.demand.eligible & (self.belief.cells.serving == cell)
        return replace(
            self,
            cells=np.array([cell]),
            demand=self.demand._replace(eligible=eligible),
            cache=self.cache.setdefault(("only", cell), {}),
        )

    def in_own_subband(self, values: Real) -> PerUser:
        """From (F, U), each user's value in the sub-band that its cell fills."""
        if len(values) == 1:
            return values[0]
        serving = self.belief.cells.serving
        return values[self.subband[serving], np.arange(serving.size)]

    def for_each_cell(self, work: Callable[[int], T]) -> list[T]:
        """A failure names its cell."""
        results = []
        for cell in self.cells.tolist():
            try:
                results.append(work(cell))
            except Exception as error:
                raise self.failure(cell, error) from error
        return results

    def failure(self, cell: int | None, error: Exception) -> RunError:
        where = f"scheme {self.terms.name}, slot {self.index}"
        if self.terms.network and cell is not None:
            where += f", cell {cell}"
        if len(self.terms.noise) > 1:
            where += f", sub-band {self.subband[cell or 0]}"
        return RunError(f"{where}: {describe_failure(error)}")

    def slot(self, cell: int, reads: set[str] | None = None) -> Slot:
        """One cell's view. The names of the changing fields that are read go into `reads`."""
        if ("view", cell) not in self.cache:
            self.cache["view", cell] = self._fixed_fields(cell)
        view = object.__new__(_RoundSlot)
        view.__dict__ = self.cache["view", cell] | {
            "_index": self.index,
            "_demand": self.demand,
            "_reads": set() if reads is None else reads,
        }
        return view

    def _fixed_fields(self, cell: int) -> dict[str, Any]:
        belief = self.belief
        subband = self.subband.item(cell)
        known = belief.knowledge[cell][subband]
        users = belief.cells.members[cell]
        own = EVERYONE if users.size == belief.gain.size else users
        eavesdroppers = known.estimate[:, :0]
        eavesdropper_gain = known.error_variance[:0]
        if belief.eavesdroppers is not None:
            theirs = belief.eavesdroppers[cell][subband]
            eavesdroppers = theirs.estimate
            eavesdropper_gain = theirs.gain
        return {
            "estimate": known.estimate,
            "error_variance": known.error_variance,
            "gain": belief.gain if own is EVERYONE else frozen(belief.gain[own]),
            "noise": frozen(self.terms.noise[subband, own]),
            "power": self.terms.power,
            "select": min(self.terms.select, users.size),
            "fair": self.terms.fair,
            "eavesdroppers": eavesdroppers,
            "eavesdropper_gain": eavesdropper_gain,
            "cell": cell,
            "subband": subband,
            "users": users if belief.streams == 1 else frozen(users // belief.streams),
            "_own": own,
            "_candidates": belief.streams,
            "_streams": self.terms.streams,
            "_knowledge": known,
            "_exact": belief.exact,
            "_network": self.terms.network,
            "_table_select": self.terms.select,
        }


class _RoundSlot(Slot):
    """A `Slot` that takes its part of the round's arrays when it is asked for."""


class _OnDemand:
    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, view: Slot | None, _: type) -> Any:
        if view is None:
            return self
        held = view.__dict__
        name = self._name
        held["_reads"].add(name)
        if name == "index":
            value = held["_index"]
        elif name in Demand._fields:
            value = getattr(held["_demand"], name)
            value = value[held["subband"], held["_own"]] if value.ndim == 2 else value[held["_own"]]
            value.setflags(write=False)
        else:
            value = getattr(held["_knowledge"], name)
        held[name] = value
        return value


for _name in (
    "index",
    *Demand._fields,
    *("neighbours", "neighbour_gain", "neighbour_serving_gain", "neighbour_cell"),
):
    setattr(_RoundSlot, _name, _OnDemand(_name))
