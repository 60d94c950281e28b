"""The statistical assertion that other tests rely on."""

import numpy as np
import pytest

from tests.support import assert_mean

SQUARES = 1.12 * np.random.default_rng(0).standard_normal(2000) ** 2


def test_samples_of_the_right_law_pass():
    assert_mean(SQUARES, 1.12)
    assert_mean(SQUARES - 1.12, 0, within=4 * 1.12 * np.sqrt(2 / 2000))


@pytest.mark.parametrize("wild", [4514 * 2000, np.nan])
@pytest.mark.parametrize("within", [None, 0.5])
def test_a_wild_sample_does_not_set_its_own_tolerance(wild, within):
    """One outlier moves the mean to 4,514, and the standard error just as far."""
    with pytest.raises(AssertionError):
        assert_mean([*SQUARES[1:], wild], 1.12, within=within)


def test_tame_samples_are_held_to_their_standard_error():
    with pytest.raises(AssertionError):
        assert_mean(1.13 + (SQUARES - 1.12) / 100, 1.12)
