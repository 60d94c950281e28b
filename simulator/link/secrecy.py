"""The worst-case secrecy rate: eavesdroppers collude, and cancel every other stream."""

import numpy as np

from simulator.arrays import Complex, Real


def secrecy_rate(rate: Real, G: Complex, V: Complex, noise: Real) -> Real:
    """max(0, rate_k − log2(1 + Σ_e |g_eᵀv_k|² / σ_e²)).

    G is (M, E), V is (M, K) and the rate (K,); all may have leading axes that broadcast.
    """
    overheard = G.swapaxes(-1, -2) @ V
    snr = np.sum((overheard.real**2 + overheard.imag**2) / noise[:, None], axis=-2)
    return np.maximum(rate - np.log1p(snr) / np.log(2), 0)
