"""What an answer says of its own quality must hold for answers that are wrong."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import solve_rls
from tests.support import gaussian


def objective(H, V, lam, mu, beta):
    norms = np.linalg.norm(V, axis=0)
    error = np.linalg.norm(H.T @ V - beta * np.eye(V.shape[1])) ** 2
    return error + lam * norms @ norms + mu * norms.sum()


@pytest.mark.parametrize("shape", [(6, 4), (3, 5)])
@pytest.mark.parametrize(("lam", "mu"), [(0, 0), (0, 0.3), (0, 9), (0.4, 1.5)])
def test_the_gap_bounds_the_loss_of_any_rls_answer(shape, lam, mu):
    rng, beta = np.random.default_rng(0), 2.5
    H = 2**0.5 * gaussian(*shape)
    best = solve_rls(H, lam, mu, beta)
    least = objective(H, best.V, lam, mu, beta)
    assert best.objective == pytest.approx(least) and best.duality_gap() < 1e-7
    for size in (0.01, 0.3, 3):
        for V in (best.V + size * rng.standard_normal(shape), best.V * (1 - size)):
            worse, loss = replace(best, V=V), objective(H, V, lam, mu, beta) - least
            assert worse.excess_over(best) == pytest.approx(loss, abs=1e-9)
            assert worse.duality_gap() >= loss - 1e-9
