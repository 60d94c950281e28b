"""Linear MMSE prediction: with R = E[x xᴴ] of the past estimates x and r = E[x h*], it is rᴴR⁻¹x.

Its error has the variance E|h|² − rᴴR⁻¹r. All antennas and sub-bands of a link share the weights.
"""

import numpy as np

from simulator.arrays import Complex, PerUser, Real
from simulator.radio.training.prediction.predictor import Past, Prediction, Predictor

#: Of the estimates' power. No channel model follows its law more closely than this.
LEAST_NOISE = 1e-5


def toeplitz(by_lag: Complex) -> Complex:
    """(..., n, n) with the entries c(i − j), from c(0) … c(n − 1) along the last axis."""
    count = by_lag.shape[-1]
    both = np.concatenate([by_lag[..., :0:-1].conj(), by_lag], axis=-1)
    return both[..., np.subtract.outer(np.arange(count), np.arange(count)) + count - 1]


def noise_floor(past: Past) -> PerUser:
    """Above 0, also for a link without a channel."""
    parts = past._composition
    floor = parts.noise + LEAST_NOISE * (parts.own + parts.others)
    return np.where(floor > 0, floor, 1.0)


def lags_ahead_s(past: Past) -> Real:
    """(pilot phase, slot): from each estimate to each slot."""
    ages = np.arange(len(past.estimates))[::-1] * past.period_s
    return np.add.outer(ages, past.ahead_s)


def linear_prediction(
    past: Past, own: Complex, others: Complex, ahead: Complex, variance: PerUser
) -> Prediction:
    """`own` and `others` are E[x(t + lag) x*(t)] of those parts of the estimates, (K, lag).

    `ahead` is E[h x*] for each estimate and slot, (K, pilot phase, slot), and `variance` E|h|².
    """
    contamination = toeplitz(others)
    R = toeplitz(own) + contamination
    np.einsum("kii->ki", R)[:] += noise_floor(past)[:, None]
    weights = np.asarray(np.linalg.solve(R, ahead.conj()), complex).conj()
    known = np.einsum("kis,kis->ks", weights, ahead.conj()).real
    return Prediction(
        channel=weights.mT @ past._series,
        error=np.maximum(variance[:, None] - known, 0),
        others=np.einsum("kis,kis->ks", weights, contamination @ weights.conj()).real,
        noise=past._composition.noise[:, None] * np.sum(np.abs(weights) ** 2, axis=1),
    )


class Wiener(Predictor):
    """The scattering follows Clarke's law, and a direct ray is a tone."""

    _scattered_part = True

    def _prediction(self, past: Past) -> Prediction:
        parts = past._composition
        lags = lags_ahead_s(past)
        own, others = past._correlations(np.arange(len(lags), dtype=float) * past.period_s)
        ahead = past._correlations(lags.ravel())[0].reshape(-1, *lags.shape)
        return linear_prediction(
            past,
            parts.own[:, None] * own,
            parts.others[:, None] * others,
            parts.cross[:, None, None] * ahead,
            parts.variance,
        )
