"""From clusters to rays: the steps that TR 38.901's sections 7.5 and 7.7.1 have in common."""

from typing import NamedTuple

import numpy as np

from simulator.arrays import Indices, PerUser, Real, Users, from_db
from simulator.radio.streams import Streams

RAYS = 20  # in a cluster
#: Table 7.5-3, in the order of the three sub-clusters of table 7.5-5.
OFFSETS = np.outer(
    (0.0447, 0.1413, 0.2492, 0.3715, 2.1551, 0.5129, 0.6797, 1.5195, 0.8844, 1.1481), (1, -1)
).ravel()
_SUBCLUSTER = np.repeat((0, 1, 2), (10, 6, 4))
_SUBCLUSTER_DELAY = 1.28  # times c_DS, from each to the next


class Rays(NamedTuple):
    """From one site to each terminal, as (terminal, ray). Ray 0 is the direct one.

    Those that a link lacks have no power. Angles are in degrees, with the zenith 0 upwards.
    """

    power: Real
    delay_s: Real
    angles: Real  # AOD, AOA, ZOD and ZOA, on a first axis: D is at the mast, A at the terminal
    cross_power: Real  # 1/κ: what an antenna gets of a field across it
    #: On a first axis, the phases with which a vertical antenna receives the vertical and the
    #: horizontal field. Where terminals have horizontal antennas, the same two for those follow.
    cycles: Real

    def to(self, terminals: Users) -> "Rays":
        return Rays(*(values[..., terminals, :] for values in self))


class Clusters(NamedTuple):
    """As (terminal, cluster), or whatever broadcasts to that."""

    power: Real
    delay_s: Real
    angles: Real  # as in `Rays`
    spreads: Real  # of each of those angles within a cluster
    split_s: Real  # c_DS for a cluster that is split into three delays, and else 0
    xpr_db: tuple[Real, Real]  # mean and deviation


class DirectRay(NamedTuple):
    power: PerUser
    angles: Real
    cycles: PerUser


def own_draws(
    streams: Streams, purpose: str, keys: Indices, uniform: tuple[int, ...], normal: tuple[int, ...]
) -> tuple[Real, Real]:
    """Arrays of these shapes for each terminal, on axis 1. They depend on its key alone."""
    first, second = np.empty((keys.size, *uniform)), np.empty((keys.size, *normal))
    for terminal, key in enumerate(keys.tolist()):
        rng = streams.at(purpose, key)
        rng.random(out=first[terminal])
        rng.standard_normal(out=second[terminal])
    return first.swapaxes(0, 1), second.swapaxes(0, 1)


def spread_into_rays(
    clusters: Clusters, direct: DirectRay, streams: Streams, keys: Indices, polarisations: int
) -> Rays:
    """The end of step 7, steps 8 to 10, and the sub-clusters of step 11.

    `polarisations` are the terminals'. The direct ray's matrix is diag(1, −1).
    """
    shape = (keys.size, clusters.power.shape[-1], RAYS)
    uniform, normal = own_draws(streams, "rays", keys, (5, *shape[1:]), (1, *shape[1:]))
    split = clusters.split_s[..., None]
    offsets = np.empty((4, *shape))
    offsets[0] = OFFSETS  # to shuffle three of the angles is to couple all four at random
    offsets[1:] = OFFSETS[np.argsort(uniform[2:] + _SUBCLUSTER * (split > 0))]
    angles = clusters.angles[..., None] + clusters.spreads[..., None] * offsets
    zenith = angles[2:]
    beyond = (zenith < 0) | (zenith > 180)
    zenith[beyond] = 180 - abs(zenith[beyond] % 360 - 180)
    mean, deviation = (values[..., None] for values in clusters.xpr_db)

    def joined(first: Real | float, others: Real) -> Real:
        rays = np.empty((*others.shape[:-3], keys.size, 1 + shape[1] * RAYS))
        rays[..., 0] = first
        rays[..., 1:].reshape(*rays.shape[:-2], *shape)[...] = others
        return rays

    cycles = joined(direct.cycles, uniform[:2])
    if polarisations == 2:
        more = own_draws(streams, "horizontal antennas", keys, (2, *shape[1:]), (0,))[0]
        cycles = np.concatenate([cycles, joined(direct.cycles + 0.5, more)])
    return Rays(
        power=joined(direct.power, clusters.power[..., None] / RAYS),
        delay_s=joined(0, clusters.delay_s[..., None] + _SUBCLUSTER_DELAY * _SUBCLUSTER * split),
        angles=joined(direct.angles, angles),
        cross_power=joined(0, from_db(-mean - deviation * normal[0])),
        cycles=cycles,
    )
