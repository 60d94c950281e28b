"""The `[base_station]` table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    Count,
    Decibels,
    Degrees,
    NonNegative,
    Positive,
    Table,
    problem,
)

SPACING_WAVELENGTHS = 0.5

Spacing = Annotated[Positive, Field(le=20)]


class BaseStation(Table):
    """The transmitter."""

    either = (("power", "power_dbm"),)

    antennas: Count
    """M. With a channel file, the file's size by default."""
    power: Positive | None = None
    """P, the total transmit power; watts in physical units. Default 1."""
    power_dbm: Decibels | None = None
    """P in dBm."""
    rows: Count | None = None
    """Rows of a planar array, one above the other; they must divide M. Default 1: linear."""
    spacing_wavelengths: Spacing | None = None
    """Between neighbours in a row. Default 0.5."""
    row_spacing_wavelengths: Spacing | None = None
    """Between the rows of a planar array. Default 0.5."""
    calibration_amplitude_db: Annotated[NonNegative, Field(le=20)] | None = None
    """Standard deviation of each antenna's amplitude error between uplink and downlink, drawn
    once per drop. Default: none."""
    calibration_phase_deg: Degrees | None = None
    """The same for its phase error."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rows = self.rows or 1
        if self.antennas % rows:
            raise problem(
                "rows",
                f" = {rows}, but base_station.antennas is {self.antennas}. "
                "Choose a number of rows that divides the antennas.",
            )
        if rows == 1:
            self.refuse_unused(["row_spacing_wavelengths"], "unless base_station.rows is 2 or more")
        if rows == self.antennas > 1:
            self.refuse_unused(["spacing_wavelengths"], "with one antenna in each row")
        return self
