"""One scheme's logged values for the slots of a chunk."""

import numpy as np

from simulator.arrays import Complex, PerUser, Real
from simulator.link.reception import INTERFERENCE, METRICS
from simulator.scenario.settings import Scenario


class Rows:
    def __init__(self, scenario: Scenario, slots: range) -> None:
        users, self._first = scenario.users.count, slots.start
        self._names = METRICS if scenario.is_network else METRICS[:INTERFERENCE]
        self._metrics = np.empty((len(slots), len(self._names), users))
        self._data: dict[str, np.ndarray] = {"rss": np.empty(len(slots))}
        if scenario.log.arrays:
            shape = scenario.subband_hz.size, scenario.base_station.antennas, users
            self._data["precoder"] = np.empty((len(slots), *shape), complex)
        if scenario.eavesdroppers is not None:
            self._data["secrecy_rate"] = np.empty((len(slots), users))

    def write(
        self, slot: int, metrics: Real, precoder: Complex, rss: float, secrecy: PerUser | None
    ) -> Real:
        """From the metrics of each sub-band. Returns those of the whole band."""
        self.row = row = slot - self._first
        self.latest = metrics[0]
        self._metrics[row] = metrics[0, : len(self._names)]
        self._data["rss"][row] = rss
        if "precoder" in self._data:
            self._data["precoder"][row] = precoder
        if secrecy is not None:
            self._data["secrecy_rate"][row] = secrecy
        return self.latest

    def datasets(self) -> dict[str, np.ndarray]:
        data = self._data | {name: self._metrics[:, row] for row, name in enumerate(self._names)}
        return data | {"selected": data["power"] != 0}
