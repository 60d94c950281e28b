"""One drop's physics without an engine, for tests that need many intervals or chosen angles."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from simulator.engine.assembly import make_users
from simulator.scenario.resolve import resolve
from tests.support import small

ONE_SCHEME = {"mrt": {"type": "mrt", "select": 1}}
SCATTERING = {"channel.model": "local_scattering"}


def make_radio(changes, drop=0, **large_scale):
    radio = make_users(resolve(small(changes, schemes=ONE_SCHEME)), drop, None)
    move(radio, **large_scale)
    return radio


def move(radio, **large_scale):
    arrays = {name: np.asarray(values)[None] for name, values in large_scale.items()}
    radio.geometry.now = replace(radio.geometry.now, **arrays)


def interval_of(radio, index):
    """Without the axes of cells and sub-bands."""
    found = radio.interval(index)
    known = found.knowledge[0][0]
    return SimpleNamespace(
        at_pilots=found.links.dense(found.pilot_channel)[0, 0],
        downlink=found.downlink[:, 0, 0],
        estimate=known.estimate,
        error_variance=known.error_variance,
        gain=found.large_scale.gain[0],
        knowledge=known,
    )


def record(radio, count, *fields, start=0):
    """Each named field of some consecutive intervals, stacked."""
    intervals = [interval_of(radio, index) for index in range(start, start + count)]
    return [np.array([getattr(each, field) for each in intervals]) for field in fields]
