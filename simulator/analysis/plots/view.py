"""The chosen part of a log, and the statistics that its charts and its page share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from simulator.analysis.plots.palette import looks
from simulator.analysis.statistics import network, series
from simulator.analysis.statistics.account import Account, account
from simulator.analysis.statistics.backlog import Flows
from simulator.analysis.statistics.metrics import DEFAULT_TARGETS, Metrics, Targets
from simulator.analysis.statistics.selection import EVERYTHING, Groups, NoSlotsError, Scope
from simulator.analysis.statistics.summary import measure, unranked, with_intervals
from simulator.analysis.statistics.users import Places, worst_place
from simulator.analysis.statistics.windows import Window, in_slots
from simulator.arrays import Indices, Real
from simulator.log.reader import LogReader

Found = TypeVar("Found")


class View:
    """Statistics are of `groups`. Time series are of `shown`: one drop, with its warm-up.

    What needs a slot beyond the warm-up raises NoSlotsError until there is one.
    """

    def __init__(
        self,
        log: LogReader,
        selection: Scope = EVERYTHING,
        targets: Targets = DEFAULT_TARGETS,
        window: Window | None = None,
    ) -> None:
        window_slots = None if window is None else in_slots(log, window)
        self.log, self.selection, self.targets = log, selection, targets
        self.users, self.looks = selection.users_of(log), looks(log.schemes)
        self.labels = {name: log.labels[name] for name in selection.schemes_of(log)}
        self.shown = series.shown_part(log, selection)
        self.drop = int(self.shown.drops[0])
        self.packet_traffic = bool(Flows.of(log, self.users).has_packets.any())
        self.unranked = unranked([(log, name) for name in self.labels], self.packet_traffic)
        with log.open() as file:
            self.queued = "queue_bits" in file["schemes"][log.schemes[0]]
        self.rate_name = "Shannon rate" if self.queued else "rate"
        self.window_slots = window_slots  # as asked for
        if window_slots is None:
            most = min(map(log.users_at_once, self.labels))
            window_slots = series.readable_window(log, self.shown, most * log.cells / log.users)
        self.spans = series.Spans.of_width(log, window_slots, self.shown)
        self._means: dict[str, dict[str, Real]] = {}

    @cached_property
    def fine_spans(self) -> series.Spans:
        """For sums over users, which need less smoothing."""
        return self.spans if self.window_slots else series.Spans.of(self.log, 100, self.shown)

    @cached_property
    def groups(self) -> Groups:
        return Groups.of(self.selection, self.log)

    @cached_property
    def counted_drop(self) -> Groups:
        """What counts of the shown drop."""
        return Groups.of(replace(self.selection, drop=self.drop), self.log)

    @cached_property
    def metrics(self) -> dict[str, Metrics]:
        return measure(self.log, self.selection, self.groups, self.targets)

    @cached_property
    def drop_metrics(self) -> dict[str, Metrics]:
        if not self.groups.across_drops:
            return self.metrics
        return measure(self.log, self.selection, self.counted_drop, self.targets)

    @cached_property
    def rows(self) -> dict[str, dict[str, Any]]:
        return {name: with_intervals(m.estimates) | m.details for name, m in self.metrics.items()}

    @cached_property
    def places(self) -> Places:
        return Places.of(self.log, self.counted_drop)

    @cached_property
    def loads(self) -> dict[str, network.Loads]:
        names = self.labels if self.log.is_network else ()
        dataset = "delivered_bits" if self.packet_traffic else "rate"
        return {name: network.loads(self.log, name, self.counted_drop, dataset) for name in names}

    @cached_property
    def accounts(self) -> dict[str, Account]:
        return {name: account(self.log, name, self.counted_drop) for name in self.labels}

    @cached_property
    def ranked(self) -> Indices:
        """The users by their mean rate in the shown drop under the first scheme, highest first."""
        first = next(iter(self.labels))
        try:
            rates = self.drop_metrics[first].every_rate
        except NoSlotsError:
            rates = self.spans.weights @ self.means("rate")[first]
        return self.users[np.argsort(-rates[self.users], kind="stable")]

    @property
    def user(self) -> int:
        """The one that a chart of one user shows: the first named, or else the worst."""
        if self.selection.users is not None:
            return int(self.users[0])
        try:
            lists = self.drop_metrics[next(iter(self.labels))].details
        except NoSlotsError:
            return int(self.ranked[-1])
        on_time = lists.get("user_on_time_share", ())
        perceived = lists.get("user_perceived_mean_bps", ())
        return worst_place(lists["user_rate"], on_time, perceived)

    def leaks(self, scheme: str) -> bool:
        with suppress(NoSlotsError):
            return self.rows[scheme]["relative_leakage_db"] is not None
        return bool(self.means("leakage")[scheme].any())

    def means(self, dataset: str) -> dict[str, Real]:
        """By scheme: (span, user), of all of the log's users."""
        if dataset not in self._means:
            found = {
                name: series.means(self.log, name, dataset, self.spans) for name in self.labels
            }
            self._means[dataset] = found
        return self._means[dataset]

    def of_each(
        self, statistic: Callable[[LogReader, str, Groups, Indices], Found]
    ) -> dict[str, Found]:
        return {name: statistic(self.log, name, self.groups, self.users) for name in self.labels}
