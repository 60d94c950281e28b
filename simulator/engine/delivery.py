"""One scheme's queues and link, slot by slot."""

from collections import deque
from collections.abc import Callable

import numpy as np

from simulator.arrays import Indices, PerUser, Real
from simulator.engine.clock import TICKS_PER_SLOT, Clock
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.link.queues import (
    ACCOUNT,
    DELIVERED,
    FIRST,
    FRESH,
    QUEUED,
    STOP,
    UNLIMITED,
    USER,
    Queues,
)
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.traffic import Flow
from simulator.schemes.fairness import DEFAULT_DEADLINE_S

_NO_BLOCKS = np.empty((0, 4), np.int64)


class Delivery:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._clock, self._streams, self._users = Clock(scenario), streams, scenario.users.count
        by_user = {
            user: flow for flow, users in scenario.traffic.flows(self._users) for user in users
        }
        flows = [by_user[user] for user in range(self._users)]
        self.queues = Queues(np.array([self._rules(flow) for flow in flows], np.int64).T.copy())
        self.deadline_s = (
            np.array([f.deadline_ms or 1000 * DEFAULT_DEADLINE_S for f in flows]) / 1000
        )
        self._symbols = scenario.slot_symbols
        link, reliable = scenario.link, np.array([bool(flow.reliable) for flow in flows])
        self._harq = (
            Harq(link, self._symbols / scenario.subbands, reliable) if link.model == "nr" else None
        )
        self._feedback_delay = (link.feedback_slots or 0) * TICKS_PER_SLOT
        #: Acknowledgements on their way: the tick at which each slot's arrive, and its blocks.
        self.feedback: deque[tuple[int, Indices]] = deque()
        self.packets_done = 0

    def _rules(self, flow: Flow) -> tuple[int, ...]:
        deadline = self._clock.tick(flow.deadline_ms / 1000) if flow.deadline_ms else UNLIMITED
        limits = flow.queue_limit_packets or UNLIMITED, flow.queue_limit_bits or UNLIMITED
        return flow.model == "full_buffer", *limits, min(deadline, UNLIMITED)

    def acknowledge(self) -> None:
        assert self._harq is not None
        if len(lost := self._harq.acknowledge(self.feedback.popleft()[1])):
            self.queues.lose(lost)

    def open_chunk(self, rows: int) -> None:
        self._account = np.empty((rows, len(ACCOUNT), self._users), np.int64)
        self._outcome = np.empty((rows, len(OUTCOME), self._users), np.int8)
        self._completed: list[Indices] = []

    def demand(self, index: int) -> tuple[PerUser, PerUser]:
        """The bits known to be waiting at a slot's start, and the oldest's age at its end."""
        end = self._clock.slot_start(index) + TICKS_PER_SLOT
        bits, age = self.queues.demand(end, self._harq.waiting if self._harq else _NO_BLOCKS)
        return bits, age * self._clock.tick_s

    def still_wanted(self, bits: PerUser, rate: PerUser, grant: Grant) -> PerUser:
        """Of the waiting `bits`, after the sub-bands so far, whose expected rate is given."""
        if self._harq is None:
            return np.maximum(bits - np.floor(rate * self._symbols), 0)
        return self._harq.still_wanted(grant, bits)

    def carry(
        self, index: int, row: int, rate: PerUser, sinr: Real, grant: Callable[[], Grant]
    ) -> tuple[PerUser, PerUser]:
        """Move the slot's bits, given the true rate and each sub-band's true SINR.

        Returns what each user got, and the room of its block if that failed, both in bit/s/Hz.
        """
        start = self._clock.slot_start(index)
        end = start + TICKS_PER_SLOT
        if self._harq is None:
            users = rate.nonzero()[0]
            blocks = np.zeros((users.size, _NO_BLOCKS.shape[1]), np.int64)
            blocks[:, USER], blocks[:, FIRST] = users, FRESH
            blocks[:, STOP] = rate[users] * self._symbols
            wasted = np.zeros(self._users)
        else:
            uniform = self._streams.at("block errors", index).random(self._users)
            blocks = self._harq.transmit(grant(), sinr.copy(), uniform, self._outcome[row])
            wasted = self._harq.wasted_bits(blocks)
            if len(blocks):
                # One tick early: before a slot that starts then, and on a tick that no packet has.
                self.feedback.append((end + self._feedback_delay - 1, blocks))
        self._completed.append(self.queues.carry(blocks, start, end, self._account[row]))
        return self._account[row, DELIVERED] / self._symbols, wasted / self._symbols

    def bits(self, row: int) -> dict[str, Indices]:
        """What a slot has delivered and left."""
        return {ACCOUNT[kind]: self._account[row, kind].copy() for kind in (DELIVERED, QUEUED)}

    def close_chunk(self) -> dict[str, np.ndarray]:
        data: dict[str, np.ndarray] = {name: self._account[:, i] for i, name in enumerate(ACCOUNT)}
        if self._harq is not None:
            data |= {name: self._outcome[:, i] for i, name in enumerate(OUTCOME)}
        user, arrival, delay = np.concatenate(self._completed).T
        self.packets_done += user.size
        del self._account, self._outcome, self._completed
        tick_s = self._clock.tick_s
        return data | {
            "packets/user": user,
            "packets/arrival": arrival * tick_s,
            "packets/delay": delay * tick_s,
        }
