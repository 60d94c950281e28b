"""How the sub-bands of a channel with an exponential delay profile are correlated."""

import numpy as np

from simulator.arrays import Complex, Real

_WEAKEST_MODE = 1e-9  # of the strongest
_FEW_SUBBANDS = 256  # up to here, the whole matrix is quickly decomposed
_UNEXPLAINED = 1e-14  # of a sub-band's variance


def frequency_modes(subband_hz: Real, delay_spread_s: float) -> Complex:
    """A, (sub-band, mode), with AAᴴ the sub-bands' correlation. A flat channel has one mode."""
    if delay_spread_s == 0:
        return np.ones((subband_hz.size, 1), complex)
    if subband_hz.size <= _FEW_SUBBANDS:
        apart_hz = subband_hz[:, None] - subband_hz
        values, vectors = np.linalg.eigh(_correlation(apart_hz, delay_spread_s))
    else:
        factor = _thin_factor(subband_hz, delay_spread_s)
        vectors, roots, _ = np.linalg.svd(factor, full_matrices=False)
        values = roots[::-1] ** 2
        vectors = vectors[:, ::-1]
    kept = values > _WEAKEST_MODE * values[-1]
    vectors = vectors[:, kept]
    phases = np.exp(-1j * np.angle(vectors[0]))  # so that LAPACK's choice of them does not count
    return vectors * phases * np.sqrt(values[kept])


def _correlation(apart_hz: Real, delay_spread_s: float) -> Complex:
    return 1 / (1 + 2j * np.pi * apart_hz * delay_spread_s)


def _thin_factor(subband_hz: Real, delay_spread_s: float) -> Complex:
    """L with LLᴴ the correlation, by Cholesky's method with pivoting.

    Its columns follow bandwidth × delay spread, so the cost is linear in the sub-bands.
    """
    rows = np.empty((0, subband_hz.size), complex)
    unexplained = np.ones(subband_hz.size)
    count = 0
    while unexplained[pivot := unexplained.argmax()] > _UNEXPLAINED:
        if count == len(rows):
            rows = np.concatenate([rows, np.empty((count + 16, subband_hz.size), complex)])
        column = _correlation(subband_hz - subband_hz[pivot], delay_spread_s)
        column -= rows[:count, pivot].conj() @ rows[:count]
        rows[count] = column / np.sqrt(unexplained[pivot])
        unexplained -= np.abs(rows[count]) ** 2
        unexplained[pivot] = 0
        count += 1
    return rows[:count].T
