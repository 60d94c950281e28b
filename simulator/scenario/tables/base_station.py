"""The `[base_station]` table."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Count,
    Decibels,
    Degrees,
    NonNegative,
    Number,
    Positive,
    Table,
    absent_if,
    problem,
)

SPACING_WAVELENGTHS = 0.5
_WIDEST_WAVELENGTHS = 32

Spacing = Annotated[Positive, Field(le=_WIDEST_WAVELENGTHS)]


class BaseStation(Table):
    """The transmitter."""

    either = (("power", "power_dbm"),)

    antennas: Count
    """M, the number of antennas. By default that of a channel file."""
    power: Positive | None = None
    """P, the total transmit power; watts in physical units. Default 1."""
    power_dbm: Decibels | None = None
    """P in dBm."""
    rows: Count | None = None
    """Rows of a planar array, one above the other; they must divide M. Default 1: linear."""
    polarisations: Annotated[Count, Field(le=2)] | None = None
    """`tr38901`, `cdl`: 2 is pairs at ±45°, so M is rows × columns × 2. Default 1: vertical."""
    spacing_wavelengths: Spacing | None = None
    """Between neighbours in a row. Default 0.5."""
    row_spacing_wavelengths: Spacing | None = None
    """Between the rows of a planar array. Default: `elements_per_port` times their spacing."""
    element: Annotated[Literal["isotropic", "3gpp"], AnyCase] | None = None
    """In a `[cell]`: `3gpp` is the pattern of TR 38.901, 8 dBi and 65°. Default `isotropic`."""
    elements_per_port: Annotated[Count, Field(le=64)] | None = None
    """Each of the M antennas is a column of this many. Default 1."""
    element_spacing_wavelengths: Annotated[Spacing | None, absent_if(SPACING_WAVELENGTHS)] = None
    """Between the elements of that column. Default 0.5."""
    downtilt_deg: Annotated[Number, Field(ge=-90, le=90)] | None = None
    """The electrical tilt of that column below the horizon. Default 0."""
    calibration_amplitude_db: Annotated[NonNegative, Field(le=20)] | None = None
    """Standard deviation of each antenna's amplitude error between uplink and downlink, drawn
    once per drop. Default: none."""
    calibration_phase_deg: Degrees | None = None
    """The same for its phase error."""

    @property
    def columns(self) -> int:
        return self.antennas // (self.rows or 1) // (self.polarisations or 1)

    @property
    def element_spacing(self) -> float:
        return self.element_spacing_wavelengths or SPACING_WAVELENGTHS

    @property
    def port_height(self) -> float:
        """In wavelengths, from a port to one that is stacked on top of it."""
        return self.element_spacing * (self.elements_per_port or 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        rows = self.rows or 1
        if self.antennas % rows:
            raise problem(
                "rows",
                f" = {rows}, but base_station.antennas is {self.antennas}. "
                "Choose a number of rows that divides the antennas.",
            )
        if self.antennas // rows % (self.polarisations or 1):
            raise problem(
                "polarisations",
                f" = 2, but a row has {self.antennas // rows} of the base_station.antennas, which "
                "count both ports of a pair. Make them rows × columns × 2.",
            )
        if (self.elements_per_port or 1) == 1:
            unused = ["element_spacing_wavelengths", *["downtilt_deg"] * bool(self.downtilt_deg)]
            self.refuse_unused(unused, "unless base_station.elements_per_port is 2 or more")
        if self.port_height > _WIDEST_WAVELENGTHS:
            raise problem(
                "element_spacing_wavelengths",
                f" = {self.element_spacing:g} makes a port {self.port_height:g} wavelengths tall. "
                f"Keep it within {_WIDEST_WAVELENGTHS}.",
            )
        if rows == 1:
            self.refuse_unused(["row_spacing_wavelengths"], "unless base_station.rows is 2 or more")
        if rows > 1 and self.columns == 1:
            self.refuse_unused(["spacing_wavelengths"], "with one antenna in each row")
        return self
