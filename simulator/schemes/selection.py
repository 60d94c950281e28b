"""Rules that choose the users to serve in a slot."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Indices, Real
from simulator.errors import InputError, RunError
from simulator.extensions.plugins import load_class
from simulator.precoding import selection as rules
from simulator.precoding.kernels.beams import MRT, RZF, ZF, BeamKind, directions, with_estimate
from simulator.scenario.fields import nearest
from simulator.schemes.robust import ROBUST_INPUTS, ranking_noise
from simulator.schemes.round_scheme import PerCell
from simulator.schemes.rounds import Round
from simulator.schemes.slot import Slot

_RANKINGS: dict[str, Callable[[Complex, Real, Real, int, BeamKind], Indices]] = {
    "strongest": rules.strongest,
    "sus": rules.semi_orthogonal,
    "greedy": rules.greedy,
    "exhaustive": rules.exhaustive,
}
SELECTIONS = ("random", "round_robin", *_RANKINGS)
_PRECODERS = {"mrt": MRT, "zf": ZF, "rzf": RZF}


class Selection:
    """Chooses the users whom a precoder serves. One instance lives as long as its scheme."""

    memory: bool = True
    """As for a `Scheme`."""

    def select(self, slot: Slot) -> ArrayLike:
        """At most `slot.select` eligible users, as columns of `slot.estimate`."""
        raise NotImplementedError(f"{type(self).__name__} must define select(self, slot).")

    @staticmethod
    def built_in(name: str, precoder: str = "rzf", robust: bool = True) -> "Selection":
        """The rule that a scenario calls `name`. Some score users with "mrt", "zf" or "rzf"."""
        for word, known in ((name, SELECTIONS), (precoder, _PRECODERS)):
            if word not in known:
                raise InputError(f'"{word}" is not built in. {nearest(str(word), known)}')
        return make_selection(name, BeamKind(_PRECODERS[precoder]), robust)


class Rule(Selection):
    """A selection whose answer needs no check."""

    memory = False
    ranks = False  # whether it aims at the weighted rate, so that a joint search may improve on it
    fills = False  # whether it takes all eligible users where they fit
    inputs: Collection[str] = ("index",)  # what else its choice depends on, as in `Terms.changing`

    def select(self, slot: Slot) -> Indices:
        raise NotImplementedError


class _AtRandom(Rule):
    fills = True

    def select(self, slot: Slot) -> Indices:
        eligible = slot.eligible.nonzero()[0]
        return eligible if eligible.size <= slot.select else self._pick(slot, eligible)

    def _pick(self, slot: Slot, eligible: Indices) -> Indices:
        return rules.best(slot.random().random(slot.gain.size), slot.eligible, slot.select)


class _RoundRobin(_AtRandom):
    """The next L eligible users in cyclic order."""

    memory = True
    _next = 0

    def _pick(self, slot: Slot, eligible: Indices) -> Indices:
        start = int(eligible.searchsorted(self._next))
        users = eligible.take(np.arange(start, start + slot.select), mode="wrap")
        self._next = int(users[-1]) + 1
        return users


class _Ranking(Rule):
    """Weighs the eligible users whose estimate is not zero."""

    ranks = True

    def __init__(self, name: str, beams: BeamKind, robust: bool) -> None:
        self._rank, self._beams, self._robust = _RANKINGS[name], beams, robust
        self.fills = name == "strongest" or (name == "sus" and not beams.zero_forcing)
        self.inputs = {"weights", *(ROBUST_INPUTS if robust else ())}

    def select(self, slot: Slot) -> Indices:
        eligible = slot.eligible.nonzero()[0]
        if self.fills and eligible.size <= slot.select:
            return with_estimate(slot.estimate, eligible)
        noise = ranking_noise(slot, self._robust)
        users, U, snr = directions(slot.estimate, noise, slot.power, eligible)
        if users.size == 0:
            return users
        weights = rules.relative_weights(slot.weights[users])
        return users[self._rank(U, snr, weights, min(slot.select, users.size), self._beams)]


class _Checked(Rule):
    """A user's rule. Compiled loops would follow a wrong index out of the array."""

    def __init__(self, rule: Selection) -> None:
        self._rule, self.memory = rule, rule.memory

    def select(self, slot: Slot) -> Indices:
        users, count = np.asarray(self._rule.select(slot)), slot.gain.size
        whole = users.ndim == 1 and (users.dtype.kind in "iu" or not users.size)
        if not whole or len(set(users.tolist()) & set(range(count))) < users.size:
            raise RunError(
                f"select returned {np.array2string(users, threshold=12)}. It must return "
                f"distinct whole numbers from 0 to {count - 1}."
            )
        return users.astype(np.int64)


def make_selection(
    name: str | Selection, beams: BeamKind, robust: bool, options: dict[str, Any] | None = None
) -> Rule:
    if isinstance(name, Selection):
        return name if isinstance(name, Rule) else _Checked(name)
    if name in _RANKINGS:
        return _Ranking(name, beams, robust)
    if name in SELECTIONS:
        return _AtRandom() if name == "random" else _RoundRobin()
    return _Checked(load_class(name, Selection)(**options or {}))


class Selector(PerCell[Rule]):
    """One kind of rule in all cells."""

    def __init__(self, make: Callable[[], Rule]) -> None:
        super().__init__(make)
        self.rule = make()  # only to tell what kind it is

    def choose(self, now: Round) -> Indices:
        """The users to serve, cell by cell."""
        chosen = now.for_each_cell(partial(self._choose, now))
        return chosen[0] if len(chosen) == 1 else np.concatenate(chosen)

    def depends_on(self, now: Round) -> set[str]:
        all_fit = self.rule.fills and now.belief.cells.largest <= now.terms.select
        return {"eligible", *(() if all_fit else self.rule.inputs)}

    def _choose(self, now: Round, cell: int) -> Indices:
        members = now.belief.cells.members[cell]
        if self.rule.fills and members.size <= now.terms.select:
            return members[now.demand.eligible[members]]
        return members[self[cell, now.subband.item(cell)].select(now.slot(cell))]
