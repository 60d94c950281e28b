"""A check of the log from first principles: QAM symbols sent through y = Σ H_cᵀx_c + z."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from simulator.arrays import Complex, Indices, Real
from simulator.errors import InputError
from simulator.link.mcs import gray_pam
from simulator.log.reader import LogReader
from simulator.radio.streams import complex_normal

_MEASURED = ("sinr", "leakage", "interference", "bit error rate")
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
    """SINR, leakage, interference and bit error rate, in slots spread evenly over the log."""
    bits, rng = order.bit_length() - 1, np.random.default_rng(0)
    found: dict[str, list[np.ndarray]] = {name: [] for name in _MEASURED}
    ends, count = np.cumsum(log.slots_done), symbols // _PARTS
    with log.open() as file:
        if "channel" not in file or not ends[-1]:
            raise InputError(
                f"{log.path}: the log holds no channels. Run with --set log.arrays=true."
            )
        group, noise = file[f"schemes/{scheme}"], file["noise_variance"][:]
        for place in np.unique(np.linspace(0, ends[-1] - 1, slots).astype(int)):
            drop = np.searchsorted(ends, place, side="right")
            at = drop, place - ends[drop] + log.slots_done[drop]
            V = group["precoder"][at].reshape(log.subbands, -1, log.users)
            H = file["channel"][at].reshape(log.subbands, log.cells, -1, log.users)
            serving, interference = np.zeros(log.users, int), np.zeros(log.users)
            if log.is_network:
                serving = file["serving_cell"][drop, at[1] // log.slots_per_interval]
                interference = group["interference"][at]
            unlinked = np.zeros((log.cells, log.users))
            if "unlinked_gain" in file:
                unlinked = file["unlinked_gain"][drop, at[1] // log.slots_per_interval]
            white = np.sum(np.abs(V) ** 2, axis=1) @ unlinked[serving]
            bands = zip(H, V, white, strict=True)
            parts = np.stack([_send(*band, serving, noise, bits, count, rng) for band in bands], 2)
            sent, sinr, served = V.any(axis=1), group["sinr"][at], group["selected"][at]
            mean, error = _over_the_band(parts, sent)
            errors = gaussian_bit_error_rate(sinr + 1e-300, bits)
            logged = sinr, group["leakage"][at], interference, errors
            # One SINR for several sub-bands tells nothing of their bit errors.
            everyone = np.full(log.users, log.cells > 1)
            users = served, ~sent.all(axis=0), everyone, served & (log.subbands == 1)
            for row, (name, who) in enumerate(zip(found, users, strict=True)):
                found[name].append(np.array([logged[row], mean[row], error[row]])[:, who])
    return {name: Comparison(*np.hstack(columns)) for name, columns in found.items()}


def _over_the_band(parts: Real, sent: np.ndarray) -> tuple[Real, Real]:
    """From (part, metric, sub-band, user): each metric as it is logged, and its jackknife error."""
    whole = parts.mean(axis=0, keepdims=True)
    values = np.concatenate([whole, (_PARTS * whole - parts) / (_PARTS - 1)])
    values[:, 0] = np.log1p(values[:, 0] * sent) * len(sent) / np.maximum(sent.sum(axis=0), 1)
    values[:, 1] *= ~sent
    values = values.mean(axis=2)
    values[:, 0] = np.expm1(values[:, 0])
    return values[0], values[1:].std(axis=0) * np.sqrt(_PARTS - 1)


def _send(
    H: Complex,
    V: Complex,
    white: Real,
    serving: Indices,
    noise: Real,
    bits: int,
    count: int,
    rng: np.random.Generator,
) -> Real:
    """One sub-band, with H of (cell, antenna, user). It gives (part, metric, user).

    `white` is the power from the cells that have no link to a user, which arrives as noise.
    """
    levels, labels = gray_pam(bits)
    beams = np.flatnonzero(V.any(axis=0))
    G = np.zeros((noise.size, beams.size), complex)
    for column, user in enumerate(beams):
        G[:, column] = H[serving[user]].T @ V[:, user]
    G_own = G * (serving[:, None] == serving[beams])
    parts = []
    for _ in range(_PARTS):
        sent = rng.integers(levels.size, size=(2, noise.size, count))
        s = levels[sent[0]] + 1j * levels[sent[1]]
        z = complex_normal(rng, s.shape, np.sqrt(noise)[:, None])
        own, others = G_own @ s[beams], (G - G_own) @ s[beams]
        if white.any():
            others = others + complex_normal(rng, s.shape, np.sqrt(white)[:, None])
        y = own + others + z
        energy = np.sum(np.abs(s) ** 2, axis=1)
        amplitude = np.sum(y * s.conj(), axis=1) / energy
        residual = np.sum(np.abs(y - amplitude[:, None] * s) ** 2, axis=1)
        sinr = np.abs(amplitude) ** 2 * (count - 2) / residual - 1 / energy  # unbiased
        equalised = y / amplitude[:, None]
        decided = np.digitize([equalised.real, equalised.imag], (levels[1:] + levels[:-1]) / 2)
        errors = np.mean(labels[decided] != labels[sent], axis=(0, 2, 3))
        powers = (np.mean(np.abs(part + z) ** 2, axis=1) - noise for part in (own, others))
        parts.append([sinr, *powers, errors])
    return np.array(parts)
