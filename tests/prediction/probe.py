"""What a scheme sees under a predictor, beside the true channel."""

from typing import NamedTuple

import numpy as np
from scipy.special import j0

import simulator
from tests.support import small

PREDICTORS = ("wiener", "autoregressive")
PERIOD_S = 0.0025
AGES_S = np.array([0.25, 0.75, 1.25, 1.75]) / 1000
HISTORY = 8


def cell(changes=None, predictor="wiener"):
    """Pilots every 2.5 ms with an error of 0.01, at 3.5 GHz and 30 km/h."""
    keys = {
        "run.intervals": 40,
        "base_station.antennas": 16,
        "users": {"count": 4, "speed_kmh": 30},
        "frame.downlink_slots": 4,
        "pilots": {"estimator": "ls", "power": 2.5, "predictor": predictor},
    }
    return small(keys | (changes or {}), schemes={"rzf": {"type": "rzf", "select": 4}})


def doppler_hz(speed_kmh):
    return speed_kmh / 3.6 * 3.5e9 / 299_792_458


def clarke(speed_kmh, noise, phases=HISTORY):
    """Wiener's weights as (slot, estimate), latest first, and the NMSE in each slot."""
    turn = 2 * np.pi * doppler_hz(speed_kmh)
    past = PERIOD_S * np.arange(phases)
    R = j0(turn * (past[:, None] - past)) + noise * np.eye(phases)
    r = j0(turn * (AGES_S[:, None] + past))
    weights = r @ np.linalg.inv(R)
    return weights, 1 - np.sum(weights * r, axis=1)


def decibels(ratio):
    return 10 * np.log10(ratio)


class Seen(NamedTuple):
    """By slot, in a cell with a flat band."""

    prediction: np.ndarray  # (slot, M, K), like the next
    error: np.ndarray
    variance: np.ndarray  # as stated, (slot, K)
    covariance: np.ndarray  # as stated for user 0, (slot, M, M)
    data: object

    def true_over_stated_db(self, skipped=4 * HISTORY):
        """For each user."""
        true = np.mean(np.abs(self.error[skipped:]) ** 2, axis=(0, 1))
        return decibels(true / self.variance[skipped:].mean(axis=0))


def watch(scenario, drop=0, **options):
    rows = []
    with simulator.Simulation(scenario, drop=drop, **options) as simulation:
        while not simulation.finished:
            slot = simulation.observe()
            first = np.arange(slot.gain.size) == 0
            rows.append((slot.estimate, slot.error_variance, slot.error_covariance(first)))
            simulation.apply(np.zeros(slot.estimate.shape))
    prediction, variance, covariance = map(np.array, zip(*rows, strict=True))
    data = simulator.channels(scenario, drop, **options)
    return Seen(prediction, data.channel.values - prediction, variance, covariance, data)
