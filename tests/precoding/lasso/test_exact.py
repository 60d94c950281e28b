"""The exact solver against CVXPY and against the optimality conditions."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator import InputError, solve_group_lasso, solve_rls
from simulator.precoding.lasso.program import Solution
from tests.support import gaussian


def changed(H, column, value):
    H[:, column] = value(H)
    return H


CHANNELS = {
    "more antennas": gaussian(9, 5),
    "square": gaussian(6, 6),
    "more users": gaussian(4, 9),
    "one antenna": gaussian(1, 5),
    "one user": gaussian(5, 1),
    "one of each": gaussian(1, 1),
    "identical users": changed(gaussian(7, 5), 1, lambda H: H[:, 0]),
    "zero user": changed(gaussian(7, 5), 2, lambda H: 0),
    "low rank": gaussian(7, 2) @ gaussian(2, 6, seed=1),
    "real": gaussian(6, 5).real,
    "near 1e-7": gaussian(6, 6) * 1e-7,
    "100 dB apart": gaussian(7, 5) * np.logspace(0, -5, 5),
    "100 dB apart, more users": gaussian(3, 6) * np.logspace(0, -5, 6),
}
REGIMES = {
    "neither": (False, False),
    "power": (True, False),
    "sparsity": (False, True),
    "both": (True, True),
}


def limits(H, regime, c):
    """A power and a radius that put the optimum in a regime: those of an RLS solution."""
    ridge, sparse = REGIMES[regime]
    strength = np.linalg.norm(H, axis=0)
    lam, mu = ridge * 0.3 * strength.max() ** 2, sparse * 0.8 * (strength / c).max()
    norms = np.linalg.norm(solve_rls(H, lam, mu, weights=c).V, axis=0)
    return (norms @ norms) * (1 if ridge else 4), (c @ norms) * (1 if sparse else 4)


def assert_stationary(H, V, lam, mu, c, beta=1.0):
    """The subgradient condition of each column, relative to that user's own strength."""
    descent = 2 * H.conj() @ (beta * np.eye(H.shape[1]) - H.T @ V) - 2 * lam * V
    for k, norm in enumerate(np.linalg.norm(V, axis=0)):
        scale = 2 * beta * np.linalg.norm(H[:, k])
        if norm == 0:
            assert scale <= mu * c[k] * (1 + 1e-9)
        else:
            rounding = 1e-14 * np.linalg.norm(H) ** 2 * norm
            error = np.linalg.norm(descent[:, k] - mu * c[k] * V[:, k] / norm)
            assert error <= 1e-7 * scale + rounding


def assert_optimal(H, solution, power, radius, c, beta=1.0):
    norms = np.linalg.norm(solution.V, axis=0)
    assert norms @ norms <= power * (1 + 1e-8)
    assert c @ norms <= radius * (1 + 1e-8)
    if solution.power_active:
        assert norms @ norms == pytest.approx(power, rel=1e-7, abs=0)
    if solution.sparsity_active:
        assert c @ norms == pytest.approx(radius, rel=1e-7, abs=0)
    assert solution.lam >= 0 and solution.mu >= 0
    assert_stationary(H, solution.V, solution.lam, solution.mu, c, beta)


def gain(H, V):
    """How far V lowers the squared error, without the constant that hides weak channels."""
    G = H.T @ V
    return 2 * np.trace(G).real - np.sum(np.abs(G) ** 2)


@pytest.mark.filterwarnings("ignore:CVXPY reached")
@pytest.mark.parametrize("regime", REGIMES)
@pytest.mark.parametrize("name", CHANNELS)
def test_constrained_form_is_optimal(name, regime):
    H = CHANNELS[name]
    c = np.linspace(0.8, 1.2, H.shape[1])
    power, radius = limits(H, regime, c)
    exact = solve_group_lasso(H, power, 1, eta=radius, weights=c)
    assert_optimal(H, exact, power, radius, c)
    # With one live column the two constraints coincide, and either may carry the multiplier.
    if regime != "both" or np.count_nonzero(exact.V.any(axis=0)) > 1:
        assert (exact.power_active, exact.sparsity_active) == REGIMES[regime]
    reference = solve_group_lasso(H, power, 1, eta=radius, weights=c, solver="cvxpy")
    assert gain(H, exact.V) >= gain(H, reference.V) * (1 - 1e-9)
    assert gain(H, exact.V) == pytest.approx(gain(H, reference.V), rel=1e-6)
    assert exact.duality_gap() <= 1e-6 * gain(H, exact.V) or (regime, name[:3]) == (
        "neither",
        "100",
    )


@pytest.mark.filterwarnings("ignore:CVXPY reached")
@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.parametrize(("lam", "mu"), [(0.5, 2.0), (0.0, 1.0), (0.3, 0.0)])
def test_rls_form_is_optimal(name, lam, mu):
    H = CHANNELS[name]
    scale = np.abs(H).max()
    lam, mu = lam * scale**2, mu * scale
    exact = solve_rls(H, lam, mu)
    assert_stationary(H, exact.V, lam, mu, np.ones(H.shape[1]))
    assert exact.objective == pytest.approx(solve_rls(H, lam, mu, solver="cvxpy").objective, 1e-6)
    assert exact.duality_gap() <= 1e-9


@pytest.mark.parametrize("regime", REGIMES)
def test_cvxpy_finds_the_same_precoder_and_multipliers(regime):
    H, c = CHANNELS["more antennas"], np.ones(5)
    power, radius = limits(H, regime, c)
    exact, reference = (solve_group_lasso(H, power, 1, 1, radius, c, s) for s in ("exact", "cvxpy"))
    np.testing.assert_allclose(reference.V, exact.V, atol=2e-4)
    assert (reference.lam, reference.mu) == pytest.approx((exact.lam, exact.mu), rel=1e-2)


@settings(max_examples=400)
@given(
    st.integers(1, 12),
    st.integers(1, 12),
    st.integers(0, 10**6),
    st.floats(-7, 3),
    st.floats(0, 5),
    st.floats(-3, 3),
    st.floats(-1.5, 0.7),
)
def test_any_program_meets_the_optimality_conditions(M, K, seed, level, spread, power, tightness):
    rng = np.random.default_rng(seed)
    H = gaussian(M, K, seed=seed) * 10 ** (level - spread * rng.random(K))
    c = rng.uniform(0.2, 3, K) * (rng.random(K) > 0.1)
    beta, power = rng.uniform(0.3, 3), 10**power
    radius = np.sqrt(power) * 10**tightness
    solution = solve_group_lasso(H, power, 1, beta, radius, c)
    assert_optimal(H, solution, power, radius, c, beta)


def test_without_constraints_the_least_norm_optimum_is_the_pseudoinverse():
    for H in CHANNELS.values():
        expected = np.linalg.pinv(H.T)
        V = solve_group_lasso(H, 1e30, 1, eta=1e30).V
        np.testing.assert_allclose(V, expected, atol=1e-9 * np.abs(expected).max())
        assert solve_rls(H, 0, 0).duality_gap() < 1e-9


def test_a_column_is_exactly_zero_below_its_threshold():
    H = gaussian(6, 12)
    strength = np.linalg.norm(H, axis=0)
    mu = 2 * np.median(strength)
    assert np.array_equal(solve_rls(H, 0.5, mu).V.any(axis=0), 2 * strength > mu)


def test_a_zero_channel_gets_a_zero_precoder():
    for solver in ("exact", "cvxpy"):
        assert not solve_group_lasso(np.zeros((3, 4)), select=2, solver=solver).V.any()


def test_an_infinite_weight_silences_a_column():
    H, c = gaussian(5, 4), [1, np.inf, 1, 1]
    exact, reference = (solve_group_lasso(H, 0.3, 1, 1, 0.8, c, s) for s in ("exact", "cvxpy"))
    assert not exact.V[:, 1].any()
    assert exact.objective == pytest.approx(reference.objective, rel=1e-6)


def test_the_gap_bounds_the_loss_of_a_worse_precoder():
    H = gaussian(6, 6)
    for best in (solve_group_lasso(H, 1, 2, eta=0.8), solve_rls(H), solve_rls(H, lam=0)):
        worse = Solution(0.8 * best.V, best.lam, best.mu, best._H, best._program)
        assert worse.duality_gap() >= worse.objective - best.objective > 1e-3


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"H": np.ones(3)}, "shape"),
        ({"H": [[1, np.nan]]}, r"H\[0, 1\]"),
        ({"power": 0}, "power = 0"),
        ({"eta": np.nan}, "eta = nan"),
        ({"weights": [1, 2, 3]}, "2 users"),
        ({"weights": [1, -2]}, r"weights\[1\]"),
        ({"solver": "fast"}, "fast"),
    ],
)
def test_bad_arguments_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        solve_group_lasso(**({"H": np.eye(2), "select": 1} | arguments))


def test_cvxpy_is_imported_only_when_asked_for():
    code = "import sys, simulator; simulator.solve_rls([[1.0]]); print('cvxpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
