"""The charts of one log. Each is built when it is asked for."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from simulator.analysis.labels import LABELS, plane
from simulator.analysis.plots.charts import (
    BandMaps,
    CellMaps,
    Chart,
    Curve,
    Curves,
    UserMaps,
    metric_columns,
)
from simulator.analysis.plots.ground import Ground
from simulator.analysis.plots.palette import Look, looks
from simulator.analysis.statistics import network, series
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.delays import delay_tail
from simulator.analysis.statistics.metrics import Metrics
from simulator.analysis.statistics.selection import EVERYTHING, Groups, NoSlotsError
from simulator.analysis.statistics.summary import measure, with_intervals
from simulator.analysis.wording import unfinished_bits
from simulator.arrays import Real
from simulator.log.reader import LogReader

#: The methods of `LogCharts` that `plot` draws.
PICTURES = (
    *("rate_over_time", "selection", "leakage", "queues", "map"),
    *("rate_and_leakage", "user_rates", "fairness", "delay"),
    *("sinr", "cell_load", "cell_rates", "subbands"),
)
_NEUTRAL = Look("#44546a", "circle", ())
_SOURCES = {"noise": "#b8c2cc", "own cell": "#2ba0c2", "other cells": "#d1495b"}
_BAND_SLOTS, _BAND_VALUES = 60, 40_000


def log_charts(log: LogReader) -> Iterator[tuple[str, Chart]]:
    charts = LogCharts(log)
    for name in PICTURES:
        if chart := charts.named(name):
            yield name, chart


class LogCharts:
    """A method for each chart. It gives None where the log has nothing to show."""

    def __init__(self, log: LogReader) -> None:
        self._log, self._looks = log, looks(log.schemes)
        self._spans = series.Spans.of(log, 100)
        self._drop = self._spans.drop
        self._time_label = "time (s)" if log.drops == 1 else f"time in drop {self._drop} (s)"
        self._cell_label = "cell" if log.drops == 1 else f"cell, in drop {self._drop}"
        with log.open() as file:
            self._strongest_first = np.argsort(-file["gain"][self._drop, 0], kind="stable")
            self._queued = "queue_bits" in file["schemes"][log.schemes[0]]
        self.packet_traffic = bool(Flows.of(log, np.arange(log.users)).has_packets.any())

    def named(self, name: str) -> Chart | None:
        with suppress(NoSlotsError):  # statistics wait for the warm-up's end
            chart: Chart | None = getattr(self, name)()
            return chart
        return None

    @cached_property
    def groups(self) -> Groups:
        return Groups.of(EVERYTHING, self._log)

    @cached_property
    def metrics(self) -> dict[str, Metrics]:
        return measure(self._log, EVERYTHING, self.groups)

    def rate_over_time(self) -> UserMaps:
        return self._user_maps(self._title("mean_rate"), self._rates, self._spans)

    def selection(self) -> UserMaps:
        fine = series.Spans.of(self._log, 300)
        return self._user_maps("share of slots served", self._means("selected", fine), fine)

    def leakage(self) -> Curves:
        label, units = LABELS["leakage_per_user"], self._log.power_units
        curves = self._totals("leakage", lambda total: label.converted(total, units))
        return Curves(
            self._time_label,
            f"total leakage{', own cells' * self._log.is_network} ({label.unit_in(units)})",
            curves,
        )

    def queues(self) -> Curves | None:
        if not self._queued:
            return None
        curves = self._totals("queue_bits", lambda bits: bits * 1e-6)
        return Curves(self._time_label, "all queues (Mbit)", curves)

    def map(self) -> CellMaps | None:
        if "cell" not in self._log.scenario:
            return None
        widths = np.diff(self._spans.slots)
        rates = {name: np.average(v, axis=0, weights=widths) for name, v in self._rates.items()}
        paths = series.user_paths(self._log, self._drop)
        return CellMaps(Ground.of(self._log), *paths, rates)

    def rate_and_leakage(self) -> Curves:
        axes, points = plane(list(self._rows.values())), []
        for name, row in self._rows.items():
            x, y = (metric_columns(*axis, [row], self._log.power_units) for axis in axes.items())
            points.append(Curve(name, self._looks[name], x | y))
        return Curves(self._title(axes["x"]), self._title(axes["y"]), points, "scatter")

    def user_rates(self) -> Curves:
        shares = {name: series.distribution(m.drop_rates) for name, m in self.metrics.items()}
        kind = "Shannon rate" if self._queued else "rate"
        labels = f"a user's mean {kind} (bit/s/Hz)", "share of users at or below"
        return Curves(*labels, self._curves(shares), "step", y_range=(0, 1.03))

    def fairness(self) -> Curves | None:
        if self.packet_traffic:  # a user who needs little is seldom served, and has no complaint
            return None
        indices = {name: series.fairness_by_window(self._log, name) for name in self._log.schemes}
        if not any(windows.size for windows, _ in indices.values()):
            return None
        labels = "averaging window (s)", self._title("jain")
        return Curves(*labels, self._curves(indices), "points", "x", (0, 1.05))

    def delay(self) -> Curves | None:
        tails = {name: delay_tail(self._log, name) for name in self._log.schemes if self._queued}
        if not any(delay.size for delay, _ in tails.values()):
            return None
        curves = self._curves({name: (1000 * s, share) for name, (s, share) in tails.items()})
        curves = [
            replace(c, label=f"{c.label} ({unfinished_bits([self._rows[c.label]])})")
            for c in curves
        ]
        return Curves("delay of delivered packets (ms)", "share at or above", curves, "tail", "y")

    def estimation(self) -> Curves | None:
        gain, nmse = series.estimation_error(self._log, self._drop)
        users = np.flatnonzero((gain > 0) & (nmse > 0))
        if not users.size:
            return None
        x, y = 10 * np.log10([gain[users], nmse[users]])
        look, notes = _NEUTRAL, [f"user {k}" for k in users]
        points = Curve("", look, {"x": x, "y": y}, notes)
        return Curves("mean large-scale gain (dB)", "NMSE (dB)", [points], "scatter")

    def sinr(self) -> Curves | None:
        if not self._log.is_network:
            return None
        shares = {name: network.sinr_distribution(self._log, name) for name in self._log.schemes}
        if not any(levels.size for levels, _ in shares.values()):
            return None
        labels = "SINR of a served user (dB)", "share of users and slots at or below"
        return Curves(*labels, self._curves(shares), "step", y_range=(0, 1.03))

    def cell_load(self) -> Curves | None:
        if not self._loads:
            return None
        attached = next(iter(self._loads.values())).attached
        columns = {"x": np.arange(attached.size), "y": attached}
        curves = [
            *self._by_cell("served"),
            Curve("(users attached)", _NEUTRAL._replace(marker="x"), columns),
        ]
        top = 1.08 * attached.max()
        return Curves(
            self._cell_label, "users that the cell serves at once", curves, "scatter", "", (0, top)
        )

    def cell_rates(self) -> Curves | None:
        if not self._loads:
            return None
        top = 1.08 * max(each.sum_rate.max() for each in self._loads.values()) or 1
        labels = self._cell_label, "the cell's sum rate (bit/s/Hz)"
        return Curves(*labels, self._by_cell("sum_rate"), "scatter", "", (0, top))

    def disturbance(self, scheme: str) -> Curves:
        """Each served user's shares, from the user whom other cells disturb least."""
        powers = network.disturbances(self._log, scheme, self._drop)
        shares = 100 * powers / powers.sum(axis=0)
        users = np.argsort(shares[2])[: np.isfinite(shares[2]).sum()]
        x, notes = np.arange(users.size) + 1, [f"user {k}" for k in users]
        curves = [
            Curve(
                f"{name} (mean {y.mean():.0f}%)",
                Look(colour, "square", ()),
                {"x": x, "y": y},
                notes,
            )
            for (name, colour), y in zip(_SOURCES.items(), shares[:, users], strict=True)
            if users.size
        ]
        labels = "served users, by the other cells' share", "share of the disturbance (%)"
        return Curves(*labels, curves, "stack", y_range=(0, 100))

    def subbands(self) -> BandMaps | None:
        """The first slots after the warm-up. In a network, of the cell with the most users."""
        log, drop = self._log, self._drop
        if log.subbands == 1:
            return None
        beams = max(table["select"] for table in log.scenario["schemes"].values())
        count = min(max(_BAND_VALUES // (log.subbands * beams), 4), _BAND_SLOTS)
        stop = min(log.warmup_intervals * log.slots_per_interval + count, int(log.slots_done[drop]))
        slots, label = slice(max(stop - count, 0), stop), f"downlink slot of drop {drop}"
        own = np.ones((stop - slots.start, log.users), bool)
        if log.is_network:
            interval = np.arange(slots.start, stop) // log.slots_per_interval
            with log.open() as file:
                serving = file["serving_cell"][drop, interval[0] : interval[-1] + 1]
            cell = np.bincount(serving[0]).argmax()
            own, label = serving[interval - interval[0]] == cell, f"{label}, in cell {cell}"
        users = self._strongest_first[own[:, self._strongest_first].any(axis=0)]
        place = np.full(log.users + 1, np.nan)  # the last is for nobody
        place[users] = np.arange(users.size)
        served = {
            name: np.sort(place[series.beams_by_subband(log, name, drop, slots, own)])
            for name in log.schemes
        }
        return BandMaps(label, slots.start, users, served)

    @cached_property
    def _loads(self) -> dict[str, network.Loads]:
        log, drop = self._log, self._drop
        if not log.is_network or log.intervals_done[drop] <= log.warmup_intervals:
            return {}
        return {name: network.loads(log, name, drop) for name in log.schemes}

    def _by_cell(self, field: str) -> list[Curve]:
        cells: np.ndarray = np.arange(self._log.cells)
        return self._curves({name: (cells, getattr(v, field)) for name, v in self._loads.items()})

    @cached_property
    def _rates(self) -> dict[str, Real]:
        return self._means("rate", self._spans)

    @cached_property
    def _rows(self) -> dict[str, dict[str, Any]]:
        return {name: with_intervals(each.estimates) for name, each in self.metrics.items()}

    def _title(self, key: str) -> str:
        return LABELS[key].title(self._log.power_units, self._log.cells)

    def _means(self, dataset: str, spans: series.Spans) -> dict[str, Real]:
        return {name: series.means(self._log, name, dataset, spans) for name in self._log.schemes}

    def _user_maps(self, label: str, values: dict[str, Real], spans: series.Spans) -> UserMaps:
        ranked = {name: each[:, self._strongest_first] for name, each in values.items()}
        return UserMaps(label, self._time_label, spans.edges_s, self._strongest_first, ranked)

    def _curves(self, pairs: dict[str, tuple[Real, Real]]) -> list[Curve]:
        return [Curve(name, self._looks[name], {"x": x, "y": y}) for name, (x, y) in pairs.items()]

    def _totals(self, dataset: str, in_unit: Callable[[Real], Real]) -> list[Curve]:
        time, means = self._spans.centres_s, self._means(dataset, self._spans)
        return self._curves({name: (time, in_unit(v.sum(axis=1))) for name, v in means.items()})
