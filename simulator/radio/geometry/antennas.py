"""The arrays at both ends: their response to a plane wave, and the errors of the mast's chains."""

from dataclasses import dataclass

import numpy as np
from scipy.special import diric

from simulator.arrays import Channel, Complex, Indices, PerUser, Real, from_db


@dataclass(frozen=True)
class AntennaArray:
    """Ports on an upright grid. Antenna m is in row m // columns, from the bottom.

    With two polarisations the grid is there twice: all ports at +45°, and then all at −45°.
    """

    rows: int
    columns: int
    spacing: float  # within a row, in wavelengths
    row_spacing: float
    polarisations: int = 1

    @property
    def size(self) -> int:
        return self.rows * self.columns * self.polarisations

    def grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Each antenna's row and column."""
        return np.divmod(np.arange(self.size) % (self.rows * self.columns), self.columns)

    def response(self, azimuth: PerUser, elevation: PerUser) -> Channel:
        """a_m = exp(j2π(y_m sin φ cos θ + z_m sin θ)), with y and z measured from the centre."""
        row, column = self.grid()
        y = (column - (self.columns - 1) / 2) * self.spacing
        z = (row - (self.rows - 1) / 2) * self.row_spacing
        path = np.outer(y, np.sin(azimuth) * np.cos(elevation)) + np.outer(z, np.sin(elevation))
        return np.exp(2j * np.pi * path)


@dataclass(frozen=True, eq=False)
class TerminalArray:
    """Each terminal's N isotropic antennas: upright, in a level row, half a wavelength apart.

    With two polarisations the row is there twice: all antennas at 0°, and then all at 90°.
    """

    size: int = 1
    polarisations: int = 1
    #: Where each terminal of the drop faces, in radians. It counts from the azimuths' own zero.
    bearing: PerUser | None = None

    @property
    def places(self) -> Real:
        """Along the row, in half wavelengths from its centre."""
        count = self.size // self.polarisations
        return np.arange(count, dtype=float) - (count - 1) / 2

    def step(self, terminals: Indices, azimuth: Real, elevation: Real) -> Real:
        """The phase from one place to the next, for a wave that comes from these directions.

        The terminals are on the angles' last axis.
        """
        facing = 0.0 if self.bearing is None else self.bearing[terminals]
        return np.pi * np.sin(azimuth - facing) * np.cos(elevation)

    def response(self, terminals: Indices, azimuth: PerUser, elevation: PerUser) -> Complex:
        """(place, terminal)."""
        return np.exp(1j * np.outer(self.places, self.step(terminals, azimuth, elevation)))


@dataclass(frozen=True)
class Port:
    """One antenna of the array: elements in a column, tilted downwards."""

    directional: bool = False  # the element of TR 38.901, table 7.3-1; or else isotropic
    elements: int = 1
    downtilt: float = 0.0  # in radians
    spacing: float = 0.5  # in wavelengths

    def element_gain(self, azimuth: Real, elevation: Real) -> Real:
        """Linear. The azimuth is from the boresight, within ±π."""
        if not self.directional:
            return np.ones(np.shape(azimuth))
        return from_db(8 - np.minimum(12 * (azimuth**2 + elevation**2) / np.radians(65) ** 2, 30))

    def column_factor(self, elevation: Real) -> Real:
        """The amplitude of the column's sum, about its centre: √elements along the tilt."""
        phase = 2 * np.pi * self.spacing * (np.sin(elevation) + np.sin(self.downtilt))
        return np.sqrt(self.elements) * diric(phase, self.elements)

    def gain(self, azimuth: Real, elevation: Real) -> Real:
        gain = self.element_gain(azimuth, elevation)
        return gain * self.column_factor(elevation) ** 2 if self.elements > 1 else gain


class Calibration:
    """Each antenna's ratio of downlink to uplink, drawn once.

    Amplitude in dB and phase are Gaussian with the given deviations. The mean of |c_m|² over the
    array is then made 1, so that the error changes no user's gain.
    """

    def __init__(
        self, antennas: int, amplitude_db: float, phase_deg: float, rng: np.random.Generator
    ) -> None:
        amplitude, phase = rng.standard_normal((2, antennas, 1))
        power: Real = from_db(amplitude_db * amplitude)
        #: |E c_m|², which is all that the base station knows of it.
        self.reciprocity = float(
            np.exp(-(np.radians(phase_deg) ** 2) - (amplitude_db * np.log(10) / 20) ** 2)
        )
        #: (M, 1).
        self.error: Complex = np.sqrt(power / power.mean()) * np.exp(
            1j * np.radians(phase_deg) * phase
        )
