"""One scheme's downlink: what it is told, what it sends, and what the users receive."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real, UserMask, frozen, inverse_or_zero
from simulator.engine import checks
from simulator.engine.delivery import Delivery, Demand
from simulator.errors import RunError
from simulator.link.metrics import FIGURES, POWER, RATE, evaluate, evaluate_batch
from simulator.link.secrecy import secrecy_rate
from simulator.plugins import describe_failure
from simulator.radio.air import Interval
from simulator.radio.budget import Budget, per_user
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario
from simulator.schemes.base import Slot
from simulator.schemes.catalogue import make_scheme
from simulator.schemes.fairness import RateAverage, fairness_weight

_MOST_BATCH_BYTES = 1 << 25  # of one interval's precoders


@dataclass(frozen=True, slots=True)
class Channels:
    """One interval's channels to everyone who listens."""

    users: Interval
    eavesdroppers: Interval | None


class Downlink:
    """Holds a scheme's state through a drop, and its results for the current block."""

    def __init__(
        self,
        name: str,
        scenario: Scenario,
        budget: Budget,
        eavesdropper_noise: Real | None,
        streams: Streams,
    ) -> None:
        table = scenario.schemes[name]
        users = scenario.users.count
        self.name = name
        self._scenario, self._budget, self._streams = scenario, budget, streams
        self._eavesdropper_noise = eavesdropper_noise
        self._knows_eavesdroppers = bool(scenario.eavesdroppers and scenario.eavesdroppers.known)
        self._shape = (scenario.base_station.antennas, users)
        self._nobody = np.empty((self._shape[0], 0), complex), np.empty(0)
        self._select = table.select
        self._scheme = make_scheme(table)
        self._weights = per_user(scenario.users.weights, users)
        self._fairness, self._fair = table.fairness, table.fairness != "none"
        self.delivery = Delivery(scenario, streams) if scenario.has_queues else None
        self._average = RateAverage(users, table.fairness_window_slots)
        #: With no feedback from slot to slot, a whole block is computed at its end.
        feedback = self._fair or scenario.has_queues
        fits = 16 * math.prod(self._shape) * scenario.frame.downlink_slots <= _MOST_BATCH_BYTES
        self.deferred = (
            fits and not feedback and ":" not in table.type and self._scheme._can_batch()
        )

    def open_block(self, intervals: range) -> None:
        slots = self._scenario.frame.downlink_slots
        rows = len(intervals) * slots
        self._first_slot = intervals.start * slots
        self._figures = np.empty((rows, len(FIGURES), self._shape[1]))
        self._data: dict[str, np.ndarray] = {"rss": np.empty(rows)}
        if self._scenario.log.arrays:
            self._data["precoder"] = np.empty((rows, *self._shape), complex)
        if self._eavesdropper_noise is not None:
            self._data["secrecy_rate"] = np.empty((rows, self._shape[1]))
        self._noise, self._constant_weights = frozen(self._budget.noise), frozen(self._weights)
        users = self._shape[1]
        self._saturated = Demand(
            np.ones(users, bool), frozen(np.full(users, np.inf)), frozen(np.zeros(users))
        )
        if self.delivery is not None:
            self.delivery.open_block(rows)

    def transmit(self, index: int, channels: Channels) -> None:
        """Select, precode and evaluate one downlink slot of the drop."""
        within, row = index % self._scenario.frame.downlink_slots, index - self._first_slot
        users, budget, figures = channels.users, self._budget, self._figures[row]
        delivery, weights, average = self.delivery, self._constant_weights, self._average.value
        demand, eligible, deadline_s = self._saturated, users.reachable, self._saturated.bits
        if delivery is not None:
            demand, deadline_s = delivery.demand(index), delivery.deadline_s
            eligible = frozen(eligible & demand.waiting)
        if self._fair:
            known = average, demand.bits, demand.delay_s, deadline_s
            weights = frozen(weights * fairness_weight(self._fairness, *known))
        slot = self._slot(index, channels, eligible, weights, frozen(average), demand)
        try:
            if within == 0:
                self._unit = self._rss_unit(users.gain)
                self._scheme.prepare(slot)
            V = checks.as_precoder(self._scheme.precode(slot), self._shape)
        except Exception as error:
            raise self._failure(f"slot {index}", error) from error
        H = users.downlink[within % len(users.downlink)]
        self._data["rss"][row] = evaluate(
            H, V, budget.noise, self._unit, self._scheme.beta, figures
        )
        self._check(index, figures[POWER], eligible)
        self._average.update(
            delivery.carry(slot, index, row, V, figures) if delivery else figures[RATE]
        )
        if "precoder" in self._data:
            self._data["precoder"][row] = V
        if channels.eavesdroppers is not None and self._eavesdropper_noise is not None:
            G = channels.eavesdroppers.downlink
            secret = secrecy_rate(figures[RATE], G[within % len(G)], V, self._eavesdropper_noise)
            self._data["secrecy_rate"][row] = secret

    def transmit_block(
        self, seen: Sequence[Channels], H: Complex, G: Complex | None, gain: Real
    ) -> None:
        """The same for all slots of the block. H and G are (interval, slot or 1, M, terminal)."""
        count, first = self._scenario.frame.downlink_slots, self._first_slot
        constant = self._constant_weights, self._average.value, self._saturated
        slots = [
            [
                self._slot(first + i * count + s, channels, channels.users.reachable, *constant)
                for s in range(count)
            ]
            for i, channels in enumerate(seen)
        ]
        try:
            V = self._scheme._precode_batch(slots)
        except Exception as error:
            raise self._failure(f"slots {first} to {slots[-1][-1].index}", error) from error

        def by_interval(rows: np.ndarray) -> np.ndarray:
            return rows.reshape(len(seen), count, *rows.shape[1:])

        figures, rss = by_interval(self._figures), by_interval(self._data["rss"])
        unit = self._rss_unit(gain)
        evaluate_batch(H, V, self._budget.noise, unit, self._scheme.beta, figures, rss)
        eligible = np.array([channels.users.reachable for channels in seen])
        row = checks.first_fault(figures[:, :, POWER], eligible, self._budget.power, self._select)
        if row >= 0:
            self._check(first + row, self._figures[row, POWER], eligible[row // count])
        if "precoder" in self._data:
            by_interval(self._data["precoder"])[:] = V
        if G is not None and self._eavesdropper_noise is not None:
            secret = secrecy_rate(figures[:, :, RATE], G, V, self._eavesdropper_noise)
            by_interval(self._data["secrecy_rate"])[:] = secret

    def close_block(self) -> dict[str, np.ndarray]:
        """The block's datasets, by their name in the scheme's group."""
        data = self._data | {name: self._figures[:, row] for row, name in enumerate(FIGURES)}
        data["selected"] = data["power"] != 0
        del self._figures, self._data
        return data | (self.delivery.close_block() if self.delivery else {})

    def _slot(
        self,
        index: int,
        channels: Channels,
        eligible: UserMask,
        weights: Real,
        average_rate: Real,
        demand: Demand,
    ) -> Slot:
        users, listeners = channels.users, channels.eavesdroppers
        known = self._nobody
        if listeners is not None and self._knows_eavesdroppers:
            known = listeners.estimate, listeners.gain
        return Slot(
            index,
            users.estimate,
            users.gain,
            self._noise,
            self._budget.power,
            self._select,
            eligible,
            weights,
            self._fair,
            average_rate,
            demand.bits,
            demand.delay_s,
            users.error_variance,
            *known,
            self._streams,
        )

    def _check(self, index: int, power: Real, eligible: np.ndarray) -> None:
        limits = eligible, self._budget.power, self._select
        if not checks.is_allowed(power, *limits):
            raise self._failure(f"slot {index}", checks.fault(power, *limits))

    def _failure(self, where: str, error: Exception) -> RunError:
        return RunError(f"scheme {self.name}, {where}: {describe_failure(error)}")

    def _rss_unit(self, gain: Real) -> Real:
        """What turns a received amplitude into the scheme's scaling."""
        if self._scheme.scaling == "absolute":
            return np.ones(gain.shape)
        return inverse_or_zero(np.sqrt(gain * self._budget.power))
