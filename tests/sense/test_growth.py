"""No square table is built where the job is linear."""

import tracemalloc

import numpy as np
import pytest

from simulator.precoding.algorithm_1 import if_kept
from simulator.radio.channels import frequency
from tests.support import gaussian


def rate_if_kept(H, V, noise, power, select):
    return if_kept(H, V, np.linalg.norm(V, axis=0) ** 2, power, select).rate(noise)


def peak_bytes(function, *arguments):
    tracemalloc.start()
    function(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


@pytest.mark.parametrize("delay_s", [1e-8, 1e-7, 3e-7])
def test_many_sub_bands_have_the_modes_of_the_whole_matrix(monkeypatch, delay_s):
    hz = np.linspace(-5e7, 5e7, 400)
    thin = frequency.frequency_modes(hz, delay_s)
    correlation = 1 / (1 + 2j * np.pi * (hz[:, None] - hz) * delay_s)
    np.testing.assert_allclose(thin @ thin.conj().T, correlation, atol=1e-7)
    monkeypatch.setattr(frequency, "_FEW_SUBBANDS", 400)
    np.testing.assert_allclose(thin, frequency.frequency_modes(hz, delay_s), atol=1e-6)


def test_the_modes_memory_is_linear_in_the_sub_bands():
    few, many = (
        peak_bytes(frequency.frequency_modes, np.linspace(-5e7, 5e7, count), 3e-8)
        for count in (400, 1600)
    )
    assert many < 5 * few


@pytest.mark.parametrize("users", [5, 40])
def test_a_kept_columns_rate_is_that_among_all_others_when_all_are_kept(users):
    H, V = gaussian(4, users), gaussian(4, users, seed=1)
    received = np.abs(H.T @ V) ** 2 * 2 / np.linalg.norm(V) ** 2
    sinr = received.diagonal() / (0.1 + received.sum(axis=1) - received.diagonal())
    np.testing.assert_allclose(rate_if_kept(H, V, np.full(users, 0.1), 2, users), np.log1p(sinr))


def test_its_memory_is_linear_in_the_users():
    H = gaussian(16, 3000)
    rate_if_kept(H[:, :40].copy(), H[:, :40].copy(), np.ones(40), 1, 4)
    assert peak_bytes(rate_if_kept, H, H, np.ones(3000), 1, 4) < 5 * H.nbytes
