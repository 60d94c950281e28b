"""The exact solver: one factorisation of the channel, then scalar searches.

Write AAᴴ = U diag(s) Uᴴ. For fixed (λ, μ), each column is a problem of its own. It is zero if
2β‖h_k‖ ≤ μc_k, and otherwise a ridge solution,

    v_k = β Aᴴ (AAᴴ + t_k I)⁻¹ e_k,    t_k = λ + μc_k / (2n_k),

whose norm n_k solves β² Σ_i |U_ki|² s_i / ((s_i + λ) n + μc_k/2)² = 1 by Newton's method. The
constrained form searches the concave dual over (λ, μ) with these scalars alone: first with μ = 0,
then with λ = 0, then with both positive. If ‖c‖√P ≤ ηL, as in all of the paper's figures, the
sparsity constraint cannot bind, and `ridge` needs no eigenvectors.

Against exact rational arithmetic, every column of a ridge solution is good to 1e-8, with users up
to 360 dB apart. A search that misses a binding constraint by more than that raises RunError.
"""

import math
import warnings

import numpy as np
from scipy.linalg import blas

from simulator.arrays import Channel, Complex, PerUser, Real
from simulator.errors import RunError
from simulator.jit import compiled
from simulator.precoding.lasso import multipliers
from simulator.precoding.lasso.program import Constrained, Program, Solution
from simulator.precoding.lasso.ridge import solve_for_power
from simulator.precoding.lasso.spectrum import (
    TRUSTED_SHARE,
    Spectrum,
    by_svd,
    diagonalise,
    strengths,
)

# Once ‖A‖‖v_k‖ is this many times β, the last bit of v_k shows in the fourth digit of Av_k.
_MOST_CANCELLATION = 1e12


class ExactSolver:
    """Solves any number of programs on one channel, whatever their weights."""

    def __init__(self, H: Channel) -> None:
        self._H = H
        self._strength, weakest, self._strongest = strengths(H)
        self._spread = weakest / self._strongest if self._strongest else 0.0
        self._spectrum: Spectrum | None = None

    def solve(self, program: Program) -> Solution:
        if self._spectrum is None:
            if isinstance(program, Constrained) and _sparsity_is_idle(program):
                found = solve_for_power(self._H, self._spread, program.beta, program.power)
                if found is not None:
                    return Solution(*found, 0.0, self._H, program)
            self._spectrum = diagonalise(self._H, self._spread)
        spectrum = self._spectrum
        s, beta = spectrum.s, program.beta
        q = spectrum.energy if beta == 1 else beta**2 * spectrum.energy
        c, norms = np.where(self._strength, program.weights, np.inf), np.zeros(q.shape[1])
        if isinstance(program, Constrained):
            lam, mu = multipliers.search(s, q, c, program.power, program.radius, norms)
        else:
            lam, mu = program.lam, program.mu
            multipliers.column_norms(s, q, c, lam, mu, norms)
        coefficients = np.zeros(spectrum.rows.shape, complex)
        least_ridge, longest, *used = _ridge_columns(
            spectrum.rows, s, c, norms, lam, mu, beta, coefficients
        )
        if s.size and spectrum.least + least_ridge < TRUSTED_SHARE * s[-1]:
            self._spectrum = by_svd(self._H)  # which is always trusted
            return self.solve(program)
        if self._strongest**0.5 * longest > _MOST_CANCELLATION * beta:
            warnings.warn(
                "The optimum inverts so weak a direction of H that rounding spoils HᵀV, and with "
                "it the objective and the leakage. Lower the power or raise lam.",
                stacklevel=2,
            )
        if isinstance(program, Constrained):
            _check_limit("power", used[0] / program.power, lam)
            _check_limit("sparsity", used[1] / program.radius, mu)
        if s.size == 0:
            return Solution(np.zeros(self._H.shape, complex), lam, mu, self._H, program)
        V = blas.zgemm(1.0, coefficients.T, spectrum.basis, trans_a=1, trans_b=1).T
        return Solution(V, lam, mu, self._H, program)


def _sparsity_is_idle(program: Constrained) -> bool:
    """By Cauchy and Schwarz, Σ c_k‖v_k‖ ≤ ‖c‖ √P."""
    return math.hypot(*program.weights.tolist()) * math.sqrt(program.power) <= program.radius


@compiled
def _ridge_columns(
    rows: Complex, s: Real, c: PerUser, n: PerUser, lam: float, mu: float, beta: float, out: Complex
) -> tuple[float, float, float, float]:
    """out[k] = β conj(rows[k]) / (s + t_k) where n_k > 0. Returns min t, max n, Σn² and Σcn."""
    least_ridge, longest, power, length = np.inf, 0.0, 0.0, 0.0
    for k in range(n.size):
        if n[k] > 0:
            ridge = lam + mu * c[k] / (2 * n[k])
            for i in range(s.size):
                factor = beta / (s[i] + ridge)
                out[k, i] = complex(factor * rows[k, i].real, -factor * rows[k, i].imag)
            least_ridge, longest = min(least_ridge, ridge), max(longest, n[k])
            power, length = power + n[k] * n[k], length + c[k] * n[k]
    return least_ridge, longest, power, length


def _check_limit(name: str, share: float, multiplier: float) -> None:
    """A constraint holds, and with equality if it has a multiplier."""
    if not (1 - 1e-8 if multiplier > 0 else 0) <= share <= 1 + 1e-8:
        raise RunError(
            f"The exact solver ended at {share:.9g} times the {name} limit. Bring H, beta, the "
            "weights and the limits nearer to 1 by a change of units."
        )
