"""Prediction from each link's own past, with no law for its fading.

The slots lie between two pilot phases, where no estimate exists to fit weights to. So the fit is of
the Doppler spectrum, by maximum likelihood, and the weights for any age follow from that. With
the covariance R that the spectrum implies, the measured one Γ, and a tone a, each step is

    power(a) ← power(a) · aᴴR⁻¹ΓR⁻¹a / aᴴR⁻¹a.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, PerUser, Real, inverse_or_zero
from simulator.radio.training.prediction.predictor import Past, Prediction, Predictor
from simulator.radio.training.prediction.wiener import linear_prediction, noise_floor, toeplitz

_TONES = 256  # from −1/2 to 1/2 cycle in a pilot period
_STEPS = 3  # in each interval, from the last interval's spectrum
_WINDOW = 32  # intervals, over which Γ and the measured error are averaged
_RENEWAL = 1e-4  # of the power goes back to the first guess in each interval, so no tone dies out
_OUTSIDE = 1e-2  # the first guess's share of power beyond the largest Doppler shift


class _Fit(NamedTuple):
    """Of K links, or without that axis of one."""

    spectrum: Real  # (K, tone)
    gram: Complex  # Γ, (K, pilot phase, pilot phase)
    averaged: Real  # how many intervals it holds
    weights: Complex  # (K, pilot phase − 1), which foretell the next estimate
    promised: Real  # the error that the spectrum gives for them
    errors: Real  # (K, 2): the means of that error as measured, and as promised


class Autoregressive(Predictor):
    """It foretells each estimate too, and scales its stated error by how well that has gone."""

    _scattered_part = True

    def __init__(self) -> None:
        self._fits: dict[int, _Fit] = {}

    def _prediction(self, past: Past) -> Prediction:
        parts = past._composition
        power = parts.own + parts.others
        guess, unfolded = _by_speed(past)
        fit = self._refit(past, guess, np.where(power > 0, power, 1.0))
        count = len(past.estimates)
        tones = _tones(count)
        by_lag = fit.spectrum @ tones
        ahead = tones[:, ::-1].T @ (fit.spectrum[..., None] * unfolded)
        # The measured power counts in place of the gain as far as it stands above the noise.
        trust = power / (power + noise_floor(past))
        level = 1 + trust * (by_lag[:, 0].real - 1)
        found = linear_prediction(
            past,
            by_lag * parts.own[:, None],
            by_lag * parts.others[:, None],
            ahead * parts.cross[:, None, None],
            parts.variance * level,
        )
        measured, promised = fit.errors.T
        scale = np.where(promised > 0, measured * inverse_or_zero(promised), 1.0)
        return found._replace(error=found.error * scale[:, None])

    def _refit(self, past: Past, guess: Real, unit: PerUser) -> _Fit:
        """Powers are kept in this unit, that of the channels in the estimates."""
        floor = noise_floor(past) / unit
        series = past._series
        latest = series @ series.conj().mT / (series.shape[2] * unit[:, None, None])
        links, count = series.shape[:2]
        users = past.users.tolist()
        spectrum, gram, averaged, errors = guess, latest, np.ones(links), np.zeros((links, 2))
        if count > 1:
            earlier = [self._fits[user] for user in users]
            spectrum = np.array([fit.spectrum for fit in earlier]) + _RENEWAL * guess
            gram, averaged, errors = _averages(earlier, latest)
        for _ in range(_STEPS * (count > 1)):
            spectrum = _more_likely(spectrum, gram, floor)
        # What exceeds the gain is mostly noise, which would otherwise pass for a channel.
        spectrum = spectrum / np.maximum(spectrum.sum(axis=1, keepdims=True), 1)
        fit = _Fit(spectrum, gram, averaged, *_one_period(spectrum, count, floor), errors)
        self._fits |= dict(zip(users, map(_Fit._make, zip(*fit, strict=True)), strict=True))
        return fit


def _averages(earlier: list[_Fit], latest: Complex) -> tuple[Complex, Real, Real]:
    """Γ, its count and the errors. Γ starts again when the past has grown by a phase."""
    count = latest.shape[1]
    averaged = np.array([1 + fit.averaged * (len(fit.gram) == count) for fit in earlier])
    before = np.array([f.gram if len(f.gram) == count else 0 * latest[0] for f in earlier])
    step = 1 / np.minimum(averaged, _WINDOW)
    gram = before + step[:, None, None] * (latest - before)
    miss = np.zeros((len(earlier), count), complex)
    miss[:, -1] = 1
    for row, fit in zip(miss, earlier, strict=True):
        row[count - 1 - fit.weights.size : -1] = -fit.weights
    measured = np.einsum("ki,kij,kj->k", miss, latest, miss.conj()).real
    promised = np.array([fit.promised for fit in earlier])
    errors = np.array([fit.errors for fit in earlier])
    step = np.maximum(step, 4 / _WINDOW)
    errors = errors + step[:, None] * (np.transpose([measured, promised]) - errors)
    return gram, averaged, errors


def _covariance(spectrum: Real, count: int, floor: PerUser) -> Complex:
    return toeplitz(spectrum @ _tones(count)) + floor[:, None, None] * np.eye(count)


def _more_likely(spectrum: Real, gram: Complex, floor: PerUser) -> Real:
    count = gram.shape[1]
    inverse: np.ndarray = np.linalg.inv(_covariance(spectrum, count, floor))
    heard = _at_each_tone(inverse @ gram @ inverse)
    return spectrum * np.maximum(heard, 0) / _at_each_tone(inverse)


def _at_each_tone(matrices: Complex) -> Real:
    """aᴴXa, from the sums along X's diagonals."""
    count = matrices.shape[1]
    sums = np.transpose([np.trace(matrices, lag, axis1=1, axis2=2) for lag in range(count)])
    sums[:, 1:] *= 2
    return (sums @ _tones(count).T).real


def _one_period(spectrum: Real, count: int, floor: PerUser) -> tuple[Complex, Real]:
    """The weights that foretell the next estimate from the latest count − 1, and their error."""
    last = np.linalg.inv(_covariance(spectrum, count, floor))[:, -1]
    promised = 1 / last[:, -1].real
    return -last[:, :-1] * promised[:, None], promised


@lru_cache(maxsize=64)
def _tones(count: int) -> Complex:
    """(tone, lag)."""
    return np.exp(2j * np.pi * np.outer(np.fft.fftfreq(_TONES), np.arange(count)))


def _by_speed(past: Past) -> tuple[Real, Complex]:
    """`_aliases` for each link."""
    doppler = np.full(past.users.size, np.inf) if past.doppler_hz is None else past.doppler_hz
    ahead = tuple(past.ahead_s / past.period_s)
    each = [_aliases(shift * past.period_s, ahead) for shift in doppler.tolist()]
    return np.array([guess for guess, _ in each]), np.array([turn for _, turn in each])


@lru_cache(maxsize=1024)
def _aliases(cycles: float, ahead: tuple[float, ...]) -> tuple[Real, Complex]:
    """A first guess of the spectrum, and the mean turn of each tone until each slot.

    `cycles` is the largest Doppler shift in a pilot period, or infinite if it is not known. Above
    one half, several shifts look alike at the pilots, and Clarke's law says how likely each is.
    """
    most = math.ceil(cycles) if math.isfinite(cycles) else 0
    tones = np.fft.fftfreq(_TONES)
    whole = np.arange(-most, most + 1)
    shifts = np.add.outer(tones, whole)
    mass = np.zeros(shifts.shape)
    mass[:, most] = _OUTSIDE / _TONES
    if math.isfinite(cycles):
        edges = shifts[..., None] + np.array([-0.5, 0.5]) / _TONES
        angles = np.arcsin(np.clip(edges / max(cycles, 0.1 / _TONES), -1, 1))
        mass += (angles[..., 1] - angles[..., 0]) / np.pi
    folded = mass.sum(axis=1)
    # A shift's turn is its tone's times that of its whole cycles, so no array needs all three axes.
    of_whole = (mass / folded[:, None]) @ np.exp(2j * np.pi * np.outer(whole, ahead))
    return folded / folded.sum(), np.exp(2j * np.pi * np.outer(tones, ahead)) * of_whole
