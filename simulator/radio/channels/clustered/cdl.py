"""The clustered delay lines of TR 38.901, section 7.7.1, turned towards each terminal."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Indices, PerUser, from_db
from simulator.radio.channels.clustered.cdl_tables import PROFILES
from simulator.radio.channels.clustered.rays import (
    Clusters,
    DirectRay,
    Rays,
    own_draws,
    spread_into_rays,
)
from simulator.radio.geometry.propagation import Paths
from simulator.radio.streams import Streams


@dataclass(frozen=True)
class DelayLine:
    profile: str
    delay_spread_s: float
    streams: Streams
    polarisations: int = 1  # of a terminal

    def rays(self, site: int, paths: Paths) -> Rays:
        azimuth = np.angle(paths.offset[site])
        return self.towards(site, paths.people.key, azimuth, paths.elevation[site])

    def towards(
        self, site: int, keys: Indices, azimuth: PerUser, elevation: PerUser | None = None
    ) -> Rays:
        """The table's azimuth 0 points at the terminal.

        Given an elevation, so does the direct ray's zenith, or else the clusters' mean zenith.
        """
        table, streams = PROFILES[self.profile], self.streams.of_cell(site)
        columns, first = np.transpose(table.rows), int(table.direct)
        power = from_db(columns[1]) / from_db(columns[1]).sum()
        turn, dip = np.degrees(azimuth), np.zeros(keys.size)
        if elevation is not None:
            dip = 90 - np.degrees(elevation) - (columns[4, 0] if first else power @ columns[4])
        angles = columns[2:, None] + np.array([turn, turn, dip, -dip])[..., None]
        clusters = Clusters(
            power=power[None, first:],
            delay_s=self.delay_spread_s * columns[:1, first:],
            angles=angles[..., first:],
            spreads=np.reshape(table.cluster_spread_deg, (4, 1, 1)),
            split_s=np.zeros((1, 1)),
            xpr_db=(np.full((1, 1), table.xpr_db), np.zeros((1, 1))),
        )
        cycles = own_draws(streams, "direct ray", keys, (1,), (0,))[0][0]
        direct = DirectRay(np.full(keys.size, first * power[0]), angles[..., 0], cycles)
        return spread_into_rays(clusters, direct, streams, keys, self.polarisations)
