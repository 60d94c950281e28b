"""Rules that choose the users to serve."""

import math
from itertools import combinations

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask
from simulator.jit import compiled
from simulator.schemes.base import Slot
from simulator.schemes.beams import ZF, best_addition, directions

# Stands in for a weight of zero, so that such users come last but still in order of strength.
_LEAST_WEIGHT = 1e-100
# With less than this share of its energy outside a span, a channel lies within the span.
_IN_SPAN = 1e-10
# A set replaces a smaller one only if its rate is higher by more than rounding.
_BETTER = 1 + 1e-12


def best(score: PerUser, allowed: UserMask, count: int) -> Indices:
    """Up to `count` allowed users, highest score first; the lower index wins a tie."""
    order = (-score).argsort(kind="stable")
    return order[allowed[order]][:count]


def relative_weights(weights: Real) -> Real:
    """The weights over their largest. If all are zero, all users are worth the same."""
    largest = weights.max(initial=0.0)
    return weights / largest if largest > 0 else np.ones(weights.size)


class Selection:
    """A rule for the precoder of this `kind` (see `beams`), with or without water-filling."""

    def __init__(self, kind: int, filling: bool) -> None:
        self._kind, self._filling = kind, filling

    def __call__(self, slot: Slot) -> Indices:
        """At most L of the eligible users."""
        raise NotImplementedError

    def holds(self, slot: Slot) -> bool:
        """Whether an equal slot that follows would get the same users."""
        return True


class Blind(Selection):
    """A rule that looks at neither channels nor weights, and takes everyone who fits."""

    def __call__(self, slot: Slot) -> Indices:
        eligible = slot.eligible.nonzero()[0]
        return eligible if eligible.size <= slot.select else self._pick(slot, eligible)

    def holds(self, slot: Slot) -> bool:
        return int(np.count_nonzero(slot.eligible)) <= slot.select

    def _pick(self, slot: Slot, eligible: Indices) -> Indices:
        raise NotImplementedError


class AtRandom(Blind):
    def _pick(self, slot: Slot, eligible: Indices) -> Indices:
        return best(slot.random().random(slot.gain.size), slot.eligible, slot.select)


class RoundRobin(Blind):
    """The next L eligible users in cyclic order."""

    _next = 0

    def _pick(self, slot: Slot, eligible: Indices) -> Indices:
        start = int(eligible.searchsorted(self._next))
        users = eligible.take(np.arange(start, start + slot.select), mode="wrap")
        self._next = int(users[-1]) + 1
        return users


class Ranking(Selection):
    """A rule that weighs the eligible users whose estimate is not zero."""

    def __call__(self, slot: Slot) -> Indices:
        users, U, snr = directions(
            slot.estimate, slot.noise, slot.power, slot.eligible.nonzero()[0]
        )
        if users.size == 0:
            return users
        weights = relative_weights(slot.weights[users])
        return users[self._rank(U, snr, weights, min(slot.select, users.size))]

    def _rank(self, U: Complex, snr: Real, weights: Real, places: int) -> Indices:
        """Columns of the unit-norm estimates U; snr_k = P‖ĥ_k‖²/σ_k²."""
        raise NotImplementedError


class Strongest(Ranking):
    """The largest w_k log(1 + snr_k/L)."""

    def _rank(self, U: Complex, snr: Real, weights: Real, places: int) -> Indices:
        score = np.maximum(weights, _LEAST_WEIGHT) * np.log1p(snr / places)
        return best(score, np.ones(snr.size, bool), places)


class SemiOrthogonal(Ranking):
    """One by one, the largest w_k log(1 + r_k snr_k/L), after Yoo and Goldsmith (2006).

    r_k is the share of ĥ_k's energy outside the span of those already chosen. No threshold ends
    the search. When that span holds everyone left, ZF stops, and the others start a new span.
    """

    def _rank(self, U: Complex, snr: Real, weights: Real, places: int) -> Indices:
        return _semi_orthogonal(U, snr, weights, places, self._kind != ZF)


@compiled
def _semi_orthogonal(U: Complex, snr: Real, weights: Real, places: int, refill: bool) -> Indices:
    antennas, users = U.shape
    chosen, free = np.empty(places, np.int64), np.empty(users, np.bool_)
    outside, along = np.empty(users), np.empty((places, users), np.complex128)
    newest = np.empty((1, antennas), np.complex128)
    for k in range(users):
        free[k], outside[k] = True, 1.0
    count = span_start = 0
    while count < places:
        pick, top = -1, -1.0
        for k in range(users):
            if free[k] and outside[k] > _IN_SPAN:
                score = max(weights[k], _LEAST_WEIGHT) * math.log1p(outside[k] * snr[k] / places)
                if score > top:
                    pick, top = k, score
        if pick < 0:
            if not refill or span_start == count:
                break
            span_start = count
            for k in range(users):
                outside[k] = 1.0
            continue
        # Gram–Schmidt on the inner products: along[i, k] is u_k's part on the i-th basis vector.
        for m in range(antennas):
            newest[0, m] = U[m, pick].conjugate()
        row, scale = np.dot(newest, U)[0], 1 / math.sqrt(outside[pick])
        for i in range(span_start, count):
            overlap = along[i, pick].conjugate()
            for k in range(users):
                row[k] -= overlap * along[i, k]
        for k in range(users):
            along[count, k] = row[k] * scale
            outside[k] -= along[count, k].real ** 2 + along[count, k].imag ** 2
        chosen[count], free[pick] = pick, False
        count += 1
    return chosen[:count]


class Greedy(Ranking):
    """Adds the user who raises the weighted sum rate most, until nobody raises it."""

    def _rank(self, U: Complex, snr: Real, weights: Real, places: int) -> Indices:
        cell = U, U.T @ U.conj(), snr, weights, self._kind, self._filling
        chosen, top = np.empty(places, np.int64), 0.0
        for count in range(places):
            rate, chosen[count] = best_addition(*cell, chosen[:count], 0)
            if rate <= top * _BETTER:
                return chosen[:count]
            top = rate
        return chosen


class Exhaustive(Ranking):
    """The highest weighted sum rate among all sets of 1 to L users."""

    def _rank(self, U: Complex, snr: Real, weights: Real, places: int) -> Indices:
        cell = U, U.T @ U.conj(), snr, weights, self._kind, self._filling
        chosen: tuple[int, ...] = ()
        top = 0.0
        for count in range(places):
            for head in combinations(range(snr.size - 1), count):
                first = head[-1] + 1 if head else 0
                rate, last = best_addition(*cell, np.array(head, np.int64), first)
                if rate > top * _BETTER:
                    chosen, top = (*head, last), rate
        return np.array(chosen, np.int64)


SELECTIONS: dict[str, type[Selection]] = {
    "random": AtRandom,
    "round_robin": RoundRobin,
    "strongest": Strongest,
    "sus": SemiOrthogonal,
    "greedy": Greedy,
    "exhaustive": Exhaustive,
}
