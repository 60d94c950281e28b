"""The NR link of one scheme: link adaptation, block errors, and HARQ."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Indices, PerUser, Real, UserMask
from simulator.jit import compiled
from simulator.link.adaptation import (
    block_bits,
    choose_mcs,
    effective_sinr,
    longest_code,
    risk,
    with_attempt,
)
from simulator.link.mcs import Codes, codes
from simulator.link.queues import FAILED, FIRST, FRESH, STOP, USER
from simulator.precoding.beams import Beams
from simulator.scenario.tables.link import Link

#: The rows of a slot's outcome, an array of shape (3, K).
OUTCOME = ("mcs", "first_attempt", "block_error")
_NEARLY = 1 - 1e-9
_LEAST_OFFSET_DB, _MOST_OFFSET_DB = -60.0, 10.0

# A transport block's columns beyond those that the queues know. With no attempt yet, it holds bits
# that are queued again. The columns after these two are floats.
_MCS, _ATTEMPTS = 4, 5
_SYMBOLS = 6  # of its first attempt, over all sub-bands and streams
_LATEST_SYMBOLS = 7
_UNIFORM = 8  # the block decodes once its error probability falls to this uniform number
_SINR = 9  # combined over its attempts
_LENGTH = 10  # of the code word that has been sent so far, over that of the first attempt
_COLUMNS = 11

#: The waiting blocks, the grant, the offsets, the codes, a sub-band's data symbols, and the target.
_Known = tuple[Indices, np.ndarray, Real, PerUser, Codes, float, float]


class Grant(NamedTuple):
    """Who is served in which sub-band of a slot, and the SINR that the base station expects.

    A block takes a user's further streams as it takes further sub-bands.
    """

    served: np.ndarray  # (F·S, U), like the next
    predicted: Real
    streams: int = 1

    @classmethod
    def empty(cls, subbands: int, streams: int, users: int) -> "Grant":
        shape = subbands * streams, users
        return cls(np.zeros(shape, bool), np.zeros(shape), streams)

    @property
    def rate(self) -> PerUser:
        """Expected, over the whole band."""
        subbands = len(self.predicted) // self.streams
        return np.log1p(self.predicted).sum(axis=0) / (subbands * np.log(2))

    def plus(self, beams: Beams, sinr: Real) -> "Grant":
        more = Grant(self.served.copy(), self.predicted.copy(), self.streams)
        _enter(beams.subband, beams.stream, sinr, *more)
        return more


class Harq:
    """`symbols` is the bandwidth × time of one sub-band in the slot at hand."""

    def __init__(self, link: Link, reliable: UserMask) -> None:
        assert link.bler_target and link.mcs_table and link.harq_attempts and link.data_share
        self._table = link.mcs_table
        self._data_share = link.data_share
        self._target = link.bler_target
        self._incremental = link.combining == "incremental"
        self._reliable, self._attempts = reliable, link.harq_attempts
        step = link.outer_loop_step_db or 0.0
        self._steps_db = np.array([step * link.bler_target / (1 - link.bler_target), -step])
        self._offset_db = np.zeros(reliable.size)
        #: The blocks that are known to have failed, oldest first.
        self.waiting = np.empty((0, _COLUMNS), np.int64)

    def transmit(
        self, grant: Grant, symbols: float, true: Real, uniform: PerUser, out: np.ndarray
    ) -> Indices:
        """One block for each served user, over all of its sub-bands. Writes the OUTCOME.

        The MCS comes from the predicted SINRs alone, and the error from the true ones alone.
        """
        return _transmit(*self._known(grant, symbols), self._incremental, true, uniform, out)

    def still_wanted(self, grant: Grant, symbols: float, bits: PerUser) -> PerUser:
        """What is left of the waiting `bits` after these sub-bands: 0 if a block needs no more."""
        return _still_wanted(*self._known(grant, symbols), bits)

    def _known(self, grant: Grant, symbols: float) -> _Known:
        sizing = symbols * self._data_share, self._target
        return (
            self.waiting,
            grant.served,
            grant.predicted,
            self._offset_db,
            codes(self._table),
            *sizing,
        )

    def failures(self, blocks: Indices) -> PerUser:
        """For each user whose block failed, the bits that it had room for."""
        return _failures(blocks, codes(self._table), self._reliable.size)

    def acknowledge(self, blocks: Indices) -> Indices:
        """The base station learns how a slot went. Returns the blocks that are lost for good."""
        _outer_loop(blocks, self._offset_db, self._steps_db, codes(self._table).efficiency.size - 1)
        self.waiting, lost = _acknowledge(self.waiting, blocks, self._attempts, self._reliable)
        return lost


@compiled
def _enter(
    subband: Indices, stream: Indices, sinr: Real, served: np.ndarray, predicted: Real, streams: int
) -> None:
    for row in range(stream.size):
        place = subband[row] * streams + stream[row] % streams, stream[row] // streams
        served[place] = True
        predicted[place] = sinr[row]


@compiled
def _oldest(waiting: Indices, user: int) -> int:
    """The row of the block that this user gets before any new bits, or −1."""
    for row in range(len(waiting)):
        if waiting[row, USER] == user and waiting[row, FIRST] < waiting[row, STOP]:
            return row
    return -1


@compiled
def _still_wanted(
    waiting: Indices,
    served: np.ndarray,
    predicted: Real,
    offset_db: PerUser,
    table: Codes,
    symbols: float,
    target: float,
    bits: PerUser,
) -> PerUser:
    left = bits.copy()
    floats = waiting.view(np.float64)
    for user in range(bits.size):
        count, old = served[:, user].sum(), _oldest(waiting, user)
        if count == 0 or (old < 0 and np.isinf(bits[user])):
            continue
        if old >= 0 and waiting[old, _ATTEMPTS]:
            left[user] = bits[user] if count * symbols < _NEARLY * floats[old, _SYMBOLS] else 0
            continue
        sinr = predicted[:, user] * 10 ** (offset_db[user] / 10)
        mcs = choose_mcs(table, sinr, served[:, user], count * symbols, target)
        room = block_bits(table, mcs, count * symbols)
        wanted = (
            bits[user] if old < 0 else min(bits[user], waiting[old, STOP] - waiting[old, FIRST])
        )
        left[user] = bits[user] - room if room < wanted else 0
    return left


@compiled
def _transmit(
    waiting: Indices,
    served: np.ndarray,
    predicted: Real,
    offset_db: PerUser,
    table: Codes,
    symbols: float,
    target: float,
    incremental: bool,
    true: Real,
    uniform: PerUser,
    out: np.ndarray,
) -> Indices:
    blocks, row = np.zeros((uniform.size, _COLUMNS), np.int64), 0
    floats = blocks.view(np.float64)
    out[0], out[1:] = -1, 0
    for user in range(uniform.size):
        count = served[:, user].sum()
        if count == 0:
            continue
        block, old = blocks[row], _oldest(waiting, user)
        if old >= 0 and waiting[old, _ATTEMPTS]:
            for column in range(_COLUMNS):
                block[column] = waiting[old, column]
        else:
            sinr = predicted[:, user] * 10 ** (offset_db[user] / 10)
            mcs = choose_mcs(table, sinr, served[:, user], count * symbols, target)
            block[USER], block[_MCS] = user, mcs
            floats[row, _SYMBOLS] = count * symbols
            floats[row, _LENGTH] = 1
            block[FIRST], block[STOP] = FRESH, block_bits(table, mcs, count * symbols)
            floats[row, _UNIFORM] = uniform[user]
            if old >= 0:
                block[FIRST] = waiting[old, FIRST]
                block[STOP] = min(block[FIRST] + block[STOP], waiting[old, STOP])
        if old >= 0:
            waiting[old, FIRST] = block[STOP]
        block[_ATTEMPTS] += 1
        floats[row, _LATEST_SYMBOLS] = count * symbols
        mcs = block[_MCS]
        first = floats[row, _SYMBOLS]
        capacity = table.capacity[table.modulation[mcs]]
        new = effective_sinr(true[:, user], served[:, user], capacity)
        longest = longest_code(table, mcs, first) if incremental and block[_ATTEMPTS] > 1 else 1.0
        floats[row, _SINR], floats[row, _LENGTH] = with_attempt(
            floats[row, _SINR],
            floats[row, _LENGTH],
            new,
            count * symbols / first,
            longest,
            capacity,
        )
        chance = risk(table, mcs, first, floats[row, _SINR], floats[row, _LENGTH])
        block[FAILED] = floats[row, _UNIFORM] < chance
        out[0, user], out[1, user], out[2, user] = block[_MCS], block[_ATTEMPTS] == 1, block[FAILED]
        row += 1
    return blocks[:row].copy()


@compiled
def _failures(blocks: Indices, table: Codes, users: int) -> PerUser:
    bits = np.zeros(users)
    floats = blocks.view(np.float64)
    for row, block in enumerate(blocks):
        if block[FAILED]:
            bits[block[USER]] = block_bits(table, block[_MCS], floats[row, _LATEST_SYMBOLS])
    return bits


@compiled
def _outer_loop(blocks: Indices, offset_db: PerUser, steps_db: Real, highest_mcs: int) -> None:
    """Each first attempt moves its user's offset, unless the MCS could not follow the move.

    Otherwise a blockage, or a link that is too good for the table, would wind the offset up.
    """
    for block in blocks:
        at_the_end = block[_MCS] == (0 if block[FAILED] else highest_mcs)
        if block[_ATTEMPTS] == 1 and not at_the_end:
            offset = offset_db[block[USER]] + steps_db[block[FAILED]]
            offset_db[block[USER]] = min(max(offset, _LEAST_OFFSET_DB), _MOST_OFFSET_DB)


@compiled
def _acknowledge(
    waiting: Indices, blocks: Indices, attempts: int, reliable: UserMask
) -> tuple[Indices, Indices]:
    again, lost = np.empty((len(waiting) + len(blocks), _COLUMNS), np.int64), np.empty_like(blocks)
    kept = gone = 0
    for row in range(len(waiting) + len(blocks)):
        block = waiting[row] if row < len(waiting) else blocks[row - len(waiting)]
        if not block[FAILED] or block[FIRST] == block[STOP]:
            continue
        if block[_ATTEMPTS] < attempts or reliable[block[USER]]:
            block[_ATTEMPTS] %= attempts
            target, kept = again[kept], kept + 1
        else:
            target, gone = lost[gone], gone + 1
        for column in range(_COLUMNS):
            target[column] = block[column]
    return again[:kept], lost[:gone]
