"""One scheme's queues and link, slot by slot."""

from collections import deque
from typing import NamedTuple

import numpy as np

from simulator.arrays import Indices, PerUser
from simulator.engine.clock import Clock
from simulator.link.harq import OUTCOME, Grant, Harq
from simulator.link.queues import (
    ACCOUNT,
    DELIVERED,
    FIRST,
    FRESH,
    STOP,
    UNLIMITED,
    USER,
    Queues,
)
from simulator.link.reception import FIRST_STREAM, RATE, STREAMS, Received
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.traffic import Flow
from simulator.schemes.fairness import DEFAULT_DEADLINE_S

_NO_BLOCKS = np.empty((0, 4), np.int64)


class Carried(NamedTuple):
    """What a slot has done to the queues."""

    account: Indices  # (ACCOUNT, U)
    outcome: np.ndarray | None  # (OUTCOME, U), with the NR link
    packets: Indices  # those that it completed: user, arrival and delay, in ticks
    decoded: PerUser  # in bit/s/Hz of a whole slot
    wasted: PerUser  # likewise: the room of a block that failed
    failed_share: PerUser  # of the band, that such a block took


class Delivery:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._clock, self._streams, self._users = (
            Clock(scenario.frame_table),
            streams,
            scenario.users.count,
        )
        by_user = {
            user: flow for flow, users in scenario.traffic.flows(self._users) for user in users
        }
        flows = [by_user[user] for user in range(self._users)]
        self.queues = Queues(np.array([self._rules(flow) for flow in flows], np.int64).T.copy())
        self.deadline_s = (
            np.array([f.deadline_ms or 1000 * DEFAULT_DEADLINE_S for f in flows]) / 1000
        )
        self._symbols = scenario.frame_table.symbols
        link, reliable = scenario.link, np.array([bool(flow.reliable) for flow in flows])
        self._subbands = scenario.subbands
        self._harq = Harq(link, reliable) if link.model == "nr" else None
        self._feedback_slots = link.feedback_slots or 0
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

    def demand(self, index: int) -> tuple[PerUser, PerUser]:
        """The bits known to be waiting at a slot's start, and the oldest's age at its end."""
        end = self._clock.slot_end(index)
        bits, age = self.queues.demand(end, self._harq.waiting if self._harq else _NO_BLOCKS)
        return bits, age * self._clock.tick_s

    def still_wanted(self, index: int, bits: PerUser, rate: PerUser, grant: Grant) -> PerUser:
        """Of the waiting `bits`, after the sub-bands so far, whose expected rate is given."""
        symbols = self._symbols_of(index)
        if self._harq is None:
            return np.maximum(bits - np.floor(rate * symbols), 0)
        return self._harq.still_wanted(grant, symbols / self._subbands, bits)

    def _symbols_of(self, index: int) -> float:
        shares = self._clock.frame.shares
        return self._symbols * shares.item(index % shares.size)

    def carry(self, index: int, received: Received, grant: Grant) -> Carried:
        """Move a slot's bits. The NR link sets each block by the grant, which may be wrong."""
        rate = received.metrics[RATE]
        start = self._clock.slot_start(index)
        end = self._clock.slot_end(index)
        symbols = self._symbols_of(index)
        outcome = None
        wasted = failed_share = np.zeros(self._users)
        if self._harq is None:
            users = rate.nonzero()[0]
            blocks = np.zeros((users.size, _NO_BLOCKS.shape[1]), np.int64)
            blocks[:, USER], blocks[:, FIRST] = users, FRESH
            blocks[:, STOP] = rate[users] * symbols
        else:
            uniform = self._streams.at("block errors", index).random(self._users)
            outcome = np.empty((len(OUTCOME), self._users), np.int8)
            by_subband = received.by_subband
            sinr = by_subband[:, FIRST_STREAM:].copy().reshape(-1, self._users)
            blocks = self._harq.transmit(grant, symbols / self._subbands, sinr, uniform, outcome)
            wasted = self._harq.failures(blocks) / self._symbols
            served = (by_subband[:, STREAMS] > 0).sum(axis=0)
            failed_share = (wasted > 0) * served / len(by_subband)
            if len(blocks):
                self.feedback.append((self._clock.acknowledged(end, self._feedback_slots), blocks))
        account = np.empty((len(ACCOUNT), self._users), np.int64)
        packets = self.queues.carry(blocks, start, end, account)
        self.packets_done += len(packets)
        decoded = account[DELIVERED] / self._symbols
        return Carried(account, outcome, packets, decoded, wasted, failed_share)
