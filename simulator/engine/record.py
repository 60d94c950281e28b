"""What a chunk of intervals adds to the log."""

from collections import defaultdict

import numpy as np

from simulator.engine.clock import Clock
from simulator.engine.downlink import SlotResult
from simulator.link.harq import OUTCOME
from simulator.link.queues import ACCOUNT
from simulator.link.reception import FIRST_STREAM, METRICS, POWER, Received
from simulator.precoding.beams import Beams
from simulator.radio.interval import Interval
from simulator.scenario.settings import Scenario

Datasets = dict[str, np.ndarray]


class RadioRecord:
    """The datasets that all schemes share."""

    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.is_network
        self._ages = scenario.ages
        self._arrays = scenario.log.arrays
        self._slots = scenario.frame_table.downlink_slots
        self._rows: dict[str, list[np.ndarray]] = defaultdict(list)

    def add(self, index: int, users: Interval, eavesdroppers: Interval | None) -> None:
        rows = self._rows
        now = users.large_scale
        rows["gain"].append(now.serving_gain)
        if now.place is not None:
            rows["position_x"].append(now.place.real)
            rows["position_y"].append(now.place.imag)
            rows["line_of_sight"].append(now.serving_sight)
        if self._network:
            rows["serving_cell"].append(now.serving)
            if index == 0:
                rows["link_gain"] = list(now.gain)
        rows["estimation_nmse"].append(users.estimation_nmse())
        if self._ages:
            self._add_slots("slot_nmse", users.slot_nmse())
        if self._arrays:
            self._add_slots("channel", users.downlink)
            rows["estimate"].append(users.estimate())
            if not users.links.complete:
                rows["unlinked_gain"].append(users.links.unlinked(now.gain))
            if eavesdroppers is not None:
                self._add_slots("eavesdropper_channel", eavesdroppers.downlink)

    def datasets(self) -> Datasets:
        return {name: np.array(rows) for name, rows in self._rows.items()}

    def _add_slots(self, name: str, values: np.ndarray) -> None:
        """From values for each slot of an interval, or for all of them."""
        self._rows[name].extend(list(values) * (self._slots // len(values)))


class SchemeRecord:
    """The datasets of one scheme, by their names in its group."""

    def __init__(self, scenario: Scenario, drop: int, slots: int, shares_data: bool) -> None:
        self._shares_data = shares_data
        self._cells = scenario.cells
        self._drop = drop
        self._metrics = np.empty((slots, len(METRICS), scenario.users.count))
        self._network = scenario.is_network
        self._arrays = scenario.log.arrays
        self._antennas = scenario.user_antennas
        self._tick_s = Clock(scenario.frame_table).tick_s
        self._rows: dict[str, list[np.ndarray | float]] = defaultdict(list)

    def add(self, result: SlotResult) -> None:
        received, carried, own = result
        rows = self._rows
        subbands = len(received.by_subband)
        self._metrics[len(rows["rss"])] = received.metrics
        rows["rss"].append(received.rss)
        for name, values in own.items():
            rows[f"own/{name}"].append(values)
        if subbands > 1:
            rows["subband_served"].append(received.by_subband[:, POWER] != 0)
        if self._shares_data:
            sends = _sends(received, self._cells)
            served = np.count_nonzero(sends.any(axis=1), axis=0)
            rows["masts"].append(sends.sum(axis=(0, 1)) / np.maximum(served, 1))
            rows["busy"].append(int(sends.any(axis=2).sum()))
            if self._network:
                rows["mast_served"].append(np.asarray(sends.any(axis=0)))
        if self._arrays and self._shares_data:
            beams = (received.beams.of_cell(cell) for cell in range(self._cells))
            rows["precoder"].append(np.stack([self._precoder(received, own) for own in beams], 1))
        elif self._arrays:
            rows["precoder"].append(self._precoder(received, received.beams))
        if received.secrecy_rate is not None:
            rows["secrecy_rate"].append(received.secrecy_rate)
        if carried is not None:
            rows["account"].append(carried.account)
            rows["packets"].append(carried.packets)
            if carried.outcome is not None:
                rows["outcome"].append(carried.outcome)

    def datasets(self) -> Datasets:
        data = {name: np.array(rows) for name, rows in self._rows.items() if name != "packets"}
        data["metrics"] = self._metrics
        for table, names in (("metrics", METRICS), ("account", ACCOUNT), ("outcome", OUTCOME)):
            if table in data:
                data |= dict(zip(names, data.pop(table).swapaxes(0, 1), strict=True))
        data["selected"] = data["power"] != 0
        if not self._network:
            del data["interference"], data["residual_interference"]
        if self._antennas == 1:
            del data["streams"], data["residual_own_interference"]
            data.pop("residual_interference", None)
        if "subband_served" in data:
            data["band_share"] = data["subband_served"].mean(axis=1)
        if "packets" in self._rows:
            user, arrival, delay = np.concatenate(self._rows["packets"]).T
            data["packets/drop"] = np.full(user.size, self._drop)
            data["packets/user"] = user
            data["packets/arrival"] = arrival * self._tick_s
            data["packets/delay"] = delay * self._tick_s
        return data

    def _precoder(self, received: Received, beams: Beams) -> np.ndarray:
        """With several antennas, it has room for a stream from each."""
        subbands, rows, users = received.by_subband.shape
        streams = rows - FIRST_STREAM
        V = beams.precoder(subbands, users * streams)
        if self._antennas == 1:
            return V
        by_stream = np.zeros((*V.shape[:-1], users, self._antennas), complex)
        by_stream[..., :streams] = V.reshape(*V.shape[:-1], users, streams)
        return by_stream


def _sends(received: Received, cells: int) -> np.ndarray:
    """By sub-band, mast and user: whether the mast sends any of the user's streams."""
    subbands, rows, users = received.by_subband.shape
    beams = received.beams
    sends = np.zeros((subbands, cells, users), bool)
    sends[beams.subband, beams.cell, beams.stream // (rows - FIRST_STREAM)] = True
    return sends
