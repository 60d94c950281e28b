"""What one scheme's masts remember of their users between slots, and the demand that follows."""

import numpy as np

from simulator.arrays import PerUser, UserMask
from simulator.engine.budget import per_user
from simulator.engine.delivery import Carried, Delivery
from simulator.link.harq import Grant
from simulator.link.reception import RATE, REPORTED, Received
from simulator.link.reports import Reports
from simulator.radio.geometry.large_scale import Membership
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.network import Network
from simulator.scenario.tables.scheme import SchemeTable
from simulator.schemes.fairness import Failures, RateAverage, fairness_weight
from simulator.schemes.rounds import Demand


class Scheduler:
    """Past rates, failures and reports belong to the users, and stay through a handover."""

    def __init__(self, scenario: Scenario, table: SchemeTable, delivery: Delivery | None) -> None:
        users = scenario.users.count
        self._rule = table.fairness
        self._delivery = delivery
        #: Whether a round's demand depends on what the earlier rounds are expected to give.
        self.looks_ahead = self._rule != "none" or delivery is not None
        self._average = RateAverage(users, table.fairness_window_slots)
        self._last_rate = np.zeros(users)
        self._failures = None
        if self._rule != "none" and scenario.link.model == "nr":
            self._failures = Failures(users)
        self._reports = None
        if scenario.is_network:
            network = scenario.network or Network()
            timing = network.report_delay_slots, network.report_window_slots
            self._reports = Reports((scenario.subbands, users), *timing)
        self._weights = per_user(scenario.users.weights, users)
        self._full_buffers = np.full(users, np.inf), np.zeros(users)
        self._no_interference = np.zeros((scenario.subbands, users))

    @property
    def changing(self) -> set[str]:
        """The fields of a `Demand` that can differ between decisions."""
        names = {"average_rate", "last_rate"}
        if self._rule != "none":
            names.add("weights")
        if self._delivery is not None:
            names |= {"eligible", "queue_bits", "delay_s"}
        if self._reports is not None:
            names.add("interference")
        return names

    def demand(self, index: int, reachable: UserMask) -> Demand:
        """At the start of a slot."""
        bits, delay_s = self._delivery.demand(index) if self._delivery else self._full_buffers
        return self._weighed(reachable, self._average.value, bits, delay_s)

    def demand_after(self, index: int, first: Demand, grant: Grant) -> Demand:
        """Later in a slot, counting what each user is expected to get from its sub-bands so far."""
        if not self.looks_ahead:
            return first
        rate = grant.rate
        bits = first.queue_bits
        if self._delivery is not None:
            bits = self._delivery.still_wanted(index, bits, rate, grant)
        return self._weighed(first.eligible, self._average.with_part(rate), bits, first.delay_s)

    def learn(self, received: Received, carried: Carried | None, cells: Membership) -> None:
        """At the end of a slot. With queues, the bits that were sent count in place of the rate."""
        rate = received.metrics[RATE]
        self._last_rate = rate if carried is None else carried.decoded + carried.wasted
        self._average.update(self._last_rate)
        if self._failures is not None and carried is not None:
            self._failures.update(carried.failed_share, carried.decoded, cells.share)
        if self._reports is not None:
            self._reports.measure(received.by_subband[:, REPORTED])

    def _weighed(
        self, eligible: UserMask, average: PerUser, bits: PerUser, delay_s: PerUser
    ) -> Demand:
        waiting = None
        if self._delivery is not None:
            eligible = eligible & (bits > 0)
            waiting = bits, delay_s, self._delivery.deadline_s
        weights = self._weights
        if self._rule != "none":
            weight = fairness_weight(self._rule, average, waiting)
            if self._failures is not None:
                weight = weight * self._failures.discount
            weights = weights * weight
        interference = self._reports.average if self._reports else self._no_interference
        return Demand(eligible, weights, average, self._last_rate, bits, delay_s, interference)
