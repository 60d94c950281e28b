"""One scheme through one drop: weights, precoder, what users receive, and the bits they get."""

import numpy as np
from scipy.special import ndtri

from tests.reference import precoders
from tests.reference.algorithm_1 import algorithm_1
from tests.reference.arrivals import arrivals, flows
from tests.reference.queues import Block, Queue

ACCOUNT = (
    *("offered_bits", "delivered_bits", "dropped_bits", "dropped_packets", "abandoned_bits"),
    *("queue_bits", "queue_packets"),
)
NR_OUTCOME = ("mcs", "block_error")


class Downlink:
    def __init__(self, keys, name, streams, logged):
        self.keys, self.streams, self.logged = keys, streams, logged
        self.table, self.group = keys.scenario["schemes"][name], f"schemes/{name}/"
        self.average, self.last_served, self.queues = np.zeros(keys.K), -1, []
        self.failures = np.zeros(keys.K)
        if "traffic" in keys.scenario or keys["link.model"] == "nr":
            flow = {k: flow for flow, users in flows(keys) for k in users}
            packets = arrivals(keys, streams)
            for k in range(keys.K):
                own = [(time, bits) for time, user, bits in packets if user == k]
                self.queues.append(Queue(keys, flow[k], own))

    def expect(self, name, value, **tolerance):
        return self.logged.expect(self.group + name, self.slot, value, **tolerance)

    def step(self, slot, users, eavesdroppers):
        """`users` and `eavesdroppers` are the Intervals that hold this slot."""
        keys, self.slot, within = self.keys, slot, slot % self.keys.slots
        if within == 0:
            self.solved = {}
        listeners = np.empty((keys.M, 0)), []
        if eavesdroppers and keys["eavesdroppers.known"]:
            listeners = eavesdroppers.estimate, eavesdroppers.gain
        known = precoders.Known(
            users.estimate, users.gain, keys.noise, keys.power, *self.demand(), *listeners
        )
        V = self.precode(known)
        sinr, rate = self.receive(users.downlink[within], V, users.gain)
        if eavesdroppers:
            noise = self.logged.data["eavesdropper_noise_variance"]
            overheard = (1 / noise) @ np.abs(eavesdroppers.downlink[within].T @ V) ** 2
            self.expect("secrecy_rate", np.maximum(rate - np.log2(1 + overheard), 0), atol=1e-9)
        if self.queues:
            rate = self.carry(users, V, sinr, rate) / (keys.bandwidth * keys.slot_s)
        self.average += (rate - self.average) / self.table.get("fairness_window_slots", 100)

    def demand(self):
        """The weights, and who has something to receive."""
        keys, rule = self.keys, self.table.get("fairness")
        bits, factor = np.full(keys.K, np.inf), 1
        if self.queues:
            bits, age = np.array([q.start_slot(keys.starts[self.slot]) for q in self.queues]).T
        average = np.maximum(self.average, 1e-9)  # users who were never served go first
        if rule == "proportional":
            factor = 1 / average
        elif rule == "max_weight":
            factor = bits
        elif rule == "mlwdf":
            deadline_s = np.array([q.flow.get("deadline_ms", 100) for q in self.queues]) / 1000
            factor = age * keys.slot_s / (deadline_s * average)
        if rule in ("proportional", "max_weight", "mlwdf"):
            factor = factor * 0.5 ** (self.failures**2 / 16)
        return keys.weights * factor, np.flatnonzero(bits).tolist()

    def precode(self, known):
        table, size = self.table, np.sqrt(known.power)
        if table["type"] == "group_lasso":
            V, rough = algorithm_1(table, known, self.solved)
            return self.expect("precoder", V, atol=size * (3e-3 if rough else 1e-5))
        draw = self.streams.at("scheme", self.slot).random(self.keys.K)
        users = precoders.select(table, known, draw, self.last_served)
        if len(users) < len(known.eligible) and users:
            self.last_served = users[-1]
        start = precoders.linear(table, known, users)
        if table["type"] != "wmmse" or not users:
            return self.expect("precoder", start, atol=size * 1e-6)
        # Any local maximum on these users will do, if it is no worse than RZF.
        V = self.logged.given(self.group + "precoder", self.slot)
        assert set(np.flatnonzero(V.any(axis=0))) <= set(users)
        assert np.isclose(np.linalg.norm(V), size)
        rate = precoders.weighted_rate(known, V)
        assert rate >= precoders.weighted_rate(known, start) * (1 - 1e-9)
        assert rate >= precoders.weighted_rate(known, precoders.wmmse_step(known, V)) * (1 - 1e-5)
        return V

    def receive(self, H, V, gain):
        """The table of docs/model.md."""
        keys, G = self.keys, H.T @ V
        selected = self.expect("selected", V.any(axis=0)).astype(bool)
        self.expect("power", np.sum(np.abs(V) ** 2, axis=0))
        leakage = ~selected * np.sum(np.abs(G) ** 2, axis=1)
        self.expect("leakage", leakage, atol=1e-12 * keys.power * gain)
        others = np.sum(np.abs(G - np.diag(G.diagonal())) ** 2, axis=1)
        self.expect("own_interference", selected * others, atol=1e-12 * keys.power * gain)
        if self.table.get("scaling") != "absolute":
            G = G / np.sqrt(keys.power * gain)[:, None]
        residual = G - self.table.get("beta", 1) * np.diag(selected)
        self.expect("rss", np.sum(np.abs(residual) ** 2) / keys.K, atol=1e-12)
        sinr = self.expect("sinr", precoders.sinr(H, V, keys.noise))
        return sinr, self.expect("rate", np.log2(1 + sinr), atol=1e-12)

    def carry(self, users, V, sinr, rate):
        """The bits that each user decodes, or that its failed block had room for."""
        wasted = 0
        keys, now, served = self.keys, self.keys.starts[self.slot], np.flatnonzero(V.any(axis=0))
        if keys["link.model"] == "nr":
            predicted = {k: self.predict(users, V, k) for k in served}
            draw = self.streams.at("block errors", self.slot).random(keys.K)
            mcs, error = (self.logged.given(self.group + x, self.slot) for x in NR_OUTCOME)
            blocks = [Block([])] * keys.K
            for k in served:
                queue = self.queues[k]
                blocks[k] = queue.send_nr(now, predicted[k], sinr[k], draw[k], mcs[k], error[k])
            self.expect("first_attempt", [block.attempts == 1 for block in blocks])
            self.expect("mcs", [block.mcs for block in blocks])
            self.expect("block_error", [block.failed for block in blocks])
            wasted = np.array([block.failed * block.room for block in blocks])
        else:
            for k in served:
                self.queues[k].send_shannon(now, rate[k])
        accounts = [queue.end_slot() for queue in self.queues]
        found = {name: self.expect(name, [each[name] for each in accounts]) for name in ACCOUNT}
        self.failures = np.minimum(np.maximum(self.failures - 1 / keys.K, 0) + (wasted > 0), 32)
        self.failures[found["delivered_bits"] > 0] = 0
        return found["delivered_bits"] + wasted

    def predict(self, users, V, k):
        """The SINR that the MCS is chosen for."""
        scale, error, drift = users.fits[self.slot % self.keys.slots][k]
        mean = np.abs(scale * users.estimate[:, k] @ V) ** 2
        spread = drift * np.diag(V.T @ users.shapes[k] @ V.conj()).real
        amplitude = max(np.sqrt(mean[k]) + ndtri(0.1) * np.sqrt(spread[k] / 2), 0)
        others = np.delete(mean + spread, k).sum() + error * np.linalg.norm(V) ** 2
        return max(amplitude**2 - np.log(0.9) * spread[k], 1e-30) / (self.keys.noise[k] + others)

    def check_packets(self):
        names = [f"{self.group}packets/{name}" for name in ("drop", "user", "arrival", "delay")]
        drop, user, arrival, delay = (self.logged.data[name] for name in names)
        self.logged.seen.update(names)
        for k, queue in enumerate(self.queues):
            own = (drop == self.logged.drop) & (user == k)
            found = np.reshape(sorted(zip(arrival[own], delay[own], strict=True)), (-1, 2))
            expected = np.reshape(sorted(queue.delivered), (-1, 2)) * self.keys.slot_s
            np.testing.assert_allclose(found, expected, atol=1e-5 * self.keys.slot_s)
