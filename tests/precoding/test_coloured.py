"""The kernel of robust RZF against its formula, for every symmetry that the errors may have."""

import numpy as np
import pytest

import simulator
from simulator.precoding.kernels.coloured import coloured_rzf
from tests.support import datasets, gaussian, small


def symmetric(size, seed=0):
    A = gaussian(size, size, seed=seed)
    A = A @ A.conj().T
    return A + A[::-1, ::-1].conj()


def two_slants(size):
    a, b = symmetric(size), symmetric(size, seed=1)
    return np.block([[a + b, a - b], [a - b, a + b]])


def plain(H, q, errors):
    W = np.linalg.solve(np.eye(len(H)) + (H * q) @ H.conj().T + errors, H).conj()
    return W / np.linalg.norm(W, axis=0)


@pytest.mark.parametrize("size", [1, 2, 3, 6, 11, 32])
@pytest.mark.parametrize("kind", [symmetric, two_slants])
def test_the_kernel_is_the_formula(kind, size):
    errors, users = kind(size), np.array([4, 0, 3])
    H, q = gaussian(len(errors), 5) * [1, 1, 1, 1e-3, 30], np.array([2, 0, 0, 1e5, 0.1])
    V = np.zeros((users.size, len(H)), complex)
    expected = 2 * plain(H[:, users], q[users], errors).T
    assert coloured_rzf(H, q, errors, 12.0, users, V)
    np.testing.assert_allclose(V, expected, atol=1e-10)


@pytest.mark.parametrize("size", [4, 5])
def test_it_declines_errors_that_lack_the_symmetry_in_any_entry(size):
    H, V = gaussian(size, 2), np.zeros((2, size), complex)
    for i, j in zip(*np.triu_indices(size), strict=True):
        if i + j != size - 1:  # those are their own mirror images
            errors = symmetric(size)
            errors[[i, j], [j, i]] += 1e-6
            assert not coloured_rzf(H, np.ones(2), errors, 1.0, np.arange(2), V)
    assert not coloured_rzf(H, np.ones(2), -symmetric(size), 1.0, np.arange(2), V)
    assert not V.any()


CLUSTERED = {"channel.model": "cdl", "base_station.polarisations": 2, "base_station.rows": 2}
RICIAN = {"channel.model": "local_scattering", "channel.rician_k_db": 3}


@pytest.mark.parametrize("channel", [CLUSTERED, RICIAN, {"channel.model": "local_scattering"}])
def test_a_network_sends_that_formula_with_each_slots_error_covariance(run, channel):
    class Plain(simulator.Scheme):
        def precode(self, slot):
            errors = slot._errors()
            assert errors.coloured
            q = slot.power / 3 / (slot.noise + slot.interference + slot.power * errors.variance)
            errors = errors.total(q) - q @ errors.variance * np.eye(8)
            return plain(slot.estimate, q, errors) * np.sqrt(slot.power / 3)

    changes = channel | {
        "network": {"layout": "square", "sites": 4, "site_distance_m": 80},
        "cell": {},
        "users": {"per_cell": 3, "speed_kmh": 5},
        "carrier.subbands": 2,
        "pilots": {"estimator": "ls", "power_dbm": 20, "length": 4},
        "run.intervals": 2,
        "log.arrays": True,
    }
    schemes = {"rzf": {"type": "rzf", "select": 3}, "plain": {"type": Plain, "select": 3}}
    data = datasets(run(small(changes, schemes=schemes)))
    found, expected = (data[f"schemes/{name}/precoder"] for name in schemes)
    np.testing.assert_allclose(found, expected, atol=1e-9)
