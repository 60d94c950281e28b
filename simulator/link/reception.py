"""What each user receives, once all beams of a slot are known (Asaad et al., II-B and V-A)."""

import math
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, inverse_or_zero
from simulator.jit import compiled
from simulator.link.receivers import (
    add_outer,
    amplitude_after,
    combiner,
    left_of_any_stream,
    passed,
)
from simulator.link.superposition import OTHER_CELLS, OWN_CELL, arriving, arriving_jointly
from simulator.precoding.beams import Beams, row_power
from simulator.radio.geometry.link_table import SlotChannel

#: The first rows of a sub-band's metrics. Powers are means over a user's antennas.
METRICS = (
    *("power", "sinr", "rate", "leakage", "interference", "own_interference", "streams"),
    *("residual_interference", "residual_own_interference"),
)
POWER, SINR, RATE, LEAKAGE, INTERFERENCE, OWN_INTERFERENCE, STREAMS = range(7)
#: What a served user's receiver leaves, as means over its streams. They disturb each other too.
RESIDUAL, RESIDUAL_OWN = 7, 8
#: The other rows: the interference that the user reports, and each stream's SINR.
REPORTED, FIRST_STREAM = 9, 10


class Receivers(NamedTuple):
    """The users' side. The values of the last three only define the residual sum of squares."""

    serving: Indices
    noise: PerUser
    irc: bool
    directions: Complex  # (F, U, N, S): b of each candidate. It is empty where N = 1.
    unit: PerUser
    beta: float


class Received(NamedTuple):
    """What a slot's beams have brought the users."""

    beams: Beams
    by_subband: Real  # (F, row, U)
    metrics: Real  # (metric, U), over the whole band
    rss: float
    secrecy_rate: PerUser | None


def receive(
    channel: SlotChannel, beams: Beams, users: Receivers, jointly: bool = False
) -> tuple[Real, float]:
    """Each sub-band's metrics, (F, row, U), and the sub-bands' mean residual sum of squares.

    Beam j brings user k the amplitudes H_kᵀv_j. Leakage is what a user who is not selected receives
    from its own cell, and interference what any user receives from the others. A cell without a
    link to a user brings its power times the gain. With G = HᵀV over each cell's candidates,
    RSS = ‖diag(unit) G − β diag(selected)‖² / (U·S). Sent `jointly`, a stream counts for the cell
    of its user, whichever masts send it.
    """
    antennas, streams = users.directions.shape[2:]
    add_up = arriving_jointly if jointly else arriving
    found = add_up(channel, beams, users.serving, streams, len(channel.values) // antennas)
    return detect(*found, beams, users)


def detect(
    wanted: Complex, unwanted: Complex, beams: Beams, users: Receivers
) -> tuple[Real, float]:
    """From what is `arriving`."""
    if wanted.shape[2:] == (1, 1):
        given: tuple[Any, ...] = *beams[1:], users.noise, users.unit, users.beta
        return _divide_all(wanted, unwanted, *given)
    given = *beams[1:], *users[1:]
    return _detect_all(wanted, unwanted, *given)


def whole_band(by_subband: Real) -> Real:
    """Means over the sub-bands, and for `streams` over those that serve the user.

    The SINR is the one which gives the rate on that many streams and that share of the band.
    """
    metrics = by_subband[:, : len(METRICS)]
    if len(metrics) == 1:
        return metrics[0]
    means: Real = metrics.mean(axis=0)
    means[SINR] = np.expm1(np.log(2) * means[RATE] * inverse_or_zero(means[STREAMS]))
    serving = np.count_nonzero(metrics[:, STREAMS], axis=0)
    means[STREAMS] = metrics[:, STREAMS].sum(axis=0) / np.maximum(serving, 1)
    return means


@compiled
def _divide_all(
    wanted: Complex,
    unwanted: Complex,
    subband: Indices,
    user: Indices,
    vectors: Complex,
    noise: PerUser,
    unit: PerUser,
    beta: float,
) -> tuple[Real, float]:
    """`_detect_all` for one antenna and stream, where every receiver is a plain division."""
    subbands, users = wanted.shape[:2]
    out = np.zeros((subbands, FIRST_STREAM + 1, users))
    for row in range(user.size):
        out[subband[row], POWER, user[row]] += row_power(vectors, row)
        out[subband[row], STREAMS, user[row]] = 1
    rss = 0.0
    for f in range(subbands):
        for k in range(users):
            own_cell = unwanted[f, k, OWN_CELL, 0, 0].real
            other_cells = unwanted[f, k, OTHER_CELLS, 0, 0].real
            out[f, INTERFERENCE, k] = out[f, REPORTED, k] = other_cells
            out[f, OWN_INTERFERENCE if out[f, STREAMS, k] else LEAKAGE, k] = own_cell
            rss += unit[k] ** 2 * own_cell
            if out[f, STREAMS, k]:
                g = wanted[f, k, 0, 0]
                sinr = (g.real**2 + g.imag**2) / (noise[k] + other_cells + own_cell)
                out[f, SINR, k] = out[f, FIRST_STREAM, k] = sinr
                out[f, RATE, k] = math.log1p(sinr) / math.log(2)
                rss += (unit[k] * g.real - beta) ** 2 + (unit[k] * g.imag) ** 2
    return out, rss / (users * subbands)


@compiled
def _detect_all(
    wanted: Complex,
    unwanted: Complex,
    subband: Indices,
    stream: Indices,
    vectors: Complex,
    noise: PerUser,
    irc: bool,
    directions: Complex,
    unit: PerUser,
    beta: float,
) -> tuple[Real, float]:
    subbands, users, streams, antennas = wanted.shape
    metrics = np.zeros((subbands, FIRST_STREAM + streams, users))
    sent = np.zeros((subbands, users, streams), np.bool_)
    for row in range(stream.size):
        user = stream[row] // streams
        metrics[subband[row], POWER, user] += row_power(vectors, row)
        sent[subband[row], user, stream[row] % streams] = True
    room = np.empty((3, antennas, antennas), np.complex128)
    b = np.ones(antennas, np.complex128)
    rss = 0.0
    for f in range(subbands):
        for k in range(users):
            _detect(wanted[f, k], sent[f, k], unwanted[f, k], noise[k], irc, room, metrics[f, :, k])
            for i in range(streams):
                for n in range(antennas if directions.size else 0):
                    b[n] = directions[f, k, n, i].conjugate()
                rss += unit[k] ** 2 * passed(unwanted[f, k, OWN_CELL], b)
                for j in range(streams):
                    miss = complex(-beta if i == j and sent[f, k, j] else 0.0)
                    for n in range(antennas):
                        miss += unit[k] * b[n].conjugate() * wanted[f, k, j, n]
                    rss += miss.real**2 + miss.imag**2
    return metrics, rss / (users * streams * subbands)


@compiled
def _detect(
    wanted: Complex,
    sent: np.ndarray,
    unwanted: Complex,
    noise: float,
    irc: bool,
    room: Complex,
    out: Real,
) -> None:
    """One user in one sub-band: from its streams' effective channels, (S, N), to its metrics."""
    antennas = wanted.shape[1]
    Q = room[0]
    u = room[1, 0]
    left = 0.0
    left_of_own = 0.0
    for i in range(sent.size):
        if not sent[i]:
            continue
        for n in range(antennas):
            for m in range(antennas):
                Q[n, m] = unwanted[OWN_CELL, n, m] + unwanted[OTHER_CELLS, n, m]
            Q[n, n] += noise
        for j in range(sent.size):
            if j != i and sent[j]:
                add_outer(Q, wanted[j], 1.0)
        combiner(Q, wanted[i], irc, room[2], u)
        disturbance = max(passed(Q, u), noise)
        sinr = amplitude_after(u, wanted[i]) ** 2 / disturbance
        out[FIRST_STREAM + i] = out[SINR] = sinr
        out[RATE] += math.log1p(sinr) / math.log(2)
        out[STREAMS] += 1
        from_other_cells = passed(unwanted[OTHER_CELLS], u)
        left += from_other_cells
        left_of_own += max(disturbance - noise - from_other_cells, 0.0)
    out[RESIDUAL] = left / max(out[STREAMS], 1)
    out[RESIDUAL_OWN] = left_of_own / max(out[STREAMS], 1)
    for n in range(antennas):
        out[INTERFERENCE] += unwanted[OTHER_CELLS, n, n].real / antennas
        own_cell = unwanted[OWN_CELL, n, n].real / antennas
        out[OWN_INTERFERENCE if out[STREAMS] else LEAKAGE] += own_cell
    if out[STREAMS] > 1:
        out[SINR] = math.expm1(math.log(2) * out[RATE] / out[STREAMS])
    if antennas == 1 or out[INTERFERENCE] == 0:
        out[REPORTED] = out[INTERFERENCE]
    elif out[STREAMS]:
        out[REPORTED] = out[RESIDUAL]
    else:
        out[REPORTED] = left_of_any_stream(unwanted[OTHER_CELLS], noise, irc)
