"""The steps of the searches for users, each against a slow and direct computation."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from simulator.precoding.joint import JointMast, _by_surplus, _Network
from simulator.precoding.low_leakage.swaps import couplings
from tests.support import gaussian


def surplus(H, weights, noise, fee, users):
    """Each user's rate less its power, maximised numerically, behind the others' MMSE nulls."""
    total = 0
    for k in users:
        others = [j for j in users if j != k]
        B = np.eye(len(H)) + (H[:, others] * (weights / noise)[others]) @ H[:, others].conj().T
        gain = np.vdot(H[:, k], np.linalg.solve(B, H[:, k])).real / noise[k]
        best = minimize_scalar(
            lambda p, k=k, gain=gain: p - weights[k] * np.log1p(gain * p), bounds=(0, 10)
        )
        total += max(-best.fun, 0) - fee[k]
    return total


@pytest.mark.parametrize("seed", range(20))
def test_users_join_in_the_order_of_the_surplus_that_they_add(seed):
    rng, H = np.random.default_rng(seed), 2**0.5 * gaussian(3, 7, seed=seed)
    case = H, *rng.uniform([[0.3], [0.5], [0]], [[3], [6], [0.6]], (3, 7))
    chosen = []
    while len(chosen) < 5:
        totals = {k: surplus(*case, [*chosen, k]) for k in range(7) if k not in chosen}
        if max(totals.values()) <= surplus(*case, chosen):
            break
        chosen.append(max(totals, key=totals.get))
    assert _by_surplus(*case, 5).tolist() == chosen


def test_a_candidate_expects_what_other_cells_leave_once_they_pay_its_price():
    """Each beam is solved for again, with the candidate's price in place of its present one."""
    rng, weights = np.random.default_rng(1), np.linspace(0.6, 2.5, 9)
    cells = [
        JointMast(3 * gaussian(4, 9, seed=own[0]), rng.uniform(0.1, 0.5, 9), None, own, 2)
        for own in np.arange(9).reshape(3, 3)
    ]
    network = _Network(cells, [cell.candidates[:2] for cell in cells], weights)
    network.adapt(0)

    def leaked(cell, plan, user, price):
        def cost(q):
            diagonal = plan.price + network._q @ cell.error
            return (cell.H.conj() * q) @ cell.H.T + diagonal * np.eye(4)

        h, q = cell.H[:, user], np.where(np.arange(9) == user, price, network._q)
        V = np.linalg.solve(cost(q), cost(network._q) @ plan.V)
        power = np.linalg.norm(h @ V) ** 2
        without = cost(np.where(np.arange(9) == user, 0, network._q))
        return power, price**2 * power * (h @ np.linalg.solve(without, h.conj())).real

    for user, (noise, fee) in enumerate(zip(*network._if_served(), strict=True)):
        pairs = list(zip(cells, network._plans, strict=True))
        floor = 1 + sum(c.error[user] * np.linalg.norm(p.V) ** 2 for c, p in pairs)
        expected = floor
        for _ in range(4):
            price = weights[user] / expected
            others = [leaked(c, p, user, price) for c, p in pairs if user not in c.candidates]
            left, loss = np.sum(others, axis=0)
            expected = floor + left
        assert [noise, fee] == pytest.approx([expected, loss], rel=1e-6)


@pytest.mark.parametrize("snr", [0.01, 30])
def test_the_virtual_uplinks_couplings_are_their_definition(snr):
    rng = np.random.default_rng(0)
    A, omega = gaussian(4, 6), snr * rng.uniform(0.2, 3, 6)
    expected = A.conj().T @ np.linalg.solve(np.eye(4) + (A * omega) @ A.conj().T, A)
    coupling, mse = couplings(A.conj().T @ A, omega)
    np.testing.assert_allclose(coupling, expected, rtol=1e-6)
    np.testing.assert_allclose(mse, 1 - omega * expected.diagonal().real, rtol=1e-6)
