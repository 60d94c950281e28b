"""Uplink pilots: who sends which, how strongly, and what a mast receives."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from simulator.arrays import Complex, Indices, PerUser
from simulator.radio.streams import Streams


@dataclass(frozen=True)
class Uplink:
    """The rules of the pilot phase. Powers are per symbol, and linear.

    A terminal with N antennas sends N pilots, each with 1/N of its power. Those count as one here.
    So `length` is τ/N, and each antenna's pilot has the energy `length` times the power.
    """

    length: int
    power: float
    noise: float
    target_snr: float | None = None
    compensation: float = 1.0
    #: Each cell's group. Groups have equal, separate shares of the pilots. None: nobody shares one.
    groups: tuple[int, ...] | None = (0,)

    def controlled_power(self, gain: PerUser) -> PerUser:
        """Fractional power control: p_k = p · min(1, target / snr_k)^α, for the SNR at full p."""
        if self.target_snr is None:
            return np.full(gain.size, self.power)
        snr = np.maximum(self.length * self.power * gain / self.noise, self.target_snr)
        return self.power * (self.target_snr / snr) ** self.compensation

    def assign(self, serving: Indices) -> Indices:
        """Cell by cell, a group's terminals take its pilots in turn: in one cell, k mod τ."""
        if self.groups is None:
            return np.arange(serving.size)
        pilot, share = np.empty_like(serving), self.length // (max(self.groups) + 1)
        by_cell = np.argsort(serving, kind="stable")
        for group in set(self.groups):
            users = by_cell[np.take(self.groups, serving[by_cell]) == group]
            pilot[users] = group * share + np.arange(users.size) % share
        return pilot

    def after_handover(self, pilot: Indices, before: Indices, serving: Indices) -> Indices:
        """In the cells that change, a newcomer takes the pilot that its cell uses least, and so
        does a terminal that had to share or borrow one.

        Where the pilots suffice for evenly spread terminals, a cell that has run out borrows
        another group's pilot, the one that the fewest terminals send.
        """
        assert self.groups is not None
        share = self.length // (max(self.groups) + 1)
        may_borrow = share * len(self.groups) >= serving.size
        owner = np.arange(self.length) // share
        group = np.take(self.groups, serving)
        moved = before != serving
        changed = np.isin(serving, [*before[moved], *serving[moved]])
        settled = ~changed
        staying = np.flatnonzero(changed & ~moved & (owner[pilot] == group))
        first = np.unique(serving[staying] * self.length + pilot[staying], return_index=True)[1]
        settled[staying[first]] = True
        pilot = pilot.copy()
        for user in np.flatnonzero(~settled):
            foreign = owner != group[user]
            in_cell = np.bincount(
                pilot[settled & (serving == serving[user])], minlength=self.length
            )
            # A group's cells lie apart, so they reuse its pilots at little cost.
            unplanned = settled & ((group != group[user]) | foreign[pilot])
            elsewhere = np.bincount(pilot[unplanned], minlength=self.length)
            pilot[user] = np.lexsort([foreign, elsewhere, in_cell, foreign & (not may_borrow)])[0]
            settled[user] = True
        return pilot


class PilotPhase:
    """Terminal k sends its pilot with the energy E_k = τ p_k, into noise of variance σ²."""

    def __init__(
        self, pilot: Indices, energy: PerUser, noise: float, unlinked: PerUser | float = 0.0
    ) -> None:
        """`unlinked` is what terminals without a link add to each one's pilot, as white noise."""
        self.energy = energy
        self.amplitude = np.sqrt(energy)
        self.thermal_noise = noise
        #: On each terminal's pilot.
        self.noise: PerUser = np.full(pilot.size, noise) + unlinked
        sent = np.bincount(pilot) > 0
        #: Numbered among those that anyone sends.
        self.pilot: Indices = (sent.cumsum() - 1)[pilot]
        self.count = int(sent.sum())
        self.shared = self.count < pilot.size
        self.noise_by_pilot = np.empty(self.count)
        self.noise_by_pilot[self.pilot] = self.noise
        self._deviation = np.sqrt(self.noise_by_pilot)

    def heard_by(self, users: Indices, unlinked_gain: PerUser) -> "PilotPhase":
        """At a mast that has links to only these terminals."""
        white = self.on_pilot(self.energy * unlinked_gain)[users]
        return PilotPhase(self.pilot[users], self.energy[users], self.thermal_noise, white)

    def receive(self, H: Complex, streams: Streams, interval: int) -> Complex:
        """Correlating with each pilot gives y = Σ_{j on it} √E_j h_j + n, (sub-band, M, τ)."""
        shape = (*H.shape[:2], self.count)
        received = streams.gaussian("pilot noise", interval, shape, self._deviation)
        for subband in range(len(H)):
            _adder()(H[subband], self.amplitude, self.pilot, received[subband])
        return received

    def by_pilot(self, values: np.ndarray, axis: int = -1) -> np.ndarray:
        """The sum over each pilot's terminals."""
        if values.ndim == 1 and values.dtype == float:
            return np.bincount(self.pilot, values)
        order, starts = self._senders
        return np.add.reduceat(values.take(order, axis), starts, axis)

    def on_pilot(self, values: np.ndarray) -> np.ndarray:
        """For each terminal, the sum over all on its pilot, along the last axis."""
        return self.by_pilot(values).take(self.pilot, -1) if self.shared else values

    def from_others(self, values: np.ndarray) -> np.ndarray:
        """The same without the terminal itself."""
        return self.on_pilot(values) - values

    @cached_property
    def _senders(self) -> tuple[Indices, Indices]:
        order = np.argsort(self.pilot, kind="stable")
        return order, np.searchsorted(self.pilot[order], np.arange(self.count))


@cache
def _adder() -> Callable[[Complex, PerUser, Indices, Complex], None]:
    """Loaded late, so that checking a scenario needs no compiler."""
    from simulator.jit import compiled

    return compiled(_add_senders)


def _add_senders(H: Complex, amplitude: PerUser, pilot: Indices, received: Complex) -> None:
    for m in range(H.shape[0]):
        for k in range(H.shape[1]):
            h = H[m, k]
            received[m, np.uint64(pilot[k])] += complex(
                amplitude[k] * h.real, amplitude[k] * h.imag
            )
