"""One scheme's logged values for the slots of a chunk."""

import numpy as np

from simulator.arrays import Complex, PerUser, Real, inverse_or_zero
from simulator.link.reception import METRICS, POWER, RATE, SINR
from simulator.scenario.settings import Scenario


class Rows:
    def __init__(self, scenario: Scenario, slots: range) -> None:
        users, self._first = scenario.users.count, slots.start
        self._network = scenario.is_network
        self._metrics = np.empty((len(slots), len(METRICS), users))
        self._data: dict[str, np.ndarray] = {"rss": np.empty(len(slots))}
        if scenario.subbands > 1:
            self._data["subband_served"] = np.empty((len(slots), scenario.subbands, users), bool)
            self._data["band_share"] = np.empty((len(slots), users))
        if scenario.log.arrays:
            shape = scenario.subbands, scenario.base_station.antennas, users
            self._data["precoder"] = np.empty((len(slots), *shape), complex)
        if scenario.eavesdroppers is not None:
            self._data["secrecy_rate"] = np.empty((len(slots), users))

    def write(
        self, slot: int, metrics: Real, precoder: Complex, rss: float, secrecy: PerUser | None
    ) -> Real:
        """From the metrics of each sub-band. Returns those of the whole band."""
        self.row = row = slot - self._first
        self.latest = metrics[0] if len(metrics) == 1 else self._whole_band(metrics)
        self._metrics[row] = self.latest
        self._data["rss"][row] = rss
        if "precoder" in self._data:
            self._data["precoder"][row] = precoder
        if secrecy is not None:
            self._data["secrecy_rate"][row] = secrecy
        return self.latest

    def _whole_band(self, metrics: Real) -> Real:
        """Means, but for the SINR: that is the one which gives the rate on the user's share."""
        served = self._data["subband_served"][self.row] = metrics[:, POWER] != 0
        share = self._data["band_share"][self.row] = served.mean(axis=0)
        means: Real = metrics.mean(axis=0)
        means[SINR] = np.expm1(np.log(2) * means[RATE] * inverse_or_zero(share))
        return means

    def datasets(self) -> dict[str, np.ndarray]:
        data = self._data | {name: self._metrics[:, row] for row, name in enumerate(METRICS)}
        if not self._network:
            del data["interference"]
        return data | {"selected": data["power"] != 0}
