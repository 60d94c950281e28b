"""One user's queue, link adaptation and HARQ (docs/traffic.md). Times are in slots."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from tests.reference import nr

#: The engine tabulates error rates. This close to a threshold, either outcome is right.
SLACK_DB = 0.05


@dataclass
class Packet:
    arrival: float
    missing: int  # bits neither delivered nor dropped


@dataclass
class Block:
    parts: list  # of [packet, bits]
    mcs: int = -1
    draw: float = 0.0  # it fails while its error rate is above this uniform number
    sinr: float = 0.0  # of all its attempts together
    attempts: int = 0
    failed: bool = False
    room: int = 0


def live(parts):
    return [part for part in parts if part[0].missing and part[1]]


def take(parts, room):
    """Move up to `room` bits from the front of these parts into new ones."""
    taken = []
    for part in live(parts):
        taken.append([part[0], bits := min(part[1], room)])
        part[1], room = part[1] - bits, room - bits
    return live(taken)


class Queue:
    def __init__(self, keys, flow, arrivals):
        self.keys, self.flow = keys, flow
        self.full_buffer = flow.get("model", "full_buffer") == "full_buffer"
        self.deadline = flow.get("deadline_ms", math.inf) / 1000 / keys.slot_s
        self.join = flow.get("join_s", 0) / keys.slot_s
        self.leave = flow.get("leave_s", math.inf) / keys.slot_s
        self.events = [(time, self.arrive, bits) for time, bits in arrivals]
        self.events.append((self.leave, self.depart, None))
        self.packets, self.unsent, self.repeats, self.delivered = [], [], [], []
        self.account, self.offset_db = Counter(), 0.0

    def start_slot(self, now):
        """The bits that wait, and the age that the oldest will have at the slot's end."""
        self.events.sort(key=lambda event: (event[0], event[1] != self.acknowledge))
        while self.events and self.events[0][0] <= now:
            time, handle, what = self.events.pop(0)
            handle(time, what)
        self.expire(now + 1)
        self.repeats = [block for block in self.repeats if live(block.parts)]
        parts = live(self.unsent + [part for block in self.repeats for part in block.parts])
        if self.full_buffer and self.join <= now < self.leave:
            return math.inf, 0.0
        ages = [now + 1 - packet.arrival for packet, _ in parts]
        return sum(bits for _, bits in parts), max(ages, default=0.0)

    def end_slot(self):
        account, self.account = self.account, Counter()
        account["queue_bits"] = sum(packet.missing for packet in self.packets)
        if not self.full_buffer:
            account["queue_packets"] = sum(packet.missing > 0 for packet in self.packets)
        return account

    def arrive(self, time, bits):
        self.expire(time)
        held = [packet.missing for packet in self.packets]
        self.packets.append(packet := Packet(time, bits))
        self.unsent = [*live(self.unsent), [packet, bits]]
        self.account["offered_bits"] += bits
        too_many = len(held) >= self.flow.get("queue_limit_packets", 1000)
        if too_many or sum(held) + bits > self.flow.get("queue_limit_bits", math.inf):
            self.drop([packet])

    def depart(self, time, _):
        self.expire(time)
        self.account["abandoned_bits"] += sum(packet.missing for packet in self.packets)
        self.drop(self.packets)

    def expire(self, time):
        self.drop([packet for packet in self.packets if time - packet.arrival > self.deadline])
        self.packets = [packet for packet in self.packets if packet.missing]

    def drop(self, packets):
        for packet in packets:
            self.account["dropped_bits"] += packet.missing
            self.account["dropped_packets"] += packet.missing > 0 and not self.full_buffer
            packet.missing = 0

    def fresh(self, now, room):
        if self.full_buffer:
            self.arrive(now, room)
        return take(self.unsent, room)

    def decode(self, now, parts):
        for packet, bits in live(parts):
            packet.missing -= bits
            self.account["delivered_bits"] += bits
            if not packet.missing and not self.full_buffer:
                self.delivered.append((packet.arrival, now + 1 - packet.arrival))

    def send_shannon(self, now, rate):
        self.decode(now, self.fresh(now, math.floor(rate * self.keys.bandwidth * self.keys.slot_s)))

    def send_nr(self, now, predicted, sinr, draw, logged_mcs, logged_error):
        """The block that is sent. The logged outcome settles only what lies within SLACK_DB."""
        keys, table = self.keys, nr.TABLES[self.keys["link.mcs_table"]]
        symbols = keys["carrier.bandwidth_mhz"] * 1000 * keys["frame.slot_ms"]
        symbols *= keys["link.data_share"]
        if self.repeats and self.repeats[0].attempts:
            block = self.repeats.pop(0)
        else:
            snr_db = 10 * np.log10(predicted) + self.offset_db + SLACK_DB * np.linspace(-1, 1, 9)
            right = [nr.choose(x, table, symbols, keys["link.bler_target"]) for x in snr_db]
            mcs = logged_mcs if logged_mcs in right else right[4]
            room = nr.block_bits(table[mcs], symbols)
            parts = take(self.repeats[0].parts, room) if self.repeats else self.fresh(now, room)
            block = Block(parts, mcs, draw, room=room)
        block.attempts, block.sinr = block.attempts + 1, block.sinr + sinr
        row, snr_db = table[block.mcs], 10 * np.log10(block.sinr)
        snr_db += -SLACK_DB if logged_error else SLACK_DB
        block.failed = block.draw < nr.block_error_rate(snr_db, row, nr.block_bits(row, symbols))
        if not block.failed:
            self.decode(now, block.parts)
        self.events.append((now + 1 + keys["link.feedback_slots"], self.acknowledge, block))
        return block

    def acknowledge(self, time, block):
        step, target = self.keys["link.outer_loop_step_db"], self.keys["link.bler_target"]
        last = len(nr.TABLES[self.keys["link.mcs_table"]]) - 1
        if block.attempts == 1 and (block.mcs, block.failed) not in ((0, True), (last, False)):
            change = -step if block.failed else step * target / (1 - target)
            self.offset_db = np.clip(self.offset_db + change, -60, 10)
        if not block.failed:
            return
        if block.attempts < self.keys["link.harq_attempts"]:
            self.repeats.append(block)
        elif self.flow.get("reliable", self.flow.get("model") == "ftp"):
            self.repeats.append(Block(block.parts))
        else:
            self.drop([packet for packet, _ in block.parts])
