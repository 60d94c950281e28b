"""A check of the log from first principles: QAM symbols sent through y = Hᵀx + z."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from simulator.arrays import Real
from simulator.errors import InputError
from simulator.link.mcs import gray_pam
from simulator.log.reader import LogReader
from simulator.radio.streams import complex_normal

_PARTS = 20  # each slot's symbols are sent in parts, whose spread gives the standard errors


@dataclass(frozen=True)
class Comparison:
    """One metric, with an entry for each user and slot that has it."""

    logged: Real
    measured: Real
    standard_error: Real

    @property
    def deviation(self) -> float:
        """Root mean square of (measured − logged) / standard error: near 1 if they agree."""
        return float(np.sqrt(np.mean(((self.measured - self.logged) / self.standard_error) ** 2)))


def gaussian_bit_error_rate(sinr: Real, bits: int) -> Real:
    """Of Gray-coded square QAM, if all interference were Gaussian noise."""
    levels, labels = gray_pam(bits)
    edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
    below = ndtr((edges - levels[:, None]) * np.sqrt(2 * sinr)[:, None, None])
    wrong = np.mean(labels[:, None] != labels, axis=-1)
    return np.sum(np.diff(below) * wrong, axis=(1, 2)) / levels.size


def send_symbols(
    log: LogReader, scheme: str, order: int = 16, symbols: int = 10_000, slots: int = 20
) -> dict[str, Comparison]:
    """SINR, leakage and bit error rate, in slots spread evenly over the log."""
    bits, rng = order.bit_length() - 1, np.random.default_rng(0)
    found: dict[str, list[np.ndarray]] = {"sinr": [], "leakage": [], "bit error rate": []}
    ends = np.cumsum(log.slots_done)
    with log.open() as file:
        if "channel" not in file or not ends[-1]:
            raise InputError(
                f"{log.path}: the log holds no channels. Run with --set log.arrays=true."
            )
        group, noise = file[f"schemes/{scheme}"], file["noise_variance"][:]
        for place in np.unique(np.linspace(0, ends[-1] - 1, slots).astype(int)):
            drop = np.searchsorted(ends, place, side="right")
            at = drop, place - ends[drop] + log.slots_done[drop]
            H, V, served = file["channel"][at], group["precoder"][at], group["selected"][at]
            parts = [_send(H, V, noise, bits, symbols // _PARTS, rng) for _ in range(_PARTS)]
            mean, error = np.mean(parts, axis=0), np.std(parts, axis=0, ddof=1) / np.sqrt(_PARTS)
            sinr = group["sinr"][at]
            logged = sinr, group["leakage"][at], gaussian_bit_error_rate(sinr + 1e-300, bits)
            for row, (name, who) in enumerate(zip(found, (served, ~served, served), strict=True)):
                found[name].append(np.array([logged[row], mean[row], error[row]])[:, who])
    return {name: Comparison(*np.hstack(columns)) for name, columns in found.items()}


def _send(
    H: np.ndarray, V: np.ndarray, noise: Real, bits: int, count: int, rng: np.random.Generator
) -> Real:
    """Each user's SINR, power above the noise, and bit error rate, from y and its own symbols."""
    levels, labels = gray_pam(bits)
    sent = rng.integers(levels.size, size=(2, noise.size, count))
    s = levels[sent[0]] + 1j * levels[sent[1]]
    y = H.T @ (V @ s) + complex_normal(rng, s.shape, np.sqrt(noise)[:, None])
    energy = np.sum(np.abs(s) ** 2, axis=1)
    amplitude = np.sum(y * s.conj(), axis=1) / energy
    residual = np.sum(np.abs(y - amplitude[:, None] * s) ** 2, axis=1)
    sinr = np.abs(amplitude) ** 2 * (count - 2) / residual - 1 / energy  # unbiased
    equalised = y / amplitude[:, None]
    decided = np.digitize([equalised.real, equalised.imag], (levels[1:] + levels[:-1]) / 2)
    errors = np.mean(labels[decided] != labels[sent], axis=(0, 2, 3))
    return np.array([sinr, np.mean(np.abs(y) ** 2, axis=1) - noise, errors])
