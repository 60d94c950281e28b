"""Drops with a clustered channel, and the standard's formula for it, written plainly."""

from unittest.mock import patch

import numpy as np

from simulator.engine.assembly import make_users
from simulator.radio.geometry import sites
from simulator.radio.geometry.placement import draw_people
from simulator.scenario.resolve import resolve
from tests.support import small

PANEL = {
    "base_station.antennas": 12,
    "base_station.rows": 2,
    "base_station.polarisations": 2,
    "base_station.element": "3gpp",
}
URBAN = {"channel.model": "tr38901", "cell.path_loss": "umi"}
NETWORK = {"network.sites_m": [[0, 0], [180, 40]], "network.sectors": 3, "cell.indoor_share": 0.4}


def scenario(changes):
    tables = {"users": {"count": 11}, "pilots": {}, "base_station": {"antennas": 4}}
    return small(changes, schemes={"mrt": {"type": "mrt", "select": 1}}, **tables)


def terminals(changes, drop=0):
    return make_users(resolve(scenario(changes)), drop, None)


def independent_links(changes, count, place=(100, 0)):
    """Users in one place, each of whom reads the random maps somewhere else."""

    def apart(*arguments):
        people = draw_people(*arguments)
        return people.with_new_shadowing(np.ones(count, bool), np.random.default_rng(0))

    with patch.object(sites, "draw_people", apart):
        return terminals(changes | {"users.count": count, "cell.positions_m": [[*place]] * count})


def channel(users, interval):
    """(instant, sub-band, cell, port, user), with the pilots' instant first."""
    found = users.interval(interval)
    return np.concatenate([found.links.dense(found.pilot_channel)[None], found.downlink])


def direction(azimuth_deg, zenith_deg):
    phi, theta = np.radians(azimuth_deg), np.radians(zenith_deg)
    return np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)


def port_fields(rays, station, bearing_deg):
    """(2, user, ray, port): the θ and φ fields of each port, summed element by element."""
    rows, slants = station.rows or 1, [45, -45] if station.polarisations == 2 else [0]
    columns, stacked = station.antennas // rows // len(slants), station.elements_per_port or 1
    local = (rays.angles[0] - bearing_deg + 180) % 360 - 180
    vertical, horizontal = 12 * ((rays.angles[2] - 90) / 65) ** 2, 12 * (local / 65) ** 2
    gain_db = 8 - np.minimum(np.minimum(vertical, 30) + np.minimum(horizontal, 30), 30)
    amplitude = 10 ** (gain_db * (station.element == "3gpp") / 20)
    outwards, steered = (
        direction(local, rays.angles[2]),
        direction(0, 90 + (station.downtilt_deg or 0)),
    )
    row, column = np.divmod(np.arange(rows * columns), columns)
    y = (column - (columns - 1) / 2) * (station.spacing_wavelengths or 0)
    z = (row - (rows - 1) / 2) * (station.row_spacing_wavelengths or 0)
    total = 0
    for height in (np.arange(stacked) - (stacked - 1) / 2) / 2:
        weight = np.exp(-2j * np.pi * steered[2] * height) / stacked**0.5
        total += weight * np.exp(2j * np.pi * (outwards @ np.array([0 * y, y, z + height])))
    total *= amplitude[..., None]
    fields = [[part(np.radians(slant)) * total for slant in slants] for part in (np.cos, np.sin)]
    return np.array([np.concatenate(part, axis=-1) for part in fields])


def sum_of_rays(rays, fields, velocity, times_s, subband_hz):
    """Step 11, as (instant, sub-band, port, user). The velocity is in wavelengths per second."""
    phases = np.exp(2j * np.pi * rays.cycles)[..., None]
    received = phases[0] * fields[0] + phases[1] * np.sqrt(rays.cross_power)[..., None] * fields[1]
    shift = np.einsum("urx,ux->ur", direction(rays.angles[1], rays.angles[3]), velocity)
    turning = np.sqrt(rays.power) * np.exp(2j * np.pi * np.multiply.outer(times_s, shift))
    delayed = np.exp(-2j * np.pi * np.multiply.outer(subband_hz, rays.delay_s))
    return np.einsum("tur,fur,urm->tfmu", turning, delayed, received, optimize=True)
