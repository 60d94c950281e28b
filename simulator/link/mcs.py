"""5G NR modulation and coding, and the probability that a block fails (docs/traffic.md)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr

from simulator.arrays import Indices, Real

# 3GPP TS 38.214, tables 5.1.3.1-1 and -2: code rate × 1024, by bits per symbol.
_CODE_RATES: dict[int, dict[int, tuple[float, ...]]] = {
    1: {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    2: {
        2: (120, 193, 308, 449, 602),
        4: (378, 434, 490, 553, 616, 658),
        6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
        8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
    },
}
#: What a real LDPC code and decoder lose against the best code of the same length.
CODE_LOSS_DB = 0.84
#: The SNRs at which `codes` are tabulated.
LOWEST_DB, STEP_DB = -30.0, 0.02
_GRID_DB = np.linspace(-30, 45, 301)


def modulation_and_coding(table: int) -> tuple[Indices, Real]:
    """By MCS index: bits per symbol, and information bits per symbol."""
    rows = [(q, q * rate / 1024) for q, rates in _CODE_RATES[table].items() for rate in rates]
    return np.array([q for q, _ in rows]), np.array([efficiency for _, efficiency in rows])


def gray_pam(bits: int) -> tuple[Real, np.ndarray]:
    """One axis of a square QAM with `bits` per symbol and unit power: levels, and their labels."""
    index = np.arange(2 ** (bits // 2))
    levels = (2 * index - index[-1]) / np.sqrt(2 * (2**bits - 1) / 3)
    return levels, ((index ^ index >> 1)[:, None] >> np.arange(bits // 2) & 1).astype(bool)


@cache
def _information(bits: int) -> tuple[Real, Real]:
    """Mean and variance of the information per symbol with bitwise decoding, on the SNR grid."""
    levels, labels = gray_pam(bits)
    noise, weights = np.polynomial.hermite.hermgauss(24)
    weights = weights / weights.sum() / levels.size
    apart = 10 ** (_GRID_DB / 20)[:, None, None, None] * (levels[:, None] - levels)[:, None]
    exponent = -((apart + noise[:, None]) ** 2)  # (SNR, sent, noise, candidate)
    likelihood = np.exp(exponent - logsumexp(exponent, axis=-1, keepdims=True))
    agrees = (labels[:, None] == labels).astype(float)  # (sent, candidate, bit)
    density = np.log2(2 * likelihood @ agrees).sum(axis=-1)
    mean = (density @ weights).sum(axis=1)
    variance = ((density - mean[:, None, None]) ** 2 @ weights).sum(axis=1)
    return 2 * mean, 2 * variance


def code_blocks(block_bits: float, code_rate: float) -> tuple[float, float]:
    """How many code blocks a transport block is cut into, and the bits of each, CRCs included.

    The sizes are those of TS 38.212, sections 5.2.2, 7.2.1 and 7.2.2.
    """
    bits = block_bits + (16 if block_bits <= 3824 else 24)
    largest = 3840 if code_rate <= 0.25 else 8448
    if bits <= largest:
        return 1.0, float(bits)
    count = np.ceil(bits / (largest - 24))
    return count, bits / count + 24


def block_error_rate(snr_db: Real, bits: int, efficiency: float, block_bits: float) -> Real:
    """Q((nC − k) / √(nV)) for each code block of k bits in n symbols.

    This is the normal approximation of Polyanskiy, Poor and Verdú, with the C and V of the
    constellation. The block fails if any of its code blocks does.
    """
    capacity, variance = (np.interp(snr_db - CODE_LOSS_DB, _GRID_DB, x) for x in _information(bits))
    count, k = code_blocks(block_bits, efficiency / bits)
    n = block_bits / efficiency / count
    return 1 - ndtr((n * capacity - k) / np.sqrt(n * variance + 1e-12)) ** count


class Codes(NamedTuple):
    """One table of MCS, as the compiled link reads it."""

    modulation: Indices  # by MCS: its row in the last two
    efficiency: Real  # by MCS
    code_rate: Real  # by MCS
    #: (modulation, SNR): the constellation's C and V, from LOWEST_DB in steps of STEP_DB.
    capacity: Real
    variance: Real


@cache
def codes(table: int) -> Codes:
    snr_db = np.arange(LOWEST_DB, _GRID_DB[-1], STEP_DB)
    bits, efficiency = modulation_and_coding(table)
    orders, modulation = np.unique(bits, return_inverse=True)
    rows = np.array(
        [[np.interp(snr_db, _GRID_DB, x) for x in _information(q)] for q in orders.tolist()]
    )
    capacity = np.maximum.accumulate(rows[:, 0], axis=1)
    return Codes(modulation, efficiency, efficiency / bits, capacity, rows[:, 1].copy())
