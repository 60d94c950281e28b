"""Clarke's fading process, at any instants and in constant memory.

The Doppler spectrum is cut into narrow bands. Each band is a tone whose complex amplitude glides
from one independent Gaussian knot to the next, at a pace that fills the band's width:

    w(x) = Σ_n √p_n e^{j2π ν_n x} (cos(πu/2) a_{n,i} + sin(πu/2) a_{n,i+1}),  i + u = b_n x + o_n,

where x = f_D t, a ~ CN(0, 1), and band n has power p_n, centre ν_n, b_n knots per cycle and a
random offset o_n. So w is Gaussian with unit variance at each instant, and never repeats.
"""

from functools import cached_property
from typing import Any

import numpy as np

from simulator.arrays import Complex, PerUser, Real
from simulator.radio.streams import Streams

BANDS = 48


def _bands() -> tuple[Real, Real, Real]:
    """p, ν and b, for waves that arrive evenly from all angles θ and are shifted by cos θ.

    The bands narrow towards ±f_D, where the spectrum's peaks carry the long tail of J0.
    """
    edges = np.pi / 2 * np.linspace(0, 1, BANDS // 2 + 1) ** 2
    edges = np.concatenate([edges, np.pi - edges[-2::-1]])
    angles = np.diff(edges)
    return angles / np.pi, np.diff(np.sin(edges)) / angles, -2 * np.diff(np.cos(edges))


POWER, CENTRE, PACE = _bands()


class Clarke:
    """Independent CN(0, 1) processes with E[w(t + Δ) w*(t)] = J0(2π f_D Δ), to within 0.003.

    Users of equal Doppler shift form a group. It holds two knots of each band: the even one in
    row 2n, the odd one in row 2n + 1. A knot's values are keyed by its number, so only the
    numbers are pickled.
    """

    def __init__(self, antennas: int, doppler_hz: PerUser, streams: Streams) -> None:
        self._antennas, self._users, self._streams = antennas, doppler_hz.size, streams
        self._doppler, group = np.unique(doppler_hz, return_inverse=True)
        self._members = [np.flatnonzero(group == index) for index in range(self._doppler.size)]
        self._offset = streams.at("ageing offsets").random(BANDS)
        self._held = np.tile([0.0, 1.0], (self._doppler.size, BANDS))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_knots"}

    def at(self, seconds: Real) -> Complex:
        """The processes at some rising instants, as (instant, M, K)."""
        weights, numbers = self._mix(self._doppler[:, None, None] * seconds[:, None])
        values = np.empty((seconds.size, self._antennas, self._users), complex)
        for group, members in enumerate(self._members):
            part = self._sum(group, weights[group], numbers[group])
            if members.size == self._users:
                return part.reshape(values.shape)
            values[:, :, members] = part.reshape(seconds.size, self._antennas, -1)
        return values

    def _mix(self, cycles: Real) -> tuple[Complex, Real]:
        """The weight and the number of the knot in each row, both as (group, instant, row)."""
        position = (cycles * PACE + self._offset)[..., None]
        parity = np.arange(2)
        numbers = 2 * np.floor((position + 1 - parity) / 2) + parity
        tone = np.sqrt(POWER) * np.exp(2j * np.pi * (cycles * CENTRE % 1))
        angle = np.pi / 2 * (position % 2)
        weights = tone[..., None] * np.abs(np.concatenate([np.cos(angle), np.sin(angle)], axis=-1))
        shape = (*cycles.shape[:2], 2 * BANDS)
        return weights.reshape(shape), numbers.reshape(shape)

    def _sum(self, group: int, weights: Complex, numbers: Real) -> Complex:
        """One product for the knots that are held; then each new knot replaces an old one."""
        knots, held = self._knots[group], self._held[group]
        current = numbers == held
        total = (weights * current) @ knots
        for row in np.flatnonzero(~current.all(axis=0)).tolist():
            for number in dict.fromkeys(numbers[~current[:, row], row].tolist()):
                held[row], knots[row] = number, self._draw(group, row, number)
                instants = np.flatnonzero(numbers[:, row] == number)
                span = slice(instants[0], instants[-1] + 1)
                total[span] += weights[span, row, None] * knots[row]
        return total

    @cached_property
    def _knots(self) -> list[Complex]:
        return [
            np.array([self._draw(group, row, number) for row, number in enumerate(held)])
            for group, held in enumerate(self._held.tolist())
        ]

    def _draw(self, group: int, row: int, number: float) -> Complex:
        members = self._members[group]
        key = (int(number) * 2 * BANDS + row) * self._users + int(members[0])
        return self._streams.gaussian("ageing", key, (self._antennas * members.size,), np.ones(1))
