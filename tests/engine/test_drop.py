"""The engine: its order of events, and what must not change a result."""

import numpy as np
import pytest

from simulator.engine.clock import TICKS_PER_SLOT
from simulator.schemes.group_lasso import GroupLasso
from simulator.schemes.linear import Linear
from tests.support import assert_same_data, datasets, joined_chunks, make_drop, small

NOISY = {"pilots.estimator": "mmse", "log.arrays": True, "users.gain_db": [0, -3, 5, -10, 2, 8]}


def test_events_come_in_the_order_of_the_protocol():
    changes = {"pilots.length": 15, "frame.guard_slots": 1, "frame.downlink_slots": 2}
    events = []
    make_drop(small(changes)).advance(
        2, lambda tick, *what: events.append((tick / TICKS_PER_SLOT, *what))
    )
    assert events == [
        (0, "pilots", 0),
        (2, "estimate", 0),
        (2, "guard", 0),
        (3, "downlink", 0),
        (4, "downlink", 1),
        (5, "pilots", 1),
        (7, "estimate", 1),
        (7, "guard", 1),
        (8, "downlink", 2),
        (9, "downlink", 3),
    ]


def test_time_counts_pilots_and_guards(run):
    changes = {"pilots.length": 15, "frame.guard_slots": 1, "run.intervals": 2}
    expected = np.array([3, 4, 5, 9, 10, 11]) * 0.5e-3
    np.testing.assert_allclose(datasets(run(small(changes)))["time"], expected, rtol=1e-14)


def test_neither_chunks_nor_cached_precoders_nor_saving_change_a_bit(monkeypatch):
    whole = make_drop(small(NOISY)).advance(6).data
    stepwise = make_drop(small(NOISY))
    for kind in (GroupLasso, Linear):
        monkeypatch.setattr(kind, "depends_on", lambda *_: {"index"})
    for name, values in joined_chunks(stepwise, [1, 3, 2]).items():
        np.testing.assert_array_equal(values, whole[name], name)


def test_the_same_seed_gives_the_same_log_and_another_does_not(run):
    first = run(small(NOISY))
    assert_same_data(first, run(small(NOISY)))
    other = datasets(run(small(NOISY, seed=2)))
    assert not np.any(other["channel"] == datasets(first)["channel"])


def test_drops_are_independent_of_each_other_and_of_their_number(run):
    two, three = (datasets(run(small(NOISY | {"run.drops": n})))["channel"] for n in (2, 3))
    np.testing.assert_array_equal(two, three[:2])
    assert not np.any(two[0] == two[1])


@pytest.mark.parametrize("name", ["lasso", "fair", "mrt"])
def test_adding_a_scheme_changes_no_other_scheme(run, name):
    together = datasets(run(small(NOISY)))
    alone = datasets(run(small(NOISY, schemes={name: small()["schemes"][name]})))
    for path, values in alone.items():
        np.testing.assert_array_equal(values, together[path], path)


@pytest.mark.parametrize("estimator", ["perfect", "ls", "mmse"])
def test_scaling_gains_and_noise_together_changes_no_rate(run, estimator):
    usual = NOISY | {"pilots.estimator": estimator}
    tiny = usual | {
        "users.gain_db": [gain - 130 for gain in NOISY["users.gain_db"]],
        "users.noise_variance": 1e-14,
        "pilots.noise_variance": 1e-14,
    }
    first, second = datasets(run(small(usual))), datasets(run(small(tiny)))
    for name in ("lasso", "fair", "mrt"):
        for path in (f"schemes/{name}/rate", f"schemes/{name}/rss"):
            np.testing.assert_allclose(second[path], first[path], rtol=1e-9)
