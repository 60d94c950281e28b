"""One scheme's downlink in all cells. A slot takes three steps: observe, precode and apply."""

from typing import Any

import numpy as np

from simulator.arrays import PerUser, inverse_or_zero
from simulator.engine import limits
from simulator.engine.budget import link_budget, per_user
from simulator.engine.delivery import Delivery
from simulator.engine.rows import Rows
from simulator.engine.station import Station
from simulator.errors import RunError
from simulator.extensions.plugins import describe_failure
from simulator.link.expectation import expected_sinr
from simulator.link.harq import Grant
from simulator.link.reception import INTERFERENCE, METRICS, RATE, SINR, receive
from simulator.link.reports import Reports
from simulator.link.secrecy import secrecy_rate
from simulator.radio.geometry.large_scale import LargeScale
from simulator.radio.streams import Streams
from simulator.radio.terminals import Interval
from simulator.radio.training.forecast import Fit
from simulator.scenario.settings import Scenario
from simulator.scenario.tables.network import Network
from simulator.schemes.fairness import Failures, RateAverage, fairness_weight
from simulator.schemes.registry import make_scheme
from simulator.schemes.slot import Slot


class Downlink:
    """After `begin_slot`, each `observe` shows one station's decision, and `submit` takes its
    precoder. Once all are in, `apply` sends them through the true channel."""

    def __init__(self, name: str, scenario: Scenario, streams: Streams) -> None:
        self.name, self._scenario, self._streams = name, scenario, streams
        self._table = table = scenario.schemes[name]
        self._budget, users = link_budget(scenario), scenario.users.count
        self._weights = per_user(scenario.users.weights, users)
        self._fair = table.fairness != "none"
        self._average = RateAverage(users, table.fairness_window_slots)
        self._failures = Failures(users) if self._fair and scenario.link.model == "nr" else None
        self._fits = scenario.ages or scenario.link.model == "nr"
        self.delivery = Delivery(scenario, streams) if scenario.has_queues else None
        self._reports = None
        if scenario.is_network:
            network = scenario.network or Network()
            timing = network.report_delay_slots, network.report_window_slots
            self._reports = Reports((scenario.subbands, users), *timing)
        self._stations: list[Station] = []  # in the order of their decisions
        self._followed: LargeScale | None = None
        self._users: Interval | None = None
        self._extras: tuple[float, PerUser | None] = 0.0, None  # the RSS, and the secrecy rates

    def open_chunk(self, intervals: range) -> None:
        scenario, slots = self._scenario, self._scenario.frame.downlink_slots
        subbands, users = scenario.subbands, scenario.users.count
        self.rows = Rows(scenario, range(intervals.start * slots, intervals.stop * slots))
        self._precoder = np.zeros((subbands, scenario.base_station.antennas, users), complex)
        self._metrics = np.empty((subbands, len(METRICS), users))
        self._bands = list(self._metrics)
        self._power = np.zeros((subbands, users))
        self._sent = list(zip(self._precoder, self._power, strict=True))
        if self.delivery is not None:
            self.delivery.open_chunk(len(intervals) * slots)

    def close_chunk(self) -> dict[str, np.ndarray]:
        """The chunk's datasets, by their name in the scheme's group."""
        data = self.rows.datasets() | (self.delivery.close_chunk() if self.delivery else {})
        for station in self._stations:
            station.forget()
        del self.rows, self._precoder, self._power, self._sent, self._metrics, self._bands
        self._users = None
        del self._listeners, self._changing, self._agreement
        return data

    def end_interval(self) -> None:
        """Let go of its channels, so that two intervals are never in memory at once."""
        for station in self._stations:
            station.end_interval()
        self._users = None

    def begin_interval(self, users: Interval, listeners: Interval | None) -> None:
        self._users, self._listeners = users, listeners
        if users.large_scale is not self._followed:
            self._follow(users.large_scale)
        table, queued = listeners and self._scenario.eavesdroppers, self.delivery is not None
        known = listeners.knowledge if listeners and table and table.known else None
        for station in self._stations:
            cell, subband = station.cell, station.subband
            theirs = known[cell][subband] if known else None
            station.begin_interval(users.knowledge[cell][subband], theirs, queued)
        self._first_slot, self._still = True, len(users.downlink) == 1

    def begin_slot(self, index: int) -> None:
        """Gather what has changed since the last slot: queues, past rates and reports."""
        self._index, self._turn = index, 0
        self._changed = self._first_slot or not self._still
        self._agreement: dict[Station, Any] = {}
        self._granted = 0  # how many stations' decisions `_grant` holds
        self._demand = self.delivery.demand(index) if self.delivery else None
        self._show(self._average.value, self._demand[0] if self._demand else None)

    def _show(self, average: PerUser, bits: PerUser | None) -> None:
        """Set what the next stations see of the users' past rates and waiting bits."""
        self._changing: dict[str, Any] = {"index": self._index, "average_rate": average}
        self._eligible, changing, waiting = self._reachable, self._changing, None
        if self._reports is not None:
            changing["interference"] = self._reports.average
        if bits is not None and self._demand and self.delivery:
            changing["queue_bits"], changing["delay_s"] = bits, self._demand[1]
            changing["eligible"] = self._eligible = self._reachable & (bits > 0)
            waiting = bits, self._demand[1], self.delivery.deadline_s
        if self._fair:
            weight = fairness_weight(self._table.fairness, average, waiting)
            if self._failures is not None:
                weight = weight * self._failures.discount
            changing["weights"] = self._weights * weight

    def _next_round(self) -> None:
        """Fairness and queues count what each user is expected to get from its sub-bands so far."""
        if self._fair or self.delivery:
            grant, bits = self._expected(), None
            rate = np.log1p(grant.predicted).mean(axis=0) / np.log(2)
            if self._demand and self.delivery:
                bits = self.delivery.still_wanted(self._demand[0], rate, grant)
            self._show(self._average.with_part(rate), bits)

    def transmit(self) -> None:
        """The rest of the slot, with the scheme making every decision."""
        for station in self._stations[self._turn :]:
            self.submit(self.precode(station.observe(self._changing)))
        self.apply()

    @property
    def decided(self) -> bool:
        return self._turn == len(self._stations)

    def observe(self) -> Slot:
        return self._stations[self._turn].observe(self._changing)

    def precode(self, slot: Slot) -> Any:
        station = self._stations[self._turn]
        try:
            return self._agreed(station) if station.scheme._joint else station.precode(slot)
        except Exception as error:
            raise self._failure(error) from error

    def submit(self, V: Any) -> None:
        """A precoder that is refused changes nothing, so the step can be tried again."""
        station = self._stations[self._turn]
        if V is None or V is not station.placed or self.delivery is not None:
            users, select, most = station.users, station.select, self._budget.power
            precoder, power = self._sent[station.subband]
            try:
                checked = limits.as_precoder(V, (len(precoder), users.size))
                if not limits.place(checked, users, self._eligible, most, select, precoder, power):
                    raise limits.fault(checked, self._eligible[users], most, select)
            except RunError as error:
                raise self._failure(error) from None
            station.placed, self._changed = V if V is station.held else None, True
        self._turn += 1
        if self._turn % self._cells == 0 and self._turn < len(self._stations):
            self._next_round()

    def apply(self) -> None:
        """Evaluate the slot on the true channel, move its bits, and log it."""
        if self._changed:
            self._receive()
        rss, secrecy = self._extras
        got = self.rows.write(self._index, self._metrics, self._precoder, rss, secrecy)[RATE]
        if self.delivery is not None:
            sinr = self._metrics[:, SINR]
            got, wasted = self.delivery.carry(self._index, self.rows.row, got, sinr, self._expected)
            if self._failures is not None:
                share = self._grant.served.mean(axis=0)
                self._failures.update(share * (wasted > 0), got > 0, self._fair_share)
            got = got + wasted
        self._average.update(got)
        if self._reports is not None:
            self._reports.measure(self._metrics[:, INTERFERENCE])
        self._first_slot = False

    def _agreed(self, station: Station) -> Any:
        """The first station to ask makes the decisions of all cells in its sub-band."""
        if station not in self._agreement:
            peers = [each for each in self._stations if each.subband == station.subband]
            parts = [(each.scheme, each.observe(self._changing)) for each in peers]
            self._agreement = dict(zip(peers, station.scheme._precode_jointly(parts), strict=True))
        return self._agreement[station]

    def _receive(self) -> None:
        assert self._users is not None
        H, serving = self._users.at_slot(self._index), self._users.large_scale.serving
        budget, scheme, rss, secrecy = self._budget, self._stations[0].scheme, 0.0, None
        unit = np.ones(serving.size) if scheme.scaling == "absolute" else self._unit
        for f, (V, power) in enumerate(self._sent):
            out = self._bands[f]
            rss += receive(H[f], V, power, serving, budget.noise, unit, float(scheme.beta), out)
        if self._listeners is not None:
            each = self._metrics[:, RATE], self._listeners.at_slot(self._index), self._precoder
            bands = zip(*each, strict=True)
            secrecy = np.mean(
                [secrecy_rate(*b, serving, budget.eavesdropper_noise) for b in bands], 0
            )
        self._extras = rss / len(H), secrecy

    def _expected(self) -> Grant:
        """The decisions so far, with the SINR that the stations expect from what they know."""
        if not self._granted:
            self._grant = Grant(np.zeros(self._power.shape, bool), np.zeros(self._power.shape))
            reported = self._reports.average if self._reports else self._grant.predicted
            self._background = self._budget.noise + reported
        for station in self._stations[self._granted : self._turn]:
            known, f = station.knowledge, station.subband
            assert known is not None
            V, power = self._sent[f]
            fit = known.fit(self._index) if self._fits else Fit.exact(known.error_variance)
            served = np.flatnonzero(power[station.users])
            if not served.size:
                continue
            users = station.users[served]
            beams = V.take(users, axis=1)
            self._grant.served[f, users] = True
            self._grant.predicted[f, users] = expected_sinr(
                known.estimate.take(served, axis=1),
                beams,
                fit.of(served),
                known.training.scattered_power(users, beams),
                self._background[f, users],
            )
        self._granted = self._turn
        return self._grant

    def _follow(self, now: LargeScale) -> None:
        """A scheme may keep a value for each of its users, so a cell whose users have changed gets
        a new instance. Queues, HARQ, past rates and reports belong to the users, and stay."""
        if self._followed is None or not now.same_cells(self._followed):
            old = {(s.cell, s.subband, s.users.tobytes()): s for s in self._stations}
            subbands = self._scenario.subbands
            stations = [
                old.get((cell, subband, users.tobytes())) or self._station(cell, subband, users)
                for subband in range(subbands)
                for cell, users in enumerate(now.members)
                if users.size
            ]
            self._stations = sorted(stations, key=lambda s: (s.round(subbands), s.cell))
            self._cells = len(stations) // subbands  # that have users
        self._followed, self._reachable = now, now.serving_gain > 0
        self._fair_share = 1 / np.bincount(now.serving)[now.serving]
        self._unit = inverse_or_zero(np.sqrt(now.serving_gain * self._budget.power))

    def _station(self, cell: int, subband: int, users: np.ndarray) -> Station:
        nothing = np.zeros(self._weights.size)
        steady = {"noise": self._budget.noise}
        if self._reports is None:
            steady["interference"] = nothing
        if not self._fair:
            steady["weights"] = self._weights
        if self.delivery is None:
            steady |= {"queue_bits": nothing + np.inf, "delay_s": nothing}
        return Station(
            make_scheme(self._table),
            users,
            steady,
            cell=cell,
            subband=subband,
            power=self._budget.power,
            select=self._table.select,
            fair=self._fair,
            _streams=self._streams,
        )

    def _failure(self, error: Exception) -> RunError:
        station = self._stations[self._turn]
        where = f"slot {self._index}" + f", cell {station.cell}" * self._scenario.is_network
        where += f", sub-band {station.subband}" * (self._scenario.subbands > 1)
        return RunError(f"scheme {self.name}, {where}: {describe_failure(error)}")
