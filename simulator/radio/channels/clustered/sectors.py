"""The clustered channel as each mast's `ChannelModel`."""

from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from simulator.arrays import Complex, PerUser, inverse_or_zero
from simulator.radio.channels.base import ChannelModel, Links, Prior, Tone
from simulator.radio.channels.clustered.cdl import DelayLine
from simulator.radio.channels.clustered.covariance import RayCovariances
from simulator.radio.channels.clustered.panel import Departures, Panel, Scatterers
from simulator.radio.channels.clustered.site import Motion, Site
from simulator.radio.geometry.antennas import Port
from simulator.radio.geometry.large_scale import Geometry, random_angles
from simulator.radio.geometry.sites import Sites
from simulator.radio.streams import Streams


class Sector(ChannelModel):
    """One mast of a site. Its rays are scaled to each link's gain as that stands."""

    def __init__(self, site: Site, sector: int) -> None:
        self.site, self.sector = site, sector

    def __getstate__(self) -> dict[str, Any]:
        return {"site": self.site, "sector": self.sector}

    def draw(self, links: Links, interval: int) -> Complex:
        out = np.empty(self._drawn_shape(links), complex)
        self._draw_into(links, interval, out)
        return out

    def _drawn_shape(self, links: Links) -> tuple[int, ...]:
        instants = links._instants_s.size if self.site.fastest_hz else 1
        layers = links.subband_hz.size * links._terminal_array.size
        return instants, layers, links.antennas, links.gain.size

    def _draw_into(self, links: Links, interval: int, out: Complex) -> None:
        self.site.write(self.sector, links, interval, out)

    def covariance(self, links: Links) -> Complex:
        return np.array([self._covariances.total(weights) for weights in np.diag(links.gain)])

    def _prior(self, links: Links) -> Prior:
        return Prior(links.gain, self._covariances)

    def _tone(self, links: Links) -> Tone | None:
        share, approach, rest = self._direct_ray
        if links.doppler_hz is None or not share.any():
            return None
        return Tone(share, links.doppler_hz * approach, Prior(links.gain * (1 - share), rest))

    @cached_property
    def _direct_ray(self) -> tuple[PerUser, PerUser, RayCovariances]:
        """Its share of each link's gain, its part of the largest shift, and the other rays."""
        gain = self.site.departures_of(self.sector).gain[self.sector]
        rest = self._without_direct_ray().gain[self.sector]
        share = np.maximum(gain - rest, 0) * inverse_or_zero(gain)
        covariances = RayCovariances(self.site.panel.array, self._without_direct_ray, self.sector)
        return share, self.site.direct_approach(self.sector), covariances

    def _without_direct_ray(self) -> Departures:
        rays = self.site.departures_of(self.sector)
        fields = rays.fields.copy()
        fields[..., 0] = 0
        return rays._replace(fields=fields)

    @cached_property
    def _covariances(self) -> RayCovariances:
        departures = partial(self.site.departures_of, self.sector)
        return RayCovariances(self.site.panel.array, departures, self.sector)


def sectors(
    scatterers: Scatterers,
    panel: Panel,
    geometry: Geometry,
    doppler_hz: PerUser | None,
    streams: Streams,
) -> list[Sector]:
    """A model for each cell. Terminals without places get rays in their random direction."""
    cells, count = geometry.now.gain.shape
    azimuth, heading = random_angles(count, streams)
    if isinstance(geometry, Sites):
        assert geometry.start is not None
        paths = geometry.start[0]
        rays = [partial(scatterers.rays, site, paths) for site in range(len(paths.offset))]
    else:
        assert isinstance(scatterers, DelayLine)
        panel = replace(panel, port=Port(), bearings_deg=(0.0,))
        rays = [partial(scatterers.towards, c, np.arange(count), azimuth) for c in range(cells)]
    linked = geometry.link_table.exists.reshape(len(rays), -1, count)
    sites = [
        Site(each, panel, linked[n], Motion(heading, doppler_hz), streams.of_cell(n))
        for n, each in enumerate(rays)
    ]
    return [Sector(site, sector) for site in sites for sector in range(len(panel.bearings_deg))]
