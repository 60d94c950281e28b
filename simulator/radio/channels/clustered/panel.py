"""What the sectors of a site make of its rays: patterns, polarisation and the array's phases."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from simulator.arrays import PerLink, Real
from simulator.radio.channels.clustered.rays import Rays
from simulator.radio.geometry.antennas import AntennaArray, Port, TerminalArray
from simulator.radio.geometry.propagation import Paths


class Scatterers(Protocol):
    def rays(self, site: int, paths: Paths) -> Rays: ...


class Departures(NamedTuple):
    """Each ray as (terminal, ray), in single precision."""

    #: The amplitudes from a port's vertical and horizontal part (second axis) to a terminal's
    #: vertical antenna and, if it has one, its horizontal antenna (first axis).
    fields: np.ndarray
    pattern: np.ndarray  # first axis: each sector's port, as an amplitude
    across: np.ndarray  # first axis: each sector's phase from one column to the next, in radians
    upwards: np.ndarray  # the phase from one row to the next

    @property
    def gain(self) -> PerLink:
        """(sector, terminal): the mean of |h|² over both ends' antennas, without path loss."""
        power = (self.fields**2).sum(axis=(0, 1)) / len(self.fields)
        return (power * self.pattern**2).sum(axis=-1, dtype=float)


@dataclass(frozen=True)
class Panel:
    """Its elements are vertical, or in pairs at ±45°."""

    array: AntennaArray
    port: Port
    bearings_deg: tuple[float, ...]
    terminals: TerminalArray = field(default_factory=TerminalArray)

    def departures(self, rays: Rays) -> Departures:
        turns = (rays.angles[0] - np.reshape(self.bearings_deg, (-1, 1, 1))) / 360
        azimuth = radians(turns)
        elevation = np.radians(90 - rays.angles[2]).astype(np.float32)
        pattern = np.sqrt(self.port.element_gain(azimuth, elevation))
        if self.port.elements > 1:
            pattern *= self.port.column_factor(elevation.astype(float))
        horizontal = 0.5 * (self.array.polarisations - 1)
        sent = (1 - horizontal) * rays.power, horizontal * rays.power
        powers = [[sent[0], sent[1] * rays.cross_power]]
        if self.terminals.polarisations == 2:
            powers.append([sent[0] * rays.cross_power, sent[1]])
        return Departures(
            np.sqrt(np.array(powers, np.float32)),
            pattern.astype(np.float32),
            2 * np.pi * self.array.spacing * np.sin(azimuth) * np.cos(elevation),
            2 * np.pi * self.array.row_spacing * np.sin(elevation),
        )

    def directivity(self, scatterers: Scatterers, paths: Paths, azimuth: PerLink) -> PerLink:
        """The gain over the rays, for every cell."""
        sites = range(len(paths.offset))
        return np.concatenate([self.departures(scatterers.rays(s, paths)).gain for s in sites])


def radians(cycles: Real) -> np.ndarray:
    """Within ±π, where single precision is enough."""
    return (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)


def phasor(angle: np.ndarray) -> np.ndarray:
    """exp(j·angle) in single precision, several times as fast as by `np.exp`."""
    values = np.empty(angle.shape, np.complex64)
    values.real, values.imag = np.cos(angle), np.sin(angle)
    return values
