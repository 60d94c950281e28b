"""One scheme's queues, and the account of every bit. Times are ticks.

Each user's accepted bits are numbered in order of arrival. A packet is a span of those numbers,
and so is a transport block. A bit is offered once, then queued until it is delivered or dropped.
"""

import numpy as np

from simulator.arrays import Indices, PerUser
from simulator.jit import compiled

#: The rows of a slot's account, which has a column per user.
ACCOUNT = (
    *("offered_bits", "delivered_bits", "dropped_bits", "dropped_packets", "abandoned_bits"),
    *("queue_bits", "queue_packets"),
)
OFFERED, DELIVERED, DROPPED, DROPPED_PACKETS, ABANDONED, QUEUED, _HELD = range(7)
# Further rows of the state, likewise with a column per user.
_HEAD, _TAIL = 7, 8  # the packets in the user's ring, counted from the drop's start
_SENT, _END = 9, 10  # the numbers of the next bit to send, and of the next to arrive
_UNSENT, _PRESENT = 11, 12
#: The rows of the rules.
FULL_BUFFER, MOST_PACKETS, MOST_BITS, DEADLINE = range(4)
UNLIMITED = 2**62
# The columns of a packet. It is finished when no bit is missing.
_ARRIVAL, _FIRST, _STOP, _MISSING = range(4)
#: The columns of a transport block. With FIRST = FRESH, it takes up to STOP unsent bits.
USER, FIRST, STOP, FAILED = range(4)
FRESH = -1
#: In the place of an arriving packet's bits.
JOIN, LEAVE = -1, -2


class Queues:
    def __init__(self, rules: Indices) -> None:
        self._rules = rules
        self._state = np.zeros((_PRESENT + 1, rules.shape[1]), np.int64)
        self._rings = np.zeros((rules.shape[1], 8, 4), np.int64)

    def admit(self, events: Indices) -> None:
        """Rows of (tick, user, bits or JOIN or LEAVE), in order of time."""
        while (done := _admit(self._rings, self._state, self._rules, events)) < len(events):
            events = events[done:]
            self._grow()

    def demand(self, tick: int, waiting: Indices) -> tuple[PerUser, PerUser]:
        """Drop what would be late at this tick. Then each user's waiting bits and oldest age.

        `waiting` holds the blocks to be repeated. Each is cut to start at its first bit that is
        still wanted, or emptied if it has none.
        """
        bits, age = np.empty((2, self._state.shape[1]))
        if _demand(self._rings, self._state, self._rules, tick, waiting, bits, age):
            self._grow()
        return bits, age

    def carry(self, blocks: Indices, start: int, end: int, account: Indices) -> Indices:
        """Fill a slot's fresh blocks, deliver those that do not fail, and write the ACCOUNT.

        Returns the completed packets, as rows of (user, arrival, delay).
        """
        return _carry(self._rings, self._state, self._rules, blocks, start, end, account)

    def lose(self, blocks: Indices) -> None:
        """Drop every packet that has a bit in these blocks."""
        _lose(self._rings, self._state, self._rules, blocks)

    def _grow(self) -> None:
        """Packet n lies at n mod the ring's size, so two copies of a ring are one twice as long."""
        self._rings = np.concatenate([self._rings, self._rings], axis=1)


@compiled
def _drop(packet: Indices, state: Indices, rules: Indices, user: int) -> None:
    if packet[_MISSING]:
        state[DROPPED, user] += packet[_MISSING]
        state[DROPPED_PACKETS, user] += 1 - rules[FULL_BUFFER, user]
        state[QUEUED, user] -= packet[_MISSING]
        state[_UNSENT, user] -= max(packet[_STOP] - max(packet[_FIRST], state[_SENT, user]), 0)
        state[_HELD, user] -= 1
        packet[_MISSING] = 0


@compiled
def _append(ring: Indices, state: Indices, user: int, tick: int, bits: int) -> None:
    packet = ring[state[_TAIL, user] % len(ring)]
    packet[_ARRIVAL], packet[_MISSING] = tick, bits
    packet[_FIRST], packet[_STOP] = state[_END, user], state[_END, user] + bits
    state[_TAIL, user] += 1
    state[_HELD, user] += 1
    for row in (_END, _UNSENT, QUEUED):
        state[row, user] += bits


@compiled
def _live(ring: Indices, state: Indices, user: int, first: int, stop: int) -> int:
    """The oldest unfinished packet with a bit in [first, stop), or −1."""
    low, high = state[_HEAD, user], state[_TAIL, user]
    while low < high:
        middle = (low + high) // 2
        if ring[middle % len(ring), _STOP] <= first:
            low = middle + 1
        else:
            high = middle
    while first < stop and low < state[_TAIL, user] and ring[low % len(ring), _FIRST] < stop:
        if ring[low % len(ring), _MISSING]:
            return low % len(ring)
        low += 1
    return -1


@compiled
def _expire(rings: Indices, state: Indices, rules: Indices, users: range, tick: int) -> None:
    """Drop the packets that are past their deadline at this tick, and forget finished ones."""
    for user in users:
        while state[_HEAD, user] < state[_TAIL, user]:
            place = state[_HEAD, user] % rings.shape[1]
            late = tick - rings[user, place, _ARRIVAL] > rules[DEADLINE, user]
            if rings[user, place, _MISSING] and not late:
                break
            _drop(rings[user, place], state, rules, user)
            state[_HEAD, user] += 1


@compiled
def _admit(rings: Indices, state: Indices, rules: Indices, events: Indices) -> int:
    """Returns how many events were handled before a ring was full."""
    for index in range(len(events)):
        tick, user, bits = events[index, 0], events[index, 1], events[index, 2]
        ring = rings[user]
        if bits == JOIN:
            state[_PRESENT, user] = 1
        elif bits == LEAVE:
            state[_PRESENT, user] = 0
            _expire(rings, state, rules, range(user, user + 1), tick)
            state[ABANDONED, user] += state[QUEUED, user]
            for number in range(state[_HEAD, user], state[_TAIL, user]):
                _drop(ring[number % len(ring)], state, rules, user)
        elif state[_TAIL, user] - state[_HEAD, user] == len(ring):
            return index
        else:
            _expire(rings, state, rules, range(user, user + 1), tick)
            state[OFFERED, user] += bits
            full = state[_HELD, user] >= rules[MOST_PACKETS, user]
            if full or state[QUEUED, user] + bits > rules[MOST_BITS, user]:
                state[DROPPED, user] += bits
                state[DROPPED_PACKETS, user] += 1
            else:
                _append(ring, state, user, tick, bits)
    return len(events)


@compiled
def _demand(
    rings: Indices,
    state: Indices,
    rules: Indices,
    tick: int,
    waiting: Indices,
    bits: PerUser,
    age: PerUser,
) -> bool:
    """Returns whether a ring is full."""
    _expire(rings, state, rules, range(bits.size), tick)
    crowded = False
    for user in range(bits.size):
        ring = rings[user]
        crowded |= state[_TAIL, user] - state[_HEAD, user] == len(ring)
        endless = rules[FULL_BUFFER, user] and state[_PRESENT, user]
        bits[user] = np.inf if endless else state[_UNSENT, user]
        place = _live(ring, state, user, state[_SENT, user], state[_END, user])
        age[user] = 0 if place < 0 else tick - ring[place, _ARRIVAL]
    for block in waiting:
        user, first, useful = block[USER], block[FIRST], 0
        while True:
            place = _live(rings[user], state, user, first, block[STOP])
            if place < 0:
                break
            packet = rings[user, place]
            if not useful:
                block[FIRST] = max(packet[_FIRST], first)
            useful += min(packet[_STOP], block[STOP]) - max(packet[_FIRST], first)
            age[user] = max(age[user], tick - packet[_ARRIVAL])
            first = packet[_STOP]
        bits[user] += useful
        if not useful:
            block[STOP] = block[FIRST]
    return crowded


@compiled
def _carry(
    rings: Indices,
    state: Indices,
    rules: Indices,
    blocks: Indices,
    start: int,
    end: int,
    account: Indices,
) -> Indices:
    most = 0
    for block in blocks:
        user, ring = block[USER], rings[block[USER]]
        if block[FIRST] == FRESH:
            room, sent = block[STOP], state[_SENT, user]
            if rules[FULL_BUFFER, user] and room:
                state[OFFERED, user] += room
                _append(ring, state, user, start, room)
            block[FIRST] = sent
            while room:
                place = _live(ring, state, user, sent, state[_END, user])
                if place < 0:
                    break
                sent = max(sent, ring[place, _FIRST])
                taken = min(ring[place, _STOP] - sent, room)
                sent, room = sent + taken, room - taken
                state[_UNSENT, user] -= taken
            block[STOP] = state[_SENT, user] = sent
        most += state[_HELD, user]

    completed, count = np.empty((most, 3), np.int64), 0
    for block in blocks:
        user, first = block[USER], block[STOP] if block[FAILED] else block[FIRST]
        while True:
            place = _live(rings[user], state, user, first, block[STOP])
            if place < 0:
                break
            packet = rings[user, place]
            decoded = min(packet[_STOP], block[STOP]) - max(packet[_FIRST], first)
            first = packet[_STOP]
            packet[_MISSING] -= decoded
            state[DELIVERED, user] += decoded
            state[QUEUED, user] -= decoded
            if not packet[_MISSING]:
                state[_HELD, user] -= 1
                completed[count, 0], completed[count, 1] = user, packet[_ARRIVAL]
                completed[count, 2] = end - packet[_ARRIVAL]
                count += 1 - rules[FULL_BUFFER, user]
    for row in range(len(ACCOUNT)):
        for user in range(state.shape[1]):
            account[row, user] = state[row, user]
            state[row, user] *= row >= QUEUED
    account[_HELD] *= 1 - rules[FULL_BUFFER]
    return completed[:count].copy()


@compiled
def _lose(rings: Indices, state: Indices, rules: Indices, blocks: Indices) -> None:
    for block in blocks:
        user = block[USER]
        while True:
            place = _live(rings[user], state, user, block[FIRST], block[STOP])
            if place < 0:
                break
            _drop(rings[user, place], state, rules, user)
