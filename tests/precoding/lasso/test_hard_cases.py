"""The exact solver where rounding matters, and the solvers' ways of admitting failure."""

import warnings
from fractions import Fraction

import numpy as np
import pytest

from simulator import solve_group_lasso, solve_rls
from simulator.errors import RunError
from simulator.precoding.lasso import multipliers, reference
from simulator.precoding.lasso.exact import ExactSolver
from tests.precoding.lasso.hard_cases import assert_kkt, hard_case
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("ignore:The optimum inverts")


def rational_ridge(H, lam):
    """H (HᵀH + λI)⁻¹ for a real H, by Gauss-Jordan elimination with no rounding."""
    exact = np.frompyfunc(Fraction, 1, 1)(H)
    K = H.shape[1]
    rows = np.hstack([exact.T @ exact + Fraction(lam) * np.eye(K, dtype=object), exact.T])
    for k in range(K):
        pivot = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], pivot)
        rows[k] = pivot
    return rows[:, K:].T.astype(float)


def assert_columns_close(V, expected, tolerance):
    errors = np.linalg.norm(V - expected, axis=0) / np.linalg.norm(expected, axis=0)
    assert errors.max() < tolerance


def test_hard_programs_meet_the_optimality_conditions():
    for seed in range(1500):
        H, program = hard_case(seed)
        assert_kkt(H, program, ExactSolver(H).solve(program))


@pytest.mark.parametrize("shape", [(7, 5), (5, 5), (3, 6)])
@pytest.mark.parametrize("decibels", [60, 100, 200, 360])
def test_every_column_is_accurate_however_far_apart_the_users(shape, decibels):
    gains = np.random.default_rng(0).permutation(np.logspace(0, -decibels / 20, shape[1]))
    H = 1e6 * gaussian(*shape).real * gains
    for lam in (1e12, 1e12 * np.median(gains) ** 2, 1e8 * gains.min() ** 2):
        assert_columns_close(solve_rls(H, lam, 0).V, rational_ridge(H, lam), 1e-8)


@pytest.mark.parametrize("apart", [1e-3, 1e-5, 1e-7, 1e-9])
def test_near_identical_users_keep_their_difference(apart):
    H = gaussian(7, 5).real
    H[:, 1] = H[:, 0] + apart * H[:, 1]
    assert_columns_close(solve_rls(H, 1e-3, 0).V, rational_ridge(H, 1e-3), 1e-8)


def test_a_tiny_radius_leaves_an_unweighted_column_alone():
    H = gaussian(5, 3)
    V = solve_group_lasso(H, 100, 1, eta=1e-15, weights=[0, 1, 1]).V
    np.testing.assert_allclose(V[:, 0], np.linalg.pinv(H.T)[:, 0], atol=1e-12)
    assert np.linalg.norm(V[:, 1:], axis=0).sum() == pytest.approx(1e-15, rel=1e-8, abs=0)


def test_an_optimum_that_rounding_spoils_comes_with_a_warning():
    with pytest.warns(UserWarning, match="rounding spoils"):
        solve_rls(gaussian(4, 3) * [1, 1, 1e-15], 0, 0)


def test_a_search_that_cannot_end_says_so():
    s, q, c = np.array([1.0, 2.0]), np.array([[1.0], [np.nan]]), np.ones(1)
    with pytest.raises(RunError, match="did not converge"):
        multipliers.ridge_for_power(s, q[:, 0], 1.0)
    with pytest.raises(RunError, match="did not converge"):
        multipliers.column_norms(s, q, c, 0.5, 0.5, np.zeros(1))
    with pytest.raises(RunError, match="did not converge"):
        multipliers.search(s, np.ones((2, 1)), c, 1.0, np.nan, np.zeros(1))


@pytest.mark.parametrize("solve", [solve_rls, solve_group_lasso])
def test_cvxpy_warns_only_when_its_answer_is_suboptimal(solve, monkeypatch):
    H = gaussian(5, 4)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        solve(H, solver="cvxpy")
    optimise = reference._optimise
    monkeypatch.setattr(reference, "_optimise", lambda *given: 0.99 * optimise(*given))
    with pytest.warns(UserWarning, match="sub-optimal"):
        solve(H, solver="cvxpy")
