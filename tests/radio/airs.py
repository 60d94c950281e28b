"""One drop's physics without an engine, for tests that need many intervals or chosen angles."""

from dataclasses import replace

import numpy as np

from simulator.radio.air import Air
from simulator.scenario.resolve import resolve
from tests.support import small

ONE_SCHEME = {"mrt": {"type": "mrt", "select": 1}}
SCATTERING = {"channel.model": "local_scattering"}


def make_air(changes, drop=0, **large_scale):
    air = Air(resolve(small(changes, schemes=ONE_SCHEME)), drop, None)
    move(air, **large_scale)
    return air


def move(air, **large_scale):
    arrays = {name: np.asarray(values) for name, values in large_scale.items()}
    air.surroundings.now = replace(air.surroundings.now, **arrays)


def record(air, count, *fields, start=0):
    """Each named field of some consecutive intervals, stacked."""
    intervals = [air.interval(index) for index in range(start, start + count)]
    return [np.array([getattr(each, field) for each in intervals]) for field in fields]
