"""Approximate message passing for the group LASSO.

The iteration is that of Donoho, Maleki and Montanari, with a variance τ_k for each column:

    z_k ← βe_k − Av_k + b_k z_k          the residual, with its Onsager term
    w_k ← 1 + b_k w_k,  τ_k = γ_k w_k
    v_k ← η(v_k + γ_k Aᴴz_k; τ_k)        the group soft threshold

Undamped, γ_k = M/‖A‖² and b_k is M/K times the mean derivative of η. For any γ_k > 0 and b_k < 1,
a fixed point is the optimum, so damping changes only the path to it. Plain AMP can diverge on a
small or correlated channel, so b_k is capped at the heavy-ball momentum for the channel's spectrum,
and γ_k at a stable step. AMP returns only once `certificate` proves ‖V − V*‖ ≤ 1e-5 ‖V‖.
"""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from simulator.arrays import Channel, Complex, Real
from simulator.errors import RunError
from simulator.precoding.lasso import certificate, denoiser
from simulator.precoding.lasso.program import Constrained, Program, Regularised, Solution

TOLERANCE = 1e-5
"""Every answer is proved to have ‖V − V*‖_F ≤ TOLERANCE · ‖V‖_F."""

_EPS = float(np.finfo(float).eps)
_DAMPINGS = (1.0, 0.5, 0.2, 0.05)
_STEPS_PER_CHECK = 5
_MOST_PATIENCE = 400  # checks


class _Iterate(NamedTuple):
    V: Complex  # (antennas that hear anyone, free columns)
    residual: Complex  # βI − AV, in the same columns
    lam: float
    mu: float
    memory: float  # the largest w_k: the number of steps that z remembers


class AmpSolver:
    """Returns a certified optimum or raises RunError. `steps` counts the last solve's steps."""

    def __init__(self, H: Channel, most_steps: int = 100_000) -> None:
        self._H, self._most_steps = H, most_steps
        self._antennas, self._users = H.any(axis=1), H.any(axis=0)
        self._A = np.ascontiguousarray(H[np.ix_(self._antennas, self._users)].T)
        self._adjoint = np.ascontiguousarray(self._A.conj().T)
        self._low, self._high = certificate.eigenvalue_bounds(self._A) if H.any() else (0.0, 0.0)
        self.steps = 0

    def solve(self, program: Program) -> Solution:
        V = np.zeros(self._H.shape, complex)
        free = self._users & np.isfinite(program.weights)
        lam, mu = (program.lam, program.mu) if isinstance(program, Regularised) else (0.0, 0.0)
        strength = np.linalg.norm(self._H[:, free], axis=0)
        free[free] = 2 * program.beta * strength > mu * program.weights[free]
        self.steps = 0
        if free.any():
            target = (program.beta * np.eye(free.size)[np.ix_(self._users, free)]).astype(complex)
            with np.errstate(all="ignore"):  # a diverging attempt is caught by its certificate
                found = self._converge(program, target, program.weights[free])
            V[np.ix_(self._antennas, free)], lam, mu = found.V, found.lam, found.mu
        return Solution(V, lam, mu, self._H, program)

    def _converge(self, program: Program, target: Complex, c: Real) -> _Iterate:
        """Iterate until certified, starting again with more damping whenever progress stops."""
        closest = math.inf
        for damping in _DAMPINGS:
            iterates = self._iterate(program, target, c, damping)
            record, waited = math.inf, 0
            for now in islice(iterates, _STEPS_PER_CHECK - 1, None, _STEPS_PER_CHECK):
                self.steps += _STEPS_PER_CHECK
                error, distance = self._certify(program, target, c, now)
                if distance <= TOLERANCE:
                    return now
                closest = min(closest, distance)
                record, waited = (error, 0) if error < 0.9 * record else (record, waited + 1)
                patience = min((10 + 2 * now.memory) / damping, _MOST_PATIENCE)
                if self.steps >= self._most_steps:
                    raise self._failure(closest)
                if waited > patience or not math.isfinite(error):
                    break
        raise self._failure(closest)

    def _iterate(
        self, program: Program, target: Complex, c: Real, damping: float
    ) -> Iterator[_Iterate]:
        """The iterates from V = 0, which all lie in the row space of A."""
        K, M = self._A.shape
        nominal = M / float(np.linalg.norm(self._A)) ** 2
        # Polyak's momentum for this spectrum. On a large i.i.d. channel it is min(M/K, K/M).
        spread = max(math.sqrt(self._low / self._high), 1e-5)
        ceiling = ((1 - spread) / (1 + spread)) ** 2
        V, Z, residual = np.zeros((M, c.size), complex), np.zeros_like(target), target
        onsager, memory = np.zeros(c.size), np.zeros(c.size)
        while True:
            Z = residual + onsager * Z
            memory = 1 + onsager * memory
            step = damping * np.minimum(nominal, 0.95 * (1 + np.sqrt(onsager)) ** 2 / self._high)
            R = V + step * (self._adjoint @ Z)
            size, precision = np.linalg.norm(R, axis=0), 1 / (step * memory)
            if isinstance(program, Constrained):
                norms, lam, mu = denoiser.project(
                    size * precision, precision, c, program.power, program.radius
                )
            else:
                lam, mu = program.lam, program.mu
                norms = denoiser.threshold(size * precision, precision, c, lam, mu)
            across = np.divide(norms, size, out=np.zeros(c.size), where=size > 0)
            along = (norms > 0) * precision / (precision + lam)
            V = R * across
            residual = target - self._A @ V
            # Of a column's 2M real directions, one lies along it and the rest across it.
            onsager = np.minimum(((2 * M - 1) * across + along) / (2 * K), ceiling)
            yield _Iterate(V, residual, lam, mu, float(memory.max()))

    def _certify(
        self, program: Program, target: Complex, c: Real, now: _Iterate
    ) -> tuple[float, float]:
        """The error in the optimality conditions, and the bound on ‖V − V*‖ / ‖V‖ that follows."""
        norms = np.linalg.norm(now.V, axis=0)
        size = np.linalg.norm(norms)
        error = certificate.stationarity(
            now.V, 2 * self._adjoint @ now.residual, c, now.lam, now.mu
        )
        error += 8 * _EPS * (self._high * size + math.sqrt(self._high) * np.linalg.norm(target))
        bound = certificate.distance_bound(program, norms, c, now.lam, now.mu, error, self._low)
        return error, float(bound / size)

    def _failure(self, closest: float) -> RunError:
        proved = f"V is proved only to {closest:.1g}" if closest < 1 else "nothing is proved of V"
        M, K = self._H.shape
        return RunError(
            f"AMP did not converge on a {M}×{K} channel: after {self.steps} steps {proved}, and "
            f"{TOLERANCE:g} is required. It suits channels with independent entries of like "
            'strength. Use solver = "exact".'
        )
