"""The covariance that the rays imply: E[h hᴴ] over their phases and a user's antennas."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import cast

import numpy as np

from simulator.arrays import Complex, PerUser, Real, inverse_or_zero
from simulator.radio.channels.clustered.panel import Departures, phasor
from simulator.radio.channels.covariances import Served, SymmetricCovariances, Through
from simulator.radio.geometry.antennas import AntennaArray
from simulator.stopwatch import shared_property


class RayCovariances(SymmetricCovariances):
    """An entry depends only on the rows and columns between its ports, and on their slants.

    So each terminal keeps one value for each such step. Nothing is computed until it is asked for.
    """

    def __init__(
        self, array: AntennaArray, departures: Callable[[], Departures], sector: int
    ) -> None:
        self._array, self._departures, self._sector = array, departures, sector

    @shared_property
    def matrices(self) -> Real:
        steps = self._by_step
        return steps.real.take(self._step, axis=1) - steps.imag.take(self._step[:, ::-1], axis=1)

    def total(self, weights: PerUser) -> Complex:
        return self._sum(weights, self._by_step.view(float), self._array.polarisations, self._step)

    def mixed(self, shares: Real) -> Callable[[Real], Complex]:
        by_step = shares @ self._by_step.view(float)
        return lambda weights: self._sum(weights, by_step, self._array.polarisations, self._step)

    @staticmethod
    def of_serving(parts: Sequence[Served], users: int) -> Through:
        from simulator.radio.channels.clustered.kernels import through_covariances

        masts = [cast(RayCovariances, covariances) for covariances, _, _ in parts]
        by_step = np.empty((users, masts[0]._by_step.shape[1]), complex)
        for mast, (_, served, links) in zip(masts, parts, strict=True):
            by_step[served] = mast._by_step[links]
        slants = masts[0]._array.polarisations
        return partial(through_covariances, by_step, slants, masts[0]._step)

    @shared_property
    def _sum(self) -> Callable[..., Complex]:
        from simulator.radio.channels.clustered.kernels import sum_covariances

        return sum_covariances

    @shared_property
    def _step(self) -> np.ndarray:
        """M×M: where in a terminal's values each entry is."""
        array, (row, column) = self._array, self._array.grid()
        width, slant = 2 * array.columns - 1, np.arange(array.size) // (array.rows * array.columns)
        place, steps = row * width + column, (2 * array.rows - 1) * width
        return place[:, None] - place + steps // 2 + steps * (slant[:, None] != slant)

    @shared_property
    def _by_step(self) -> Complex:
        """In double precision, so that no matrix has a negative eigenvalue to speak of."""
        array, rays, sector = self._array, self._departures(), self._sector
        vertical, horizontal = ((rays.fields * rays.pattern[sector]).astype(float) ** 2).mean(0)
        power = np.array([vertical + horizontal, vertical - horizontal][: array.polarisations])
        power *= inverse_or_zero(power[0].sum(axis=1))[:, None]
        up, right = (phasor(x).astype(complex) for x in (rays.upwards, rays.across[sector]))
        up, right = up / abs(up), right / abs(right)
        shape = (len(up), array.polarisations, 2 * array.rows - 1, 2 * array.columns - 1)
        values, middle = np.empty(shape, complex), array.columns - 1
        for user, steps in enumerate(values):
            rows = _powers(up[user], array.rows)
            rows = power[:, user, None] * np.concatenate([rows[:0:-1].conj(), rows])
            steps[..., middle:] = rows @ _powers(right[user], array.columns).T
        values[..., :middle] = values[..., ::-1, :middle:-1].conj()
        return values.reshape(len(values), -1)


def _powers(base: Complex, count: int) -> Complex:
    values = np.ones((count, base.size), complex)
    for exponent in range(1, count):
        np.multiply(values[exponent - 1], base, out=values[exponent])
    return values
