"""What many tests need: a small scenario, random matrices, and logs as plain arrays."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest

from simulator.engine.drop import Drop
from simulator.scenario.reading.source import plain_copy, set_key
from simulator.study.plan import make_plan

ROOT = Path(__file__).parent.parent


def gaussian(*shape, seed=0):
    rng = np.random.default_rng([seed, *shape])
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def small(changes=None, **tables):
    """A quick scenario. `changes` sets dotted keys; a keyword replaces a whole table."""
    scenario = {
        "seed": 1,
        "run": {"intervals": 6},
        "base_station": {"antennas": 8},
        "users": {"count": 6},
        "frame": {"downlink_slots": 3},
        "schemes": {
            "lasso": {"type": "group_lasso", "select": 3},
            "fair": {"type": "group_lasso", "select": 3, "fairness": "proportional"},
            "mrt": {"type": "mrt", "select": 3},
        },
    } | plain_copy(tables)
    for key, value in (changes or {}).items():
        set_key(scenario, key, value)
    return scenario


def datasets(log):
    """Every dataset of a log, by path, read with plain h5py."""
    found = {}
    with h5py.File(getattr(log, "path", log)) as file:
        file.visititems(
            lambda name, item: found.update({name: item[()]} if hasattr(item, "shape") else {})
        )
    return found


def assert_same_data(first, second):
    first, second = datasets(first), datasets(second)
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def untimed(result):
    """A log's or a sweep's summary without the processor times, which differ between runs."""
    summary = result.summary()
    for point in summary.get("points", [summary]):
        for metrics in point["schemes"].values():
            del metrics["cpu_ms_per_slot"]
    return summary


def assert_same_results(first, second):
    """Two logs or sweeps, bit for bit, with the scenario and the other attributes of each file."""
    if first.path.is_dir():
        names = sorted(path.name for path in first.path.iterdir())
        assert names == sorted(path.name for path in second.path.iterdir())
        for (swept, one), (same, other) in zip(first.points, second.points, strict=True):
            assert swept == same
            assert_same_results(one, other)
        return
    with h5py.File(first.path) as one, h5py.File(second.path) as other:
        np.testing.assert_equal(dict(one.attrs), dict(other.attrs))
    one, other = datasets(first), datasets(second)
    assert one.keys() == other.keys()
    for name, values in one.items():
        assert (values.shape, values.tobytes()) == (other[name].shape, other[name].tobytes()), name


def assert_mean(samples, expected, sigmas=4, within=None):
    """Independent samples along axis 0 have this mean, within their standard error.

    Wild samples have a wild standard error, so the tolerance is never above `within`. That is a
    fifth of the expected value, unless given. Where the expected value is near zero, give `sigmas`
    times the standard error that theory expects.
    """
    samples = np.asarray(samples)
    error = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    tolerance = np.minimum(sigmas * error, np.abs(expected) / 5 if within is None else within)
    miss = np.abs(samples.mean(axis=0) - expected)
    assert np.all(miss < tolerance + 1e-12), f"the mean is off by {miss}; {tolerance} is allowed"


def shared_file(name):
    """A real channel file from the folder beside the project; the test skips without it."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not beside this checkout")
    return path


def make_drop(scenario):
    (point,) = make_plan(scenario).points
    return Drop(point.scenario, 0, point.inputs)


def joined_chunks(drop, counts):
    """A drop's data, from chunks of these lengths with its state saved and restored between."""
    chunks = []
    for count in counts:
        chunks.append(drop.advance(count).data)
        drop = pickle.loads(pickle.dumps(drop))
    return {name: np.concatenate([c[name] for c in chunks if name in c]) for name in chunks[0]}


#: Changes to `small` that give a drop every kind of state.
BUSY = {
    "run.drops": 2,
    "users.speed_kmh": 20,
    "cell.path_loss": "umi",
    "channel.model": "local_scattering",
    "pilots.estimator": "mmse",
    "traffic.model": "poisson",
    "traffic.packets_per_s": 3000,
    "link.model": "nr",
    "eavesdroppers.count": 1,
}
