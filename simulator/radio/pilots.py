"""Uplink pilots: who sends which, how strongly, and what the base station receives."""

import numpy as np

from simulator.arrays import Channel, Complex, PerUser, Real, inverse_or_zero
from simulator.radio.streams import Streams


def controlled_power(limit: float, snr: PerUser, target: float, compensation: float) -> PerUser:
    """Fractional power control: p_k = p · min(1, target / snr_k)^α, for the SNR at full power p."""
    return limit * (target / np.maximum(snr, target)) ** compensation


class Training:
    """User k sends pilot k mod τ, with the energy E_k = τ p_k, into noise of variance σ².

    With `own_pilots`, no two terminals share a pilot, however many they are.
    """

    def __init__(self, length: int, power: PerUser, noise: float, own_pilots: bool) -> None:
        self.energy, self.noise = length * power, noise
        self.amplitude = np.sqrt(self.energy)
        self.used = power.size if own_pilots else min(length, power.size)
        self._deviation = np.full(self.used, noise**0.5)
        self.pilot = np.arange(power.size) % self.used
        self.shared = self.used < power.size

    def despread(self, H: Channel, streams: Streams, interval: int) -> Channel:
        """What correlating with each user's pilot gives: y_k = Σ_{j on k's pilot} √E_j h_j + n."""
        received = streams.gaussian("pilot noise", interval, (len(H), self.used), self._deviation)
        received += self.by_pilot(self.amplitude * H)
        return received.take(self.pilot, axis=1) if self.shared else received

    def by_pilot(self, values: np.ndarray) -> np.ndarray:
        """The sum over each pilot's users, along the last axis."""
        if not self.shared:
            return values
        total = values[..., : self.used].copy(order="K")
        for first in range(self.used, self.pilot.size, self.used):
            senders = values[..., first : first + self.used]
            total[..., : senders.shape[-1]] += senders
        return total

    def from_others(self, values: np.ndarray) -> np.ndarray:
        """For each user, the sum over the other users on its pilot, along the last axis."""
        return self.by_pilot(values)[..., self.pilot] - values


def normalised_error(estimate: Complex, H: Complex, gain: Real) -> Real:
    """‖ĥ_k − h_k‖² / (M · gain_k), for stacks of matrices; 0 for a user without a channel."""
    error = estimate - H
    return np.mean(error.real**2 + error.imag**2, axis=-2) * inverse_or_zero(gain)
