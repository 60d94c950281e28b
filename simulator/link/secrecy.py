"""The worst-case secrecy rate: eavesdroppers collude, and cancel every other stream."""

import numpy as np

from simulator.arrays import Complex, Real
from simulator.precoding.beams import Beams


def secrecy_rate(rate: Real, G: Complex, beams: Beams, noise: Real) -> Real:
    """max(0, rate_k − log2(1 + Σ_e |g_eᵀv_k|² / σ_e²)), where g_e is from the beam's cell.

    G is (F, C, M, E), and the rate (F, U). The result is the mean over the sub-bands.
    """
    snr = np.zeros(rate.shape)
    for cell, subband, rows in beams.groups():
        overheard = beams.vectors[rows] @ G[subband, cell]
        snr[subband, beams.stream[rows]] = (overheard.real**2 + overheard.imag**2) @ (1 / noise)
    return np.maximum(rate - np.log1p(snr) / np.log(2), 0).mean(axis=0)
