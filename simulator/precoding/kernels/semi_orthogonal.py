"""The compiled form of `selection.semi_orthogonal`."""

import math

import numpy as np

from simulator.arrays import Complex, Indices, Real
from simulator.jit import compiled

#: Stands in for a weight of zero, so that such users come last but still in order of strength.
LEAST_WEIGHT = 1e-100
# With less than this share of its energy outside a span, a channel lies within the span.
_IN_SPAN = 1e-10


@compiled
def gram_schmidt_search(U: Complex, snr: Real, weights: Real, places: int, refill: bool) -> Indices:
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
                score = max(weights[k], LEAST_WEIGHT) * math.log1p(outside[k] * snr[k] / places)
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
