"""The exact solver: one factorisation of the channel, then scalar searches (docs/solver.md)."""

import warnings

import numpy as np

from simulator.arrays import Channel, PerUser, Precoder, Real
from simulator.errors import RunError
from simulator.lasso import multipliers
from simulator.lasso.program import Constrained, Program, Solution
from simulator.lasso.spectrum import by_svd, diagonalise, squared

# A Gram matrix's eigenvalues err by eps times the largest. They are trusted while everything that
# the solution divides by is at least this share of the largest.
_TRUSTED_SHARE = 1e-5
# Once ‖A‖‖v_k‖ is this many times β, the last bit of v_k shows in the fourth digit of Av_k.
_MOST_CANCELLATION = 1e12


class ExactSolver:
    """Solves any number of programs on one channel, whatever their weights."""

    def __init__(self, H: Channel) -> None:
        self._H = H
        strength = squared(H).sum(axis=0)
        self._silent, self._size = strength == 0, float(strength.max()) ** 0.5
        self._spectrum = diagonalise(H, strength)

    def solve(self, program: Program) -> Solution:
        lam, mu, norms, ridges = self._search(program)
        spectrum = self._spectrum
        if ridges.size and spectrum.least + ridges.min() < _TRUSTED_SHARE * spectrum.s.max():
            self._spectrum = by_svd(self._H)
            lam, mu, norms, ridges = self._search(program)
        if self._size * norms.max() > _MOST_CANCELLATION * program.beta:
            warnings.warn(
                "The optimum inverts so weak a direction of H that rounding spoils HᵀV, and with "
                "it the objective and the leakage. Lower the power or raise lam.",
                stacklevel=2,
            )
        if isinstance(program, Constrained):
            _check_limits(program, lam, mu, norms)
        return Solution(self._columns(norms > 0, ridges, program.beta), lam, mu, self._H, program)

    def _search(self, program: Program) -> tuple[float, float, PerUser, Real]:
        """λ, μ, the column norms, and the ridge t_k of each column that is not zero."""
        s, q = self._spectrum.s, program.beta**2 * self._spectrum.energy
        c = np.where(self._silent, np.inf, program.weights)
        norms = np.zeros(c.size)
        if isinstance(program, Constrained):
            lam, mu = multipliers.search(s, q, c, program.power, program.radius, norms)
        else:
            lam, mu = program.lam, program.mu
            multipliers.column_norms(s, q, c, lam, mu, norms)
        live = norms > 0
        return lam, mu, norms, lam + mu * c[live] / (2 * norms[live])

    def _columns(self, live: np.ndarray, ridges: Real, scale: float) -> Precoder:
        spectrum = self._spectrum
        coefficients = spectrum.rows[live].conj()
        coefficients *= scale / (spectrum.s + ridges[:, None])
        columns = spectrum.basis @ coefficients.T
        if ridges.size == live.size:
            return columns
        V = np.zeros(self._H.shape, complex)
        V[:, live] = columns
        return V


def _check_limits(program: Constrained, lam: float, mu: float, norms: PerUser) -> None:
    """Each constraint holds, and with equality if it has a multiplier."""
    live = norms > 0
    shares = norms @ norms / program.power, program.weights[live] @ norms[live] / program.radius
    for name, share, multiplier in zip(("power", "sparsity"), shares, (lam, mu), strict=True):
        if not (1 - 1e-8 if multiplier > 0 else 0) <= share <= 1 + 1e-8:
            raise RunError(
                f"The exact solver ended at {share:.9g} times the {name} limit. Bring H, beta, the "
                "weights and the limits nearer to 1 by a change of units."
            )
