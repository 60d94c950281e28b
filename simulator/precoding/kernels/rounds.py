"""The beams of all cells of a round, in one call. Tests hold them to `linear` and `algorithm_1`."""

import math

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Precoder, Real, UserMask
from simulator.jit import compiled
from simulator.precoding.beams import group_starts
from simulator.precoding.kernels.beams import MRT, RZF, directions, place_beams, regularised
from simulator.precoding.selection import best


@compiled
def rows_for(
    users: Indices, estimate: Complex, serving: Indices, subband_of_cell: Indices
) -> tuple[Indices, Indices, Indices]:
    """The cell, sub-band and user of a beam for each of `users` whose estimate is not zero."""
    rows = np.empty((3, users.size), np.int64)
    count = 0
    for k in users:
        f = subband_of_cell[serving[k]]
        for m in range(estimate.shape[1]):
            if estimate[f, m, k].real ** 2 + estimate[f, m, k].imag ** 2 > 0:
                rows[0, count] = serving[k]
                rows[1, count] = f
                rows[2, count] = k
                count += 1
                break
    return rows[0, :count], rows[1, :count], rows[2, :count]


@compiled
def linear_beams(
    cell: Indices,
    subband: Indices,
    user: Indices,
    estimate: Complex,
    noise: Real,
    power: float,
    kind: int,
) -> Complex:
    """MRT, ZF or RZF with equal powers for these rows. `estimate` is (F, M, U), `noise` (F, U)."""
    vectors = np.empty((user.size, estimate.shape[1]), np.complex128)
    starts = group_starts(cell, subband)
    for group in range(starts.size - 1):
        rows = slice(starts[group], starts[group + 1])
        f = subband[starts[group]]
        _, W, snr = directions(estimate[f], noise[f], power, user[rows])
        if kind != MRT:
            ridge = np.empty(snr.size)
            for k in range(snr.size):
                ridge[k] = snr.size / snr[k] if kind == RZF else 0.0
            W = regularised(W, ridge)
        place_beams(W, -1.0 if kind == MRT else 1.0, power, vectors[rows])
    return vectors


@compiled
def keep_best(
    V: Precoder,
    strength: PerUser,
    score: PerUser,
    eligible: UserMask,
    in_order: Indices,
    starts: Indices,
    select: int,
    power: float,
) -> tuple[Indices, Complex]:
    """In each cell, the users and the beams of the L best columns, rescaled to P.

    V is M×U, and `strength` is ‖v_k‖². `in_order` and `starts` give each cell's users.
    """
    users = np.empty(in_order.size, np.int64)
    scale = np.empty(in_order.size)
    allowed = np.empty(in_order.size, np.bool_)
    ranked = np.empty(in_order.size)
    for place, k in enumerate(in_order):
        allowed[place] = eligible[k] and strength[k] > 0
        ranked[place] = score[k]
    count = 0
    for cell in range(starts.size - 1):
        own = slice(starts[cell], starts[cell + 1])
        first = count
        total = 0.0
        for place in best(ranked[own], allowed[own], select):
            users[count] = in_order[starts[cell] + place]
            total += strength[users[count]]
            count += 1
        for row in range(first, count):
            scale[row] = math.sqrt(power / total)
    vectors = np.empty((count, len(V)), np.complex128)
    for row in range(count):
        for m in range(len(V)):
            vectors[row, m] = V[m, users[row]] * scale[row]
    return users[:count], vectors
