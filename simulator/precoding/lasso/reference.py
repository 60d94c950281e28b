"""The same programs in CVXPY: slow, and independent of the exact solver's mathematics."""

import threading
import warnings

import cvxpy as cp
import numpy as np

from simulator.arrays import Channel
from simulator.errors import RunError
from simulator.precoding.lasso.exact import ExactSolver
from simulator.precoding.lasso.program import Constrained, Program, Solution

_ONE_AT_A_TIME = threading.Lock()  # threads that overlap would leave a warning filter behind
_NEGLIGIBLE = 1e-6  # an interior-point method never reaches zero
_DROPPED = 1e-2  # the same for a column that the optimality conditions call zero
_NOTICEABLE = 1e-3  # of ‖V‖


class CvxpySolver:
    def __init__(self, H: Channel) -> None:
        self._H = H

    def solve(self, program: Program) -> Solution:
        """CVXPY's own answer, with a warning if the exact solver's is clearly different.

        The objective can be too flat to tell the two apart. The answer is then only "doubtful".
        """
        solution = self._solve(program)
        rival = ExactSolver(self._H).solve(program)
        distance = np.linalg.norm(solution.V - rival.V)
        size = max(np.linalg.norm(solution.V), np.linalg.norm(rival.V))
        if distance > _NOTICEABLE * size:
            fault = "sub-optimal" if solution.excess_over(rival) > 0 else "doubtful"
            warnings.warn(
                f"CVXPY reached a {fault} answer: its V is {distance / size:.1%} away from the "
                'one that solver = "exact" finds.',
                stacklevel=2,
            )
        return solution

    def _solve(self, program: Program) -> Solution:
        H = self._H
        V = np.zeros(H.shape, complex)
        free = np.flatnonzero(np.isfinite(program.weights) & H.any(axis=0))
        constrained = isinstance(program, Constrained)
        lam, mu = (0.0, 0.0) if isinstance(program, Constrained) else (program.lam, program.mu)
        if free.size == 0:
            return Solution(V, lam, mu, H, program)

        # CVXPY's tolerances are absolute. So V = unit · X with X near 1, and the objective loses
        # its constant and is divided by its size.
        strength = float(np.linalg.norm(H, axis=0).max())
        if isinstance(program, Constrained):
            unit = min(program.beta / strength, float(np.sqrt(program.power)))
        else:
            unit = program.beta * strength / (strength**2 + lam)
        size = program.beta * strength * unit
        X: cp.Expression = cp.Variable((H.shape[0], free.size), complex=True)
        reach = min(program.power**0.5, program.radius) if isinstance(program, Constrained) else 0
        if reach > 1e3 * unit:  # enough to invert very weak directions: give them like steps
            left, singular, _ = np.linalg.svd(H / strength)
            steps = np.ones(len(left))
            steps[: singular.size] = 1 / np.maximum(singular, unit / reach)
            steps[: singular.size][singular < 1e-12] = 1
            X = (left.conj() * steps) @ X
        received = (H.T * (unit / np.sqrt(size))) @ X
        wanted = cp.real(cp.sum(cp.multiply(H[:, free] / strength, X)))
        error = cp.sum_squares(received) - 2 * wanted
        c = program.weights[free]
        if isinstance(program, Constrained):
            bounds = np.array([np.sqrt(program.power), program.radius]) / unit
            constraints = [
                cp.norm(X / bounds[0], "fro") <= 1,
                c @ cp.norm(X / bounds[1], 2, axis=0) <= 1,
            ]
        else:
            length = c @ cp.norm(X, 2, axis=0)
            error += (lam * unit**2 * cp.sum_squares(X) + mu * unit * length) / size
            constraints = []
        columns = _optimise(cp.Problem(cp.Minimize(error), constraints), X)

        # The objective is flat outside the row space of A; the least norm has no part there.
        columns = np.linalg.lstsq(H.T, H.T @ columns)[0]
        norms = np.linalg.norm(columns, axis=0)
        if constrained:
            used = np.array([np.linalg.norm(norms), c @ norms])
            duals = [float(np.ravel(np.asarray(one.dual_value))[0]) for one in constraints]
            by_norm, by_length = (
                np.where(used > bounds * (1 - 1e-5), duals, 0) * size / unit / bounds
            )
            lam, mu = float(by_norm / (2 * unit * bounds[0])), float(by_length)
            columns /= max(1.0, (used / bounds).max())
        if mu > 0:
            # The optimum has v_k = 0 exactly if the error's slope there, 2β‖h_k‖, is within μc_k.
            flat = 2 * program.beta * np.linalg.norm(H[:, free], axis=0) <= mu * c
            negligible = np.where(flat, _DROPPED, _NEGLIGIBLE)
            columns[:, norms < negligible * max(norms.max(), 0.01)] = 0
        V[:, free] = unit * columns
        return Solution(V, lam, mu, H, program)


def _optimise(problem: cp.Problem, X: cp.Expression) -> np.ndarray:
    try:
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise RunError(f'CVXPY failed: {error} Use solver = "exact".') from None
    if X.value is None:
        raise RunError(f'CVXPY ended with status {problem.status}. Use solver = "exact".')
    if problem.status != cp.OPTIMAL:
        warnings.warn("CVXPY reached only reduced accuracy on this channel.", stacklevel=2)
    return np.array(X.value)
