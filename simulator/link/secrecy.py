"""The worst-case secrecy rate: eavesdroppers collude, and cancel every other stream."""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.precoding.beams import Beams


def secrecy_rate(rate: Real, G: Complex, beams: Beams, noise: Real) -> Real:
    """max(0, rate_k − log2(1 + Σ_e |g_eᵀv_k|² / σ_e²)), with g_eᵀv_k summed over k's masts.

    G is (F, C, M, E), and the rate (F, U). The result is the mean over the sub-bands.
    """
    overheard = np.zeros((*rate.shape, noise.size), complex)
    for cell, subband, rows in beams.groups():
        overheard[subband, beams.stream[rows]] += beams.vectors[rows] @ G[subband, cell]
    snr = (overheard.real**2 + overheard.imag**2) @ (1 / noise)
    return np.maximum(rate - np.log1p(snr) / np.log(2), 0).mean(axis=0)
