"""AMP is right, or says that it is not."""

import numpy as np
import pytest

from simulator import solve_group_lasso, solve_rls
from simulator.errors import RunError
from simulator.precoding.lasso import certificate
from simulator.precoding.lasso.amp import TOLERANCE, AmpSolver
from simulator.precoding.lasso.exact import ExactSolver
from simulator.precoding.lasso.program import Constrained, Regularised
from tests.precoding.lasso.hard_cases import hard_case
from tests.precoding.lasso.test_exact import REGIMES, limits
from tests.support import datasets, gaussian, small

SIZES = [(1, 1), (1, 4), (4, 1), (2, 2), (3, 4), (4, 3), (8, 8), (32, 32), (48, 16), (16, 48)]


def assert_agrees(found, exact):
    assert np.linalg.norm(found.V - exact.V) <= TOLERANCE * np.linalg.norm(found.V)


@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("size", SIZES)
def test_constrained_form_agrees_with_the_exact_solver(size, regime):
    H, c = gaussian(*size), np.linspace(0.8, 1.2, size[1])
    power, radius = limits(H, regime, c)
    found, exact = (solve_group_lasso(H, power, 1, 1, radius, c, s) for s in ("amp", "exact"))
    assert_agrees(found, exact)
    if regime != "both" or np.count_nonzero(exact.V.any(axis=0)) > 1:
        assert (found.lam, found.mu) == pytest.approx((exact.lam, exact.mu), rel=1e-2)


@pytest.mark.parametrize(("lam", "mu"), [(0.5, 2.0), (0.0, 1.0), (0.3, 0.0), (0.0, 0.0)])
@pytest.mark.parametrize("size", SIZES)
def test_rls_form_agrees_with_the_exact_solver(size, lam, mu):
    H = gaussian(*size, seed=1)
    assert_agrees(solve_rls(H, lam, mu, 1.5, "amp"), solve_rls(H, lam, mu, 1.5))


@pytest.mark.parametrize("size", [(9, 5), (5, 5), (3, 5)])
def test_zero_and_infinite_weights(size):
    H, c = gaussian(*size), np.array([0, np.inf, 1, 0.5, 30])
    for program in (Constrained(1.0, c, 0.5, 0.4), Regularised(1.0, c, 0.0, 1.0)):
        found = AmpSolver(H).solve(program)
        assert_agrees(found, ExactSolver(H).solve(program))
        assert found.V.any(axis=0)[[0, 1, 4]].tolist() == [True, False, False]


def test_nothing_is_factorised(monkeypatch):
    H = gaussian(12, 8)
    exact = solve_group_lasso(H, select=2)
    for name in ("eigh", "eigvalsh", "svd", "qr", "cholesky", "solve", "inv", "pinv", "lstsq"):
        monkeypatch.delattr(np.linalg, name)
    assert_agrees(solve_group_lasso(H, select=2, solver="amp"), exact)


def test_the_onsager_term_gives_the_rate_that_theory_predicts():
    """With K = 2M the error falls by √(M/K) a step, against 0.94 for the best gradient step."""
    solver = AmpSolver(gaussian(64, 128))
    solver.solve(Regularised(1.0, np.ones(128), 0.0, 0.0))
    assert solver.steps < 2 * np.log(TOLERANCE) / np.log(0.5**0.5)


@pytest.mark.parametrize("correlation", [0.5, 0.9, 0.999, 1 - 1e-9])
def test_a_correlated_channel_is_solved_or_refused(correlation):
    lags = np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    H = np.linalg.cholesky(correlation**lags) @ gaussian(12, 10)
    for power in (1.0, 1e12):
        program = Constrained(1.0, np.ones(10), power, 1e9)
        try:
            assert_agrees(AmpSolver(H, 2000).solve(program), ExactSolver(H).solve(program))
        except RunError:
            assert correlation > 0.9


@pytest.mark.filterwarnings("ignore:The optimum inverts")
def test_hard_programs_are_solved_or_refused():
    solved = 0
    for seed in range(200):
        H, program = hard_case(seed)
        try:
            found = AmpSolver(H, 150).solve(program)
        except RunError:
            continue
        assert_agrees(found, ExactSolver(H).solve(program))
        solved += 1
    assert 50 < solved < 200


def test_a_small_residual_is_not_mistaken_for_a_small_error():
    H = gaussian(6, 3)
    H[:, 1] = H[:, 0] + 1e-10 * H[:, 1]
    with pytest.raises(RunError, match=r'did not converge on a 6×3 .* solver = "exact"'):
        AmpSolver(H, 500).solve(Regularised(1.0, np.ones(3), 0.0, 0.0))


@pytest.mark.parametrize("size", SIZES)
def test_the_eigenvalue_bounds_hold_and_are_tight(size):
    A = gaussian(*size)
    s = np.linalg.svd(A, compute_uv=False) ** 2
    low, high = certificate.eigenvalue_bounds(A)
    assert 0.8 * s[-1] <= low <= s[-1] and s[0] <= high <= 1.05 * s[0]


def test_a_scenario_gives_the_same_rates(run):
    schemes = {s: {"type": "group_lasso", "select": 3, "solver": s} for s in ("amp", "exact")}
    log = datasets(run(small(schemes=schemes)))
    np.testing.assert_allclose(log["schemes/amp/rate"], log["schemes/exact/rate"], atol=1e-3)
