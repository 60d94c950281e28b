"""One scheme's downlink: what it is told, what it sends, and what the users receive."""

from collections.abc import Sequence

import numpy as np

from simulator.arrays import Complex, Real, frozen, inverse_or_zero
from simulator.errors import RunError
from simulator.link.metrics import FIGURES, POWER, RATE, evaluate, evaluate_batch
from simulator.radio.air import Interval
from simulator.radio.budget import Budget, per_user
from simulator.radio.streams import Streams
from simulator.scenario.settings import Scenario
from simulator.schemes.base import Slot
from simulator.schemes.catalogue import make_scheme
from simulator.schemes.fairness import RateAverage


class Downlink:
    """Holds a scheme's state through a drop, and its results for the current block."""

    def __init__(self, name: str, scenario: Scenario, budget: Budget, streams: Streams) -> None:
        table = scenario.schemes[name]
        users = scenario.users.count
        self.name = name
        self._scenario, self._budget, self._streams = scenario, budget, streams
        self._select = table.select
        self._scheme = make_scheme(table)
        self._weights = per_user(scenario.users.weights, users)
        self._fair = table.fairness != "none"
        self._average = RateAverage(users, table.fairness_window_slots)
        #: With no feedback from slot to slot, a whole block is computed at its end.
        self.deferred = not self._fair and self._scheme._can_batch()

    def open_block(self, intervals: range) -> None:
        slots, users = self._scenario.frame.downlink_slots, self._scenario.users.count
        rows = len(intervals) * slots
        self._first_slot = intervals.start * slots
        self._figures = np.empty((rows, len(FIGURES), users))
        self._rss = np.empty(rows)
        self._precoders: Complex | None = None
        if self._scenario.log.arrays:
            self._precoders = np.empty((rows, self._scenario.base_station.antennas, users), complex)
        self._noise, self._constant_weights = frozen(self._budget.noise), frozen(self._weights)

    def transmit(self, index: int, interval: Interval) -> None:
        """Select, precode and evaluate one downlink slot of the drop."""
        within, row = index % self._scenario.frame.downlink_slots, index - self._first_slot
        weights = self._constant_weights
        if self._fair:
            weights = frozen(weights * self._average.inverse())
        slot = self._slot(index, interval, weights)
        try:
            if within == 0:
                self._unit = self._rss_unit(interval.gain)
                self._scheme.prepare(slot)
            V = self._scheme.precode(slot)
        except RunError as error:
            raise RunError(f"scheme {self.name}, slot {index}: {error}") from error
        H, figures = interval.downlink[within % len(interval.downlink)], self._figures[row]
        self._rss[row] = evaluate(H, V, self._budget.noise, self._unit, self._scheme.beta, figures)
        self._average.update(figures[RATE])
        if self._precoders is not None:
            self._precoders[row] = V

    def transmit_block(self, intervals: Sequence[Interval], H: Complex, gain: Real) -> None:
        """The same for all slots of the block; H is (interval, slot or 1, M, K)."""
        count, first = self._scenario.frame.downlink_slots, self._first_slot
        slots = [
            [self._slot(first + i * count + s, known, self._constant_weights) for s in range(count)]
            for i, known in enumerate(intervals)
        ]
        V = self._scheme._precode_batch(slots)
        figures = self._figures.reshape(len(intervals), count, *self._figures.shape[1:])
        rss, unit = self._rss.reshape(-1, count), self._rss_unit(gain)
        evaluate_batch(H, V, self._budget.noise, unit, self._scheme.beta, figures, rss)
        if self._precoders is not None:
            self._precoders.reshape(len(intervals), count, *V.shape[2:])[:] = V

    def close_block(self) -> dict[str, np.ndarray]:
        """The block's datasets, by their name in the scheme's group."""
        data: dict[str, np.ndarray] = {
            name: self._figures[:, row] for row, name in enumerate(FIGURES)
        }
        data |= {"selected": self._figures[:, POWER] != 0, "rss": self._rss}
        if self._precoders is not None:
            data["precoder"] = self._precoders
        del self._figures, self._rss, self._precoders
        return data

    def _slot(self, index: int, interval: Interval, weights: Real) -> Slot:
        return Slot(
            index,
            interval.estimate,
            interval.gain,
            self._noise,
            self._budget.power,
            self._select,
            interval.reachable,
            weights,
            self._fair,
            self._streams,
        )

    def _rss_unit(self, gain: Real) -> Real:
        """What turns a received amplitude into the scheme's scaling."""
        if self._scheme.scaling == "absolute":
            return np.ones(gain.shape)
        return inverse_or_zero(np.sqrt(gain * self._budget.power))
