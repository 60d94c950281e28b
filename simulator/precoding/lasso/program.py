"""The two convex programs, and what a solver returns for them. A = Hᵀ throughout."""

from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Channel, PerUser, Precoder


@dataclass(frozen=True)
class Constrained:
    """min ‖AV − βI‖² subject to ‖V‖² ≤ power and Σ c_k‖v_k‖ ≤ radius (the paper's ηL).

    An infinite weight c_k forces v_k = 0: that terminal should receive nothing.
    """

    beta: float
    weights: PerUser
    power: float
    radius: float


@dataclass(frozen=True)
class Regularised:
    """min ‖AV − βI‖² + λ‖V‖² + μ Σ c_k‖v_k‖, the paper's RLS form."""

    beta: float
    weights: PerUser
    lam: float
    mu: float


Program = Constrained | Regularised


@dataclass(frozen=True)
class Solution:
    """The optimum of a program, before Algorithm 1 keeps L columns and rescales."""

    V: Precoder = field(repr=False)
    """M×K. A dropped column is exactly zero."""
    lam: float
    """λ: the multiplier of the power constraint, or the RLS form's own."""
    mu: float
    """μ: the multiplier of the sparsity constraint, or the RLS form's own."""
    _H: Channel = field(repr=False)
    _program: Program = field(repr=False)

    @property
    def power_active(self) -> bool:
        """Whether ‖V‖² ≤ P binds. The RLS form has no constraints."""
        return isinstance(self._program, Constrained) and self.lam > 0

    @property
    def sparsity_active(self) -> bool:
        """Whether Σ c_k‖v_k‖ ≤ ηL binds."""
        return isinstance(self._program, Constrained) and self.mu > 0

    @property
    def objective(self) -> float:
        """The program's objective at V."""
        value = float(np.sum(np.abs(self._residual()) ** 2))
        if isinstance(self._program, Regularised):
            value += float(self._penalties().sum())
        return value

    def excess_over(self, other: "Solution") -> float:
        """`objective` minus that of another answer, without the constant that hides weak users."""
        change = self._H.T @ (other.V - self.V)
        excess = np.vdot(change, self._residual() + other._residual()).real
        if isinstance(self._program, Regularised):
            excess += np.sum(self._penalties() - other._penalties())
        return float(excess)

    def duality_gap(self) -> float:
        """An upper bound on `objective` minus the optimum, from V and the multipliers alone."""
        program = self._program
        free = np.isfinite(program.weights)
        residual = self._residual()[:, free]
        descent = 2 * self._H.conj() @ residual  # minus the gradient of the squared error
        steepness = np.linalg.norm(descent, axis=0)
        threshold = self.mu * program.weights[free]
        excess = np.maximum(steepness - threshold, 0)
        aligned = np.sum(descent.conj() * self.V[:, free], axis=0).real
        if isinstance(program, Constrained):
            # The most that the linearised objective can fall anywhere in the feasible set.
            reach = self.mu * program.radius + np.sqrt(program.power) * np.linalg.norm(excess)
            return max(float(reach - aligned.sum()), 0.0)

        # Fenchel's dual, column by column. Each line is a valid bound, so keep the tightest.
        penalty = self._penalties()[free]
        shrink = np.divide(threshold, steepness, out=np.ones_like(excess), where=excess > 0)
        error = np.sum(np.abs(residual) ** 2, axis=0)
        gaps = penalty - shrink * aligned + (1 - shrink) ** 2 * error
        if self.lam > 0:
            gaps = np.minimum(gaps, penalty - aligned + excess**2 / (4 * self.lam))
        else:
            removable = self._H.T @ np.linalg.lstsq(self._H.T, residual)[0]
            gaps = np.minimum(gaps, penalty + np.sum(np.abs(removable) ** 2, axis=0))
        return max(float(gaps.sum()), 0.0)

    def _residual(self) -> Precoder:
        return self._program.beta * np.eye(self.V.shape[1]) - self._H.T @ self.V

    def _penalties(self) -> PerUser:
        norms = np.linalg.norm(self.V, axis=0)
        weights = np.where(norms > 0, self._program.weights, 0)
        return self.lam * norms**2 + self.mu * weights * norms
