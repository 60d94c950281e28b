"""Rules that rank users. Each returns up to `places` columns of the unit-norm estimates U.

snr_k = P‖ĥ_k‖²/σ_k², and the weights are relative to their largest.
"""

from itertools import combinations

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.kernels.beams import BeamKind, best_addition
from simulator.precoding.kernels.semi_orthogonal import LEAST_WEIGHT, gram_schmidt_search

# A set replaces a smaller one only if its rate is higher by more than rounding.
_BETTER = 1 + 1e-12


@compiled
def best(score: PerUser, allowed: UserMask, count: int) -> Indices:
    """Up to `count` allowed users, highest score first; the lower index wins a tie."""
    leaders, held = np.empty(count + 1, np.int64), 0
    for user in range(score.size):
        if allowed[user]:
            place = held
            while place > 0 and score[leaders[place - 1]] < score[user]:
                leaders[place], place = leaders[place - 1], place - 1
            leaders[place], held = user, min(held + 1, count)
    return leaders[:held]


def relative_weights(weights: Real) -> Real:
    """The weights over their largest. If all are zero, all users are worth the same."""
    largest = weights.max(initial=0.0)
    return weights / largest if largest > 0 else np.ones(weights.size)


def strongest(U: Complex, snr: Real, weights: Real, places: int, beams: BeamKind) -> Indices:
    """The largest w_k log(1 + snr_k/L)."""
    score = np.maximum(weights, LEAST_WEIGHT) * np.log1p(snr / places)
    return best(score, np.ones(snr.size, bool), places)


def semi_orthogonal(U: Complex, snr: Real, weights: Real, places: int, beams: BeamKind) -> Indices:
    """One by one, the largest w_k log(1 + r_k snr_k/L), after Yoo and Goldsmith (2006).

    r_k is the share of ĥ_k's energy outside the span of those already chosen. No threshold ends
    the search. When that span holds everyone left, ZF stops, and the others start a new span.
    """
    return gram_schmidt_search(U, snr, weights, places, not beams.zero_forcing)


def greedy(U: Complex, snr: Real, weights: Real, places: int, beams: BeamKind) -> Indices:
    """Adds the user who raises the weighted sum rate most, until nobody raises it."""
    cell = U, U.T @ U.conj(), snr, weights, *beams
    chosen, top = np.empty(places, np.int64), 0.0
    for count in range(places):
        rate, chosen[count] = best_addition(*cell, chosen[:count], 0)
        if rate <= top * _BETTER:
            return chosen[:count]
        top = rate
    return chosen


def exhaustive(U: Complex, snr: Real, weights: Real, places: int, beams: BeamKind) -> Indices:
    """The highest weighted sum rate among all sets of 1 to L users."""
    cell = U, U.T @ U.conj(), snr, weights, *beams
    chosen: tuple[int, ...] = ()
    top = 0.0
    for count in range(places):
        for head in combinations(range(snr.size - 1), count):
            first = head[-1] + 1 if head else 0
            rate, last = best_addition(*cell, np.array(head, np.int64), first)
            if rate > top * _BETTER:
                chosen, top = (*head, last), rate
    return np.array(chosen, np.int64)
