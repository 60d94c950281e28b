"""The NR link of one scheme: link adaptation, block errors, and HARQ with chase combining."""

import math

import numpy as np

from simulator.arrays import Indices, PerUser, Real, UserMask
from simulator.jit import compiled
from simulator.link.mcs import LOWEST_DB, STEP_DB, mcs_table
from simulator.link.queues import FAILED, FIRST, FRESH, STOP, USER
from simulator.scenario.tables.link import Link

#: The rows of a slot's outcome, an array of shape (3, K).
OUTCOME = ("mcs", "first_attempt", "block_error")
# So that a loop that cannot reach its target does not wind up.
_LEAST_OFFSET_DB, _MOST_OFFSET_DB = -60.0, 10.0

# A transport block's columns beyond those that the queues know. With no attempt yet, it holds bits
# that are queued again. The last two columns are floats.
_MCS, _ATTEMPTS = 4, 5
_UNIFORM = 6  # the block decodes once its error probability falls to this uniform number
_SINR = 7  # summed over its attempts
_COLUMNS = 8


class Harq:
    def __init__(self, link: Link, symbols: float, reliable: UserMask) -> None:
        assert link.bler_target and link.mcs_table and link.harq_attempts and link.data_share
        self._table = link.mcs_table, symbols * link.data_share, link.bler_target
        self._reliable, self._attempts = reliable, link.harq_attempts
        step = link.outer_loop_step_db or 0.0
        self._steps_db = np.array([step * link.bler_target / (1 - link.bler_target), -step])
        self._offset_db = np.zeros(reliable.size)
        #: The blocks that are known to have failed, oldest first.
        self.waiting = np.empty((0, _COLUMNS), np.int64)

    def transmit(
        self, users: Indices, predicted: Real, true: PerUser, uniform: PerUser, out: np.ndarray
    ) -> Indices:
        """One block for each served user, whose predicted SINRs are given. Writes the OUTCOME.

        The MCS comes from the predicted SINR alone, and the error from the true one alone.
        """
        table = mcs_table(*self._table)
        return _transmit(
            self.waiting, users, predicted, true, uniform, self._offset_db, *table, out
        )

    def acknowledge(self, blocks: Indices) -> Indices:
        """The base station learns how a slot went. Returns the blocks that are lost for good."""
        self.waiting, lost = _acknowledge(
            self.waiting, blocks, self._offset_db, self._steps_db, self._attempts, self._reliable
        )
        return lost


@compiled
def _cell(sinr: float, offset_db: float, cells: int) -> int:
    place = (10 * math.log10(sinr + 1e-30) + offset_db - LOWEST_DB) / STEP_DB + 0.5
    return min(max(int(place), 0), cells - 1)


@compiled
def _transmit(
    waiting: Indices,
    users: Indices,
    predicted: Real,
    true: PerUser,
    uniform: PerUser,
    offset_db: PerUser,
    block_bits: Indices,
    error_rates: Real,
    choice: Indices,
    out: np.ndarray,
) -> Indices:
    blocks = np.zeros((users.size, _COLUMNS), np.int64)
    floats = blocks.view(np.float64)
    out[0], out[1:] = -1, 0
    for row in range(users.size):
        user, block = users[row], blocks[row]
        mcs = choice[_cell(predicted[row], offset_db[user], choice.size)]
        block[USER], block[FIRST], block[STOP], block[_MCS] = user, FRESH, block_bits[mcs], mcs
        floats[row, _UNIFORM] = uniform[user]
        for old in waiting:
            if old[USER] == user and old[FIRST] < old[STOP]:
                if old[_ATTEMPTS]:
                    for column in range(_COLUMNS):
                        block[column] = old[column]
                else:
                    block[FIRST], block[STOP] = old[FIRST], min(old[FIRST] + block[STOP], old[STOP])
                old[FIRST] = block[STOP]
                break
        block[_ATTEMPTS] += 1
        floats[row, _SINR] += true[user]
        risk = error_rates[block[_MCS], _cell(floats[row, _SINR], 0.0, choice.size)]
        block[FAILED] = floats[row, _UNIFORM] < risk
        out[0, user], out[1, user], out[2, user] = block[_MCS], block[_ATTEMPTS] == 1, block[FAILED]
    return blocks


@compiled
def _acknowledge(
    waiting: Indices,
    blocks: Indices,
    offset_db: PerUser,
    steps_db: Real,
    attempts: int,
    reliable: UserMask,
) -> tuple[Indices, Indices]:
    again, lost = np.empty((len(waiting) + len(blocks), _COLUMNS), np.int64), np.empty_like(blocks)
    kept = gone = 0
    for row in range(len(waiting) + len(blocks)):
        new = row >= len(waiting)
        block = blocks[row - len(waiting)] if new else waiting[row]
        user = block[USER]
        if new and block[_ATTEMPTS] == 1:
            offset = offset_db[user] + steps_db[block[FAILED]]
            offset_db[user] = min(max(offset, _LEAST_OFFSET_DB), _MOST_OFFSET_DB)
        if not block[FAILED] or block[FIRST] == block[STOP]:
            continue
        if block[_ATTEMPTS] < attempts or reliable[user]:
            block[_ATTEMPTS] %= attempts
            target, kept = again[kept], kept + 1
        else:
            target, gone = lost[gone], gone + 1
        for column in range(_COLUMNS):
            target[column] = block[column]
    return again[:kept], lost[:gone]
