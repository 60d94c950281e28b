"""The worst-case secrecy rate: eavesdroppers collude, and cancel every other stream."""

import numpy as np

from simulator.arrays import Complex, Indices, Real


def secrecy_rate(rate: Real, G: Complex, V: Complex, serving: Indices, noise: Real) -> Real:
    """max(0, rate_k − log2(1 + Σ_e |g_eᵀv_k|² / σ_e²)), where g_e is from k's serving cell.

    G is (C, M, E), V is (M, U) and the rate (U,).
    """
    overheard = (G.mT @ V)[serving, :, np.arange(serving.size)]
    snr = (overheard.real**2 + overheard.imag**2) @ (1 / noise)
    return np.maximum(rate - np.log1p(snr) / np.log(2), 0)
