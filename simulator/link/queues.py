"""One scheme's queues, and the account of every bit. Times are ticks."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

#: The rows of a slot's account, an array of shape (5, K).
ACCOUNT = ("offered_bits", "delivered_bits", "dropped_bits", "dropped_packets", "queue_bits")
OFFERED, DELIVERED, DROPPED, DROPPED_PACKETS, QUEUED = range(5)


@dataclass(frozen=True)
class Rules:
    """One user's queue."""

    full_buffer: bool
    most_packets: float
    most_bits: float
    deadline: float
    reliable: bool


@dataclass(slots=True, eq=False)
class Packet:
    arrival: int
    unsent: int
    missing: int  # bits not yet decoded; 0 once the packet is delivered or dropped


#: What one transmission carries: packets, each with its number of bits.
Load = list[tuple[Packet, int]]


class Queues:
    """A bit is offered once, and then queued until it is either delivered or dropped."""

    def __init__(self, rules: Sequence[Rules]) -> None:
        self.rules = rules
        users = len(rules)
        self.unsent = [0] * users  # bits
        self.delivered: list[tuple[int, int, int]] = []  # user, arrival, delay
        self._fresh: list[deque[Packet]] = [deque() for _ in rules]  # with unsent bits
        self._held: list[dict[Packet, None]] = [{} for _ in rules]  # all, oldest first
        self._bits = [0] * users
        self._account = [[0] * users for _ in ACCOUNT[:QUEUED]]
        self._impatient = [user for user in range(users) if rules[user].deadline < math.inf]

    def offer(self, user: int, tick: int, bits: int) -> None:
        rules = self.rules[user]
        self._account[OFFERED][user] += bits
        if len(self._held[user]) >= rules.most_packets or self._bits[user] + bits > rules.most_bits:
            self._account[DROPPED][user] += bits
            self._account[DROPPED_PACKETS][user] += 1
            return
        packet = Packet(tick, bits, bits)
        self._fresh[user].append(packet)
        self._held[user][packet] = None
        self._bits[user] += bits
        self.unsent[user] += bits

    def take(self, user: int, tick: int, room: int) -> Load:
        """Up to `room` unsent bits, first in, first out. A full buffer offers just as many."""
        if self.rules[user].full_buffer and room:
            self.offer(user, tick, room)
        fresh, load = self._fresh[user], []
        while fresh and room:
            packet = fresh[0]
            bits = min(packet.unsent, room)
            load.append((packet, bits))
            packet.unsent -= bits
            self.unsent[user] -= bits
            room -= bits
            if not packet.unsent:
                fresh.popleft()
        return load

    def deliver(self, user: int, load: Load, tick: int) -> None:
        for packet, bits in load:
            if packet.missing:
                packet.missing -= bits
                self._bits[user] -= bits
                self._account[DELIVERED][user] += bits
                if not packet.missing:
                    del self._held[user][packet]
                    if not self.rules[user].full_buffer:
                        self.delivered.append((user, packet.arrival, tick - packet.arrival))

    def give_up(self, user: int, load: Load) -> None:
        """The link failed for good: queue the bits again, or lose their packets."""
        for packet, bits in reversed(load):
            if packet.missing and self.rules[user].reliable:
                if not packet.unsent:
                    self._fresh[user].appendleft(packet)
                packet.unsent += bits
                self.unsent[user] += bits
            elif packet.missing:
                self._drop(user, packet)

    def expire(self, tick: int) -> None:
        """Drop the packets that would be late if they were delivered at this tick."""
        for user in self._impatient:
            held, oldest = self._held[user], tick - self.rules[user].deadline
            while held and (packet := next(iter(held))).arrival < oldest:
                self._drop(user, packet)

    def empty(self, user: int) -> None:
        for packet in list(self._held[user]):
            self._drop(user, packet)

    def first_unsent(self, user: int) -> float:
        """The arrival of the next packet to be sent."""
        return self._fresh[user][0].arrival if self._fresh[user] else math.inf

    def settle(self, out: np.ndarray) -> None:
        """Write the ACCOUNT since the last call."""
        out[:] = [*self._account, self._bits]
        self._account = [[0] * len(self._bits) for _ in self._account]

    def _drop(self, user: int, packet: Packet) -> None:
        self._account[DROPPED][user] += packet.missing
        self._account[DROPPED_PACKETS][user] += not self.rules[user].full_buffer
        self._bits[user] -= packet.missing
        if packet.unsent:
            self._fresh[user].remove(packet)
            self.unsent[user] -= packet.unsent
        del self._held[user][packet]
        packet.missing = packet.unsent = 0
