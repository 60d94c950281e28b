"""The NR link's tables and block error rate (docs/traffic.md)."""

import math
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

# TS 38.214, tables 5.1.3.1-1 and -2: bits per symbol, and code rate × 1024.
TABLES = {
    1: [(2, r) for r in (120, 157, 193, 251, 308, 379, 449, 526, 602, 679)]
    + [(4, r) for r in (340, 378, 434, 490, 553, 616, 658)]
    + [(6, r) for r in (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948)],
    2: [(2, r) for r in (120, 193, 308, 449, 602)]
    + [(4, r) for r in (378, 434, 490, 553, 616, 658)]
    + [(6, r) for r in (466, 517, 567, 616, 666, 719, 772, 822, 873)]
    + [(8, r) for r in (682.5, 711, 754, 797, 841, 885, 916.5, 948)],
}
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)


def information(snr, bits):
    """Mean and variance of a Gray-labelled QAM symbol's information, decoded bit by bit."""
    index = np.arange(2 ** (bits // 2))
    levels = index - index.mean()
    levels = levels * np.sqrt(snr / np.mean(levels**2))  # one axis, over noise of variance 1
    likelihood = np.exp(-((levels[:, None, None] + NODES[:, None] - levels) ** 2) / 2)
    density = 0  # by level sent and noise
    for bit in range(bits // 2):
        label = (index ^ (index >> 1)) >> bit & 1
        agreeing = np.sum(likelihood * (label[:, None, None] == label), axis=2)
        density = density + np.log2(2 * agreeing / likelihood.sum(axis=2))
    mean = np.mean(density @ WEIGHTS) / WEIGHTS.sum()
    return 2 * mean, 2 * np.mean((density - mean) ** 2 @ WEIGHTS) / WEIGHTS.sum()


def block_bits(row, symbols):
    return math.floor(symbols * row[0] * row[1] / 1024)


def block_error_rate(snr_db, row, size):
    with_crc = size + (24 if size > 3824 else 16)
    largest = 8448 if row[1] > 256 else 3840
    pieces = 1 if with_crc <= largest else math.ceil(with_crc / (largest - 24))
    k = with_crc / pieces + 24 * (pieces > 1)
    n = size / pieces / (row[0] * row[1] / 1024)
    C, V = information(10 ** ((snr_db - 0.84) / 10), row[0])
    return 1 - ndtr((n * C - k) / np.sqrt(n * V + 1e-20)) ** pieces


@cache
def needed_db(row, size, target):
    if block_error_rate(40, row, size) > target:  # the CRC leaves a short block no room
        return math.inf
    return brentq(lambda x: block_error_rate(x, row, size) - target, -20, 40, xtol=1e-3)


def choose(snr_db, table, symbols, target):
    """The MCS with the largest block that meets the target, or else the first."""
    sizes = [block_bits(row, symbols) for row in table]
    good = [i for i, row in enumerate(table) if needed_db(row, sizes[i], target) <= snr_db]
    return max(good, key=sizes.__getitem__, default=0)
