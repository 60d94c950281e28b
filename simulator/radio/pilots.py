"""Uplink pilots and the channel estimate made from them."""

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Real, inverse_or_zero
from simulator.radio.streams import complex_normal


def despread(
    H: Channel, length: int, power: float, noise: float, rng: np.random.Generator
) -> Channel:
    """What the base station holds for each user after correlating with that user's pilot.

    User k sends pilot k mod τ, so y_k = √(τp) Σ_{j on k's pilot} h_j + n, with n ~ CN(0, σ²I).
    """
    antennas, users = H.shape
    used = min(length, users)
    received = complex_normal(rng, (antennas, used), np.sqrt(noise))
    for first in range(0, users, used):
        senders = H[:, first : first + used]
        received[:, : senders.shape[1]] += np.sqrt(length * power) * senders
    return received if used == users else received.take(np.arange(users) % used, axis=1)


def estimator_gain(
    estimator: str, gain: PerUser, length: int, power: float, noise: float
) -> PerUser:
    """The a_k of ĥ_k = a_k y_k.

    LS: 1/√(τp). MMSE: √(τp) g_k / (τp Σ_{j on k's pilot} g_j + σ²).
    """
    energy = length * power
    if estimator == "ls":
        return np.full(gain.size, energy**-0.5)
    pilot = np.arange(gain.size) % length
    return np.sqrt(energy) * gain / (energy * np.bincount(pilot, gain)[pilot] + noise)


def normalised_error(estimate: Complex, H: Complex, gain: Real) -> Real:
    """‖ĥ_k − h_k‖² / (M · gain_k), for stacks of matrices; 0 for a user without a channel."""
    error = estimate - H
    return np.mean(error.real**2 + error.imag**2, axis=-2) * inverse_or_zero(gain)
