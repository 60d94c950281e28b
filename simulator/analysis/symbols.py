"""A check of the log from first principles: QAM symbols sent through y = Σ H_cᵀx_c + z.

It shares no code with the simulated link: the users' receivers are built here, from their formulas.
"""

from dataclasses import dataclass
from typing import NamedTuple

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


class _Users(NamedTuple):
    serving: Indices
    noise: Real
    irc: bool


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
        irc = log.scenario["users"].get("receiver") != "mrc"
        columns = log.users, log.user_antennas
        for place in np.unique(np.linspace(0, ends[-1] - 1, slots).astype(int)):
            drop = np.searchsorted(ends, place, side="right")
            at = drop, place - ends[drop] + log.slots_done[drop]
            H = file["channel"][at].reshape(log.subbands, log.cells, -1, *columns)
            serving, interference = np.zeros(log.users, int), np.zeros(log.users)
            if log.is_network:
                serving = file["serving_cell"][drop, at[1] // log.slots_per_interval]
                interference = group["interference"][at]
            if scheme in log.sent_jointly:
                V = group["precoder"][at].reshape(H.shape)
            else:
                V = group["precoder"][at].reshape(H[:, :1].shape)
                V = V * (serving == np.arange(log.cells)[:, None])[:, None, :, None]
            unlinked = np.zeros((log.cells, log.users))
            if "unlinked_gain" in file:
                unlinked = file["unlinked_gain"][drop, at[1] // log.slots_per_interval]
            white = np.sum(np.abs(V) ** 2, axis=(2, 3, 4)) @ unlinked
            bands = zip(H, V, white, strict=True)
            receivers = _Users(serving, noise, irc)
            parts = np.stack([_send(*band, receivers, bits, count, rng) for band in bands], 2)
            sent, sinr, served = V.any(axis=(1, 2)), group["sinr"][at], group["selected"][at]
            mean, error = _over_the_band(parts, sent)
            errors = gaussian_bit_error_rate(sinr + 1e-300, bits)
            logged = sinr, group["leakage"][at], interference, errors
            # One SINR for several sub-bands or streams tells nothing of their bit errors.
            one_stream = (sent.sum(axis=(0, 2)) == 1) & (log.subbands == 1)
            everyone = np.full(log.users, log.cells > 1)
            users = served, ~sent.any(axis=2).all(axis=0), everyone, one_stream
            for row, (name, who) in enumerate(zip(found, users, strict=True)):
                found[name].append(np.array([logged[row], mean[row], error[row]])[:, who])
    return {name: Comparison(*np.hstack(columns)) for name, columns in found.items()}


def _over_the_band(parts: Real, sent: np.ndarray) -> tuple[Real, Real]:
    """Each metric as it is logged, and its jackknife error.

    `parts` is (part, metric, sub-band, user, N), and `sent` is (sub-band, user, stream).
    """
    whole = parts.mean(axis=0, keepdims=True)
    values = np.concatenate([whole, (_PARTS * whole - parts) / (_PARTS - 1)])
    sinr, own_cell, other_cells, errors = values.swapaxes(0, 1)
    streams = np.maximum(sent.sum(axis=(0, 2)), 1)
    metrics = [
        np.expm1(np.log1p(sinr).sum(axis=(1, 3)) / streams),
        np.mean(own_cell * ~sent.any(axis=2, keepdims=True), axis=(1, 3)),
        other_cells.mean(axis=(1, 3)),
        errors.sum(axis=(1, 3)) / streams,
    ]
    values = np.stack(metrics, axis=1)
    return values[0], values[1:].std(axis=0) * np.sqrt(_PARTS - 1)


def _send(
    H: Complex,
    V: Complex,
    white: Real,
    users: _Users,
    bits: int,
    count: int,
    rng: np.random.Generator,
) -> Real:
    """One sub-band, with H and V of (cell, antenna, user, N). It gives (part, metric, user, N).

    The last axis is the stream for the SINR and the bit errors, and else the user's antenna.
    `white` is the power from the cells that have no link to a user, which arrives as noise.
    """
    levels, labels = gray_pam(bits)
    serving, noise, irc = users
    owner, stream = np.nonzero(V.any(axis=(0, 1)))
    G = np.tensordot(H, V[:, :, owner, stream], ((0, 1), (0, 1)))
    G_own = G * (serving[:, None, None] == serving[owner])
    u = _combiners(G, owner, noise + white, irc)
    parts = np.zeros((_PARTS, len(_MEASURED), *H.shape[2:]))
    for part in parts:
        sent = rng.integers(levels.size, size=(2, *H.shape[2:], count))[:, owner, stream]
        s = levels[sent[0]] + 1j * levels[sent[1]]
        own = np.tensordot(G_own, s, 1)
        others = np.tensordot(G - G_own, s, 1)
        z = complex_normal(rng, own.shape, np.sqrt(noise)[:, None, None])
        if white.any():
            others = others + complex_normal(rng, own.shape, np.sqrt(white)[:, None, None])
        y = np.einsum("bn,bnt->bt", u.conj(), (own + others + z)[owner])
        energy = np.sum(np.abs(s) ** 2, axis=1)
        amplitude = np.sum(y * s.conj(), axis=1) / energy
        residual = np.sum(np.abs(y - amplitude[:, None] * s) ** 2, axis=1)
        unbiased_sinr = np.abs(amplitude) ** 2 * (count - 2) / residual - 1 / energy
        equalised = y / amplitude[:, None]
        decided = np.digitize([equalised.real, equalised.imag], (levels[1:] + levels[:-1]) / 2)
        part[0, owner, stream] = unbiased_sinr
        part[1] = np.mean(np.abs(own + z) ** 2, axis=-1) - noise[:, None]
        part[2] = np.mean(np.abs(others + z) ** 2, axis=-1) - noise[:, None]
        part[3, owner, stream] = np.mean(labels[decided] != labels[sent], axis=(0, 2, 3))
    return parts


def _combiners(G: Complex, owner: Indices, noise: Real, irc: bool) -> Complex:
    """For each beam, its user's weights: g, or E[yyᴴ]⁻¹g. G is (user, N, beam)."""
    g = G[owner, :, np.arange(owner.size)]
    g = np.where(g.any(axis=1, keepdims=True), g, 1)  # nothing arrives, whatever the weights
    if not irc:
        return g
    covariance = G @ G.conj().mT + noise[:, None, None] * np.eye(G.shape[1])
    weights: np.ndarray = np.linalg.solve(covariance[owner], g[..., None])
    return weights[..., 0]
