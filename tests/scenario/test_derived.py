"""Values and refusals that follow from several keys together."""

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.study.plan import make_plan
from tests.support import small

NINE_CELLS = {"network": {"layout": "square", "sites": 9}, "users.count": 81}
MIXED = {"model": "poisson", "groups": [{"users": [1], "model": "full_buffer"}]}


def settings(changes):
    return make_plan(small(changes)).points[0].scenario


def test_sub_bands_are_centred_on_the_carrier():
    found = settings({"carrier": {"subbands": 4, "bandwidth_mhz": 40}}).subband_hz
    np.testing.assert_allclose(found, [-15e6, -5e6, 5e6, 15e6])


def test_default_pilots_cover_four_deviations_above_a_cells_mean():
    assert settings(NINE_CELLS | {"pilots.reuse": 3}).pilots.length == 3 * (9 + 4 * 3)


@pytest.mark.parametrize(
    "changes",
    [
        NINE_CELLS | {"schemes.mrt.select": 30},
        {"traffic": MIXED, "run.precision": 0.1, "run.precision_figure": "delay_mean_s"},
        {"traffic": {"model": "periodic", "packets_per_s": 10, "jitter_ms": 49}},
    ],
)
def test_keys_that_just_fit_together_are_accepted(changes):
    settings(changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"traffic": MIXED, "schemes.fair.fairness": "mlwdf"}, "needs finite queues"),
        ({"traffic": {"model": "periodic", "jitter_ms": 2.6}}, "half a period, 2.5"),
        ({"run.intervals": 3 * 10**9}, "slots of an interval = 12000000000"),
        ({"traffic": MIXED | {"packets_per_s": 1e9}}, "users.count = 12000000, but the limit"),
    ],
)
def test_keys_that_clash_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        settings(changes)
