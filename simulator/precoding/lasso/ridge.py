"""The program with only its power constraint: one ridge for all columns, and no eigenvectors."""

import numpy as np
from scipy.linalg import blas, lapack

from simulator.arrays import Channel, Precoder
from simulator.precoding.lasso.multipliers import ridge_for_power
from simulator.precoding.lasso.spectrum import TRUSTED_SHARE, VISIBLE_SHARE, gram, tridiagonal


def solve_for_power(
    H: Channel, spread: float, beta: float, power: float
) -> tuple[Precoder, float] | None:
    """V = βAᴴ(AAᴴ + λI)⁻¹, and the λ for which ‖V‖² = β² Σ s_i / (s_i + λ)² is within the power.

    None if the Gram matrix is too coarse for this channel.
    """
    if spread < VISIBLE_SHARE or min(H.shape) < 2:
        return None
    G = gram(H)
    s, failed = lapack.dsterf(*tridiagonal(G)[1:3])
    if failed or s[0] <= VISIBLE_SHARE * s[-1]:
        return None
    lam = ridge_for_power(s, beta**2 * s, power)
    if s[0] + lam < TRUSTED_SHARE * s[-1]:
        return None
    G.flat[:: len(G) + 1] += lam
    factor = lapack.zpotrf(G, lower=1, overwrite_a=1, clean=0)[0]
    inverse = lapack.zpotri(factor, lower=1, overwrite_c=1)[0]
    # Vᴴ = β (AAᴴ + λI)⁻¹A = β A(AᴴA + λI)⁻¹, whichever has the smaller Gram matrix.
    adjoint = blas.zhemm(beta, inverse, H.T, side=H.shape[1] > H.shape[0], lower=1)
    return np.conjugate(adjoint, out=adjoint).T, lam
