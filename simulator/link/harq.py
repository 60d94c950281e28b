"""The NR link of one scheme: link adaptation, block errors, and HARQ with chase combining."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Indices, PerUser, Real
from simulator.link.mcs import mcs_table
from simulator.link.queues import Load, Queues
from simulator.scenario.traffic import Link

#: The rows of a slot's outcome, an array of shape (3, K).
OUTCOME = ("mcs", "first_attempt", "block_error")
_OFFSET_RANGE_DB = (-60.0, 10.0)  # so that a loop that cannot reach its target does not wind up


@dataclass(slots=True, eq=False)
class Transport:
    """One transport block."""

    user: int
    mcs: int
    load: Load
    luck: float  # it decodes once the error probability falls to this uniform number
    sinr: float = 0.0  # summed over its attempts
    attempts: int = 0
    failed: bool = False

    @property
    def useful_bits(self) -> int:
        return sum(bits for packet, bits in self.load if packet.missing)


def _decibels(sinr: Real) -> Real:
    return 10 * np.log10(sinr + 1e-30)


class Harq:
    def __init__(self, link: Link, symbols: float, queues: Queues) -> None:
        assert link.bler_target and link.mcs_table and link.harq_attempts and link.data_share
        self._table = link.mcs_table, symbols * link.data_share, link.bler_target
        self._queues, self._attempts = queues, link.harq_attempts
        self._step_down = link.outer_loop_step_db or 0.0
        self._step_up = self._step_down * link.bler_target / (1 - link.bler_target)
        self._offset_db = np.zeros(len(queues.rules))
        self._again: dict[int, deque[Transport]] = {}  # by user: blocks known to have failed

    def transmit(
        self,
        users: Indices,
        predicted: Real,
        true: Real,
        luck: PerUser,
        span: tuple[int, int],
        out: np.ndarray,
    ) -> list[Transport]:
        """Send each served user one block, and write the OUTCOME. SINRs are those users'.

        The MCS comes from the predicted SINR alone, and the error from the true one alone.
        """
        table, queues = mcs_table(*self._table), self._queues
        choice = table.choose(_decibels(predicted) + self._offset_db[users])
        blocks = []
        for user, mcs, room, draw, sinr in zip(
            *(x.tolist() for x in (users, choice, table.block_bits[choice], luck[users], true)),
            strict=True,
        ):
            if user in self._again:
                block = self._again[user].popleft()
            else:
                block = Transport(user, mcs, queues.take(user, span[0], room), draw)
            block.attempts += 1
            block.sinr += sinr
            blocks.append(block)
        used = np.array([block.mcs for block in blocks], np.int64)
        risks = table.error_rate(used, _decibels(np.array([block.sinr for block in blocks])))
        for block, risk in zip(blocks, risks.tolist(), strict=True):
            block.failed = block.luck < risk
            if not block.failed:
                queues.deliver(block.user, block.load, span[1])
        out[0], out[1:] = -1, 0
        out[:, users] = used, [b.attempts == 1 for b in blocks], [b.failed for b in blocks]
        return blocks

    def acknowledge(self, blocks: list[Transport]) -> None:
        """The base station learns how a slot went."""
        lowest, highest = _OFFSET_RANGE_DB
        for block in blocks:
            if block.attempts == 1:
                step = -self._step_down if block.failed else self._step_up
                offset = self._offset_db.item(block.user) + step
                self._offset_db[block.user] = min(max(offset, lowest), highest)
            if block.failed and block.attempts == self._attempts:
                self._queues.give_up(block.user, block.load)
            elif block.failed:
                self._again.setdefault(block.user, deque()).append(block)

    def repeats(self) -> list[tuple[int, int, float]]:
        """For each user with blocks to repeat: the user, their bits, and their oldest arrival.

        Blocks whose packets have all been dropped are forgotten here, so call it before `transmit`.
        """
        found = []
        for user, blocks in list(self._again.items()):
            self._again[user] = blocks = deque(block for block in blocks if block.useful_bits)
            if not blocks:
                del self._again[user]
                continue
            arrivals = (p.arrival for block in blocks for p, _ in block.load if p.missing)
            bits = sum(block.useful_bits for block in blocks)
            found.append((user, bits, min(arrivals, default=math.inf)))
        return found
