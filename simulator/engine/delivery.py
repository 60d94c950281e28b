"""One scheme's queues and link, slot by slot."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from simulator.arrays import PerUser, Precoder, Real, UserMask, frozen
from simulator.engine.clock import TICKS_PER_SLOT, Clock
from simulator.link.harq import OUTCOME, Harq, Transport
from simulator.link.metrics import POWER, RATE, SINR, predicted_sinr
from simulator.link.queues import ACCOUNT, DELIVERED, Queues, Rules
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario
from simulator.scenario.traffic import Flow
from simulator.schemes.base import Slot
from simulator.schemes.fairness import DEFAULT_DEADLINE_S


@dataclass(frozen=True, slots=True)
class Demand:
    """What the base station knows to be waiting at a slot's start."""

    waiting: UserMask
    bits: PerUser
    delay_s: PerUser


class Delivery:
    def __init__(self, scenario: Scenario, streams: Streams) -> None:
        self._clock, self._streams = Clock(scenario), streams
        flows = scenario.traffic.flows(scenario.users.count)
        by_user = {user: flow for flow, users in flows for user in users}
        ordered = [by_user[user] for user in sorted(by_user)]
        self.queues = Queues([self._rules(flow) for flow in ordered])
        self.deadline_s = (
            np.array([flow.deadline_ms or 1000 * DEFAULT_DEADLINE_S for flow in ordered]) / 1000
        )
        # Infinite for a full buffer whose user is present.
        self._endless = np.zeros(len(ordered))
        self._symbols = scenario.carrier.bandwidth_mhz * 1e3 * scenario.frame.slot_ms
        link = scenario.link
        self._harq = Harq(link, self._symbols, self.queues) if link.model == "nr" else None
        self._feedback_delay = (link.feedback_slots or 0) * TICKS_PER_SLOT
        #: Acknowledgements on their way: when each slot's arrive, in order.
        self.feedback: deque[tuple[int, list[Transport]]] = deque()
        self.packets_done = 0

    def _rules(self, flow: Flow) -> Rules:
        return Rules(
            full_buffer=flow.model == "full_buffer",
            most_packets=flow.queue_limit_packets or math.inf,
            most_bits=flow.queue_limit_bits or math.inf,
            deadline=self._clock.tick(flow.deadline_ms / 1000) if flow.deadline_ms else math.inf,
            reliable=bool(flow.reliable),
        )

    def join(self, user: int) -> None:
        if self.queues.rules[user].full_buffer:
            self._endless[user] = math.inf

    def leave(self, user: int) -> None:
        self._endless[user] = 0
        self.queues.empty(user)

    def acknowledge(self) -> None:
        assert self._harq is not None
        self._harq.acknowledge(self.feedback.popleft()[1])

    def open_block(self, rows: int) -> None:
        self._account = np.empty((rows, len(ACCOUNT), self._endless.size), np.int64)
        self._outcome = np.empty((rows, len(OUTCOME), self._endless.size), np.int8)

    def demand(self, index: int) -> Demand:
        end, queues = self._clock.slot_start(index) + TICKS_PER_SLOT, self.queues
        queues.expire(end)
        bits = self._endless + queues.unsent
        since = np.array([*map(queues.first_unsent, range(bits.size))], float)
        for user, repeated, oldest in self._harq.repeats() if self._harq else ():
            bits[user] += repeated
            since[user] = min(since[user], oldest)
        delay_s = np.maximum(end - since, 0) * self._clock.tick_s
        return Demand(bits > 0, frozen(bits), frozen(delay_s))

    def carry(self, slot: Slot, index: int, row: int, V: Precoder, figures: Real) -> PerUser:
        """Move the slot's bits. Returns what each user got, in bit/s/Hz."""
        start = self._clock.slot_start(index)
        end, users = start + TICKS_PER_SLOT, figures[POWER].nonzero()[0]
        if self._harq is None:
            rooms = (figures[RATE, users] * self._symbols).astype(np.int64)
            for user, room in zip(users.tolist(), rooms.tolist(), strict=True):
                self.queues.deliver(user, self.queues.take(user, start, room), end)
        elif users.size:
            sent = figures[POWER].sum()
            predicted = predicted_sinr(
                slot.estimate, V, users, slot.noise, slot.error_variance, sent
            )
            luck = self._streams.at("block errors", index).random(self._endless.size)
            blocks = self._harq.transmit(
                users, predicted, figures[SINR, users], luck, (start, end), self._outcome[row]
            )
            # One tick early: before a slot that starts then, and on a tick that no packet has.
            self.feedback.append((end + self._feedback_delay - 1, blocks))
        else:
            self._outcome[row] = [[-1], [0], [0]]
        self.queues.settle(self._account[row])
        return self._account[row, DELIVERED] / self._symbols

    def close_block(self) -> dict[str, np.ndarray]:
        data: dict[str, np.ndarray] = {name: self._account[:, i] for i, name in enumerate(ACCOUNT)}
        if self._harq is not None:
            data |= {name: self._outcome[:, i] for i, name in enumerate(OUTCOME)}
        user, arrival, delay = np.array(self.queues.delivered, np.int64).reshape(-1, 3).T
        self.queues.delivered.clear()
        self.packets_done += user.size
        del self._account, self._outcome
        tick_s = self._clock.tick_s
        return data | {
            "packets/user": user,
            "packets/arrival": arrival * tick_s,
            "packets/delay": delay * tick_s,
        }
