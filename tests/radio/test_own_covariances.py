"""Estimates and their errors for a user's own channel model, against plain matrix formulas."""

import numpy as np
import pytest
from scipy.special import j0

import simulator
from simulator.errors import RunError
from tests.radio.lone_mast import ONE_SCHEME, interval_of
from tests.support import gaussian, make_drop, small

ROOTS = gaussian(6, 8, 3) * np.array([1, 0.4, 2, 0.7, 1.3, 0.2])[:, None, None]
R = ROOTS @ ROOTS.conj().mT
DOPPLER, WEIGHTS = np.array([30, 90, 150, 0, 250, 400]), np.array([1.2, 0, 2, 0.5, 3, 0.8])


def radio(changes):
    return make_drop(small(changes, schemes=ONE_SCHEME)).users


class LowRank(simulator.ChannelModel):
    """Its covariances have no symmetry, and their traces are not the links' gains."""

    def draw(self, links, interval):
        return (ROOTS @ gaussian(6, 3, 1, seed=interval))[..., 0].T

    def covariance(self, links):
        return R


@pytest.mark.parametrize("length", [6, 4])
def test_estimates_and_their_aged_errors_follow_from_the_covariances(length):
    keys = {"channel.model": LowRank, "channel.doppler_hz": DOPPLER, "pilots.length": length}
    keys |= {"pilots.power": 0.3, "pilots.noise_variance": 2.0}
    ls, mmse = (interval_of(radio(keys | {"pilots.estimator": e}), 0) for e in ("ls", "mmse"))
    heard = [R[k % length :: length].sum(axis=0) + 2 / (0.3 * length) * np.eye(8) for k in range(6)]
    A = R @ np.linalg.inv(heard)
    np.testing.assert_allclose(mmse.estimate, np.einsum("kmn,nk->mk", A, ls.estimate), atol=1e-10)
    np.testing.assert_allclose(mmse.error_variance, np.einsum("kmm->k", R - A @ R) / 8)
    rho = j0(2 * np.pi * DOPPLER * 0.0005 * 2.5)[:, None, None]
    for errors, expected in (
        (ls.knowledge.errors(2), R + heard - 2 * rho * R),
        (mmse.knowledge.errors(2), R + A @ R - 2 * rho * A @ R),
        (ls.knowledge.forecast(2)[1], R - rho**2 * A @ R),
    ):
        np.testing.assert_allclose(errors.total(WEIGHTS), np.tensordot(WEIGHTS, expected, 1))
        np.testing.assert_allclose(errors.variance, np.einsum("kmm->k", expected) / 8)


@pytest.mark.parametrize("shape", [(8, 6), (4, 8, 6), (4, 3, 8, 6)])
def test_a_draw_holds_for_the_instants_and_sub_bands_that_it_leaves_out(shape):
    class Fixed(simulator.ChannelModel):
        def draw(self, links, interval):
            return gaussian(*shape)

    found = radio({"channel.model": Fixed, "carrier.subbands": 3}).interval(0)
    H = np.array(
        [
            found.links.dense(found.pilot_channel),
            *found.downlink[np.arange(3) % len(found.downlink)],
        ]
    )[:, :, 0]
    expected = gaussian(*shape)[:, None] if len(shape) == 3 else gaussian(*shape)
    np.testing.assert_array_equal(H, np.broadcast_to(expected, (4, 3, 8, 6)))


def test_one_negative_error_variance_among_good_ones_is_refused():
    class Overconfident(simulator.Estimator):
        def estimate(self, pilots):
            return pilots.received

        def error_variance(self, pilots):
            return WEIGHTS - 0.25

    with pytest.raises(RunError, match=r"error_variance holds -0\.25"):
        radio({"pilots.estimator": Overconfident}).interval(0)
