"""One scheme's downlink in all cells. A slot takes three steps: observe, precode and apply."""

from collections.abc import Generator
from operator import is_
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Indices, PerUser, Real, UserMask, inverse_or_zero
from simulator.engine.budget import link_budget
from simulator.engine.delivery import Carried, Delivery
from simulator.engine.scheduler import Scheduler
from simulator.errors import RunError
from simulator.link.expectation import expected_sinr
from simulator.link.harq import Grant
from simulator.link.joint_expectation import expected_joint_sinr
from simulator.link.reception import (
    RATE,
    Received,
    Receivers,
    receive,
    whole_band,
)
from simulator.link.secrecy import secrecy_rate
from simulator.precoding.beams import Beams
from simulator.radio.geometry.large_scale import Membership
from simulator.radio.geometry.link_table import SlotChannel
from simulator.radio.streams import Streams
from simulator.radio.training.belief import Belief
from simulator.scenario.settings import Scenario
from simulator.schemes.limits import first_fault
from simulator.schemes.registry import for_all_cells
from simulator.schemes.rounds import Round, Terms
from simulator.stopwatch import STOPWATCH

_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly over (0, 1), however many there are


class Air(NamedTuple):
    """The true channels of a slot, which no scheme sees."""

    users: SlotChannel
    eavesdroppers: Complex | None  # (F, C, M, E)


class SlotResult(NamedTuple):
    received: Received
    carried: Carried | None  # with queues
    own: dict[str, Real]  # the scheme's `log_attributes`


class _Standing(NamedTuple):
    """The users, until somebody moves."""

    cells: Membership
    reachable: UserMask  # those whose gain is not 0
    unit: PerUser  # 1/√(P · gain), for the residual sum of squares


def round_table(cells: int, subbands: int, aligned: bool) -> list[Indices]:
    """For each round, the sub-band that each cell fills. Unless they are aligned, cells start at
    different ones, or a light load would gather in the same few."""
    first = (np.arange(cells) * _GOLDEN % 1 * subbands).astype(np.int64) * (not aligned)
    return [(first + step) % subbands for step in range(subbands)]


class Downlink:
    def __init__(self, name: str, scenario: Scenario, drop: int) -> None:
        streams = Streams(scenario.seed, drop)  # its own, as a scheme may keep a generator
        table = scenario.schemes[name]
        budget = link_budget(scenario)
        self.name = name
        self.streams = scenario.streams(name)
        self.scheme = for_all_cells(table, scenario.subbands, scenario.cells)
        self.cpu_s = 0.0  # of its decisions, since `take_cpu_s`
        self.delivery = Delivery(scenario, streams) if scenario.has_queues else None
        self._scheduler = Scheduler(scenario, table, self.delivery)
        self._rounds = round_table(scenario.cells, scenario.subbands, self.scheme.joint)
        self._noise = budget.noise
        self._irc = scenario.users.receiver != "mrc"
        self._eavesdropper_noise = budget.eavesdropper_noise
        self._terms = Terms(
            name=name,
            power=budget.power,
            select=table.select,
            fair=table.fairness != "none",
            noise=np.tile(budget.noise.repeat(self.streams), (scenario.subbands, 1)),
            streams=streams,
            changing=frozenset({"index", *self._scheduler.changing, *["age"] * scenario.ages}),
            network=scenario.is_network,
        )
        nr = scenario.link.model == "nr"
        self._expects = nr or (self._scheduler.looks_ahead and scenario.subbands > 1)
        self._fits_estimate = nr or scenario.ages
        self._empty_grant = Grant.empty(scenario.subbands, self.streams, scenario.users.count)
        self._users: _Standing | None = None

    def slot(
        self, index: int, belief: Belief, air: Air, cache: dict[Any, Any]
    ) -> Generator[Round, Beams, SlotResult]:
        """Yields each round, and is sent its beams. `cache` starts empty with each estimate."""
        users = self._follow(belief)
        at_start = self._scheduler.demand(index, users.reachable)
        grant = self._empty_grant
        sent = []
        for number, subband in enumerate(self._rounds):
            demand = self._scheduler.demand_after(index, at_start, grant) if number else at_start
            needs = demand.repeated(self.streams)
            kept = cache.setdefault(number, {})
            now = Round(index, users.cells.occupied, subband, belief, needs, self._terms, kept)
            beams = yield now
            sent.append(beams)
            if self._expects:
                grant = grant.plus(beams, self._expected_sinr(beams, now))
        received = self._receive(sent, users, belief.directions, air, cache)
        carried = self.delivery.carry(index, received, grant) if self.delivery else None
        self._scheduler.learn(received, carried, users.cells)
        return SlotResult(received, carried, self.scheme.take_attributes())

    def transmit(self, index: int, belief: Belief, air: Air, cache: dict[Any, Any]) -> SlotResult:
        """A slot in which the scheme makes every decision."""
        steps = self.slot(index, belief, air, cache)
        now = next(steps)
        while True:
            beams = self.decide(now)
            try:
                now = steps.send(beams)
            except StopIteration as end:
                return end.value

    def decide(self, now: Round) -> Beams:
        """The scheme's beams. They are kept for the interval if nothing they depend on changes."""
        beams = now.cache.get("beams")
        if beams is None:
            start = STOPWATCH.seconds()
            beams = self.scheme.decide(now)
            self.cpu_s += STOPWATCH.seconds() - start
            if now.terms.changing.isdisjoint(self.scheme.depends_on(now)):
                now.cache["beams"] = beams
        if (fault := first_fault(beams, now, self.scheme.shares_data)) is not None:
            raise now.failure(fault.cell, RunError(fault.text))
        return beams

    def take_cpu_s(self) -> float:
        seconds = self.cpu_s
        self.cpu_s = 0.0
        return seconds

    def _follow(self, belief: Belief) -> _Standing:
        """The scheme is told of every handover."""
        before = self._users
        users = belief.by_antenna
        if before is not None and before.cells is users.cells:
            return before
        if before is None or not np.array_equal(before.cells.serving, users.cells.serving):
            self.scheme.follow(belief.cells, len(self._rounds))
        unit = inverse_or_zero(np.sqrt(users.gain * self._terms.power))
        self._users = _Standing(users.cells, users.gain > 0, unit)
        return self._users

    def _expected_sinr(self, beams: Beams, now: Round) -> Real:
        belief = now.belief
        if self.scheme.shares_data:
            users = self._receivers(self._follow(belief), belief.directions)
            return expected_joint_sinr(beams, belief, users, now.subband.item(0))
        fit = belief.fit if self._fits_estimate else belief.trust
        noise = self._terms.noise + now.demand.interference
        return expected_sinr(beams, belief, fit, noise, self._irc)

    def _receive(
        self, sent: list[Beams], users: _Standing, b: Complex, air: Air, cache: dict[Any, Any]
    ) -> Received:
        """The same beams on the same channel are not evaluated twice."""
        given = air, *sent
        if "received" in cache and all(map(is_, given, cache["given"])):
            return cache["received"]
        beams = Beams.joined(sent)
        by_subband, rss = receive(
            air.users, beams, self._receivers(users, b), self.scheme.shares_data
        )
        secrecy = None
        if air.eavesdroppers is not None:
            rate = by_subband[:, RATE]
            secrecy = secrecy_rate(rate, air.eavesdroppers, beams, self._eavesdropper_noise)
        cache["given"] = given
        cache["received"] = Received(beams, by_subband, whole_band(by_subband), rss, secrecy)
        return cache["received"]

    def _receivers(self, users: _Standing, b: Complex) -> Receivers:
        unit = np.ones(users.unit.size) if self.scheme.scaling == "absolute" else users.unit
        beta = float(self.scheme.beta)
        return Receivers(users.cells.serving, self._noise, self._irc, b, unit, beta)
