"""The tables that describe the base station, the users and the channel between them."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.channel_file import FileKeys
from simulator.scenario.fields import (
    AnyCase,
    Count,
    Decibels,
    EachDecibels,
    EachNonNegative,
    EachPositive,
    NonNegative,
    Positive,
    Table,
    problem,
)

SPACING_WAVELENGTHS = 0.5
ANGULAR_SPREAD_DEG = 10.0
ELEVATION_SPREAD_DEG = 5.0

Spacing = Annotated[Positive, Field(le=20)]
Degrees = Annotated[NonNegative, Field(le=180)]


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


class Users(Table):
    """The single-antenna terminals."""

    either = (("noise_variance", "noise_dbm"),)
    per_user = ("noise_variance", "noise_dbm", "gain_db", "weights", "speed_kmh")

    count: Count
    """K. With a channel file, the file's size by default."""
    noise_variance: EachPositive | None = None
    """σ² at the receiver. Default 0.1; a `[cell]` replaces it."""
    noise_dbm: EachDecibels | None = None
    """σ² in dBm."""
    gain_db: EachDecibels | None = None
    """Large-scale gain, the mean of |h|². Default 0; a `[cell]` or channel file replaces it."""
    weights: EachNonNegative = 1.0
    """The w of the paper's weighted average throughput."""
    speed_kmh: EachNonNegative | None = None
    """Sets the Doppler shift, with the carrier. In a `[cell]`, users also move at this speed."""


class Pilots(Table):
    """Uplink training, at the start of each coherence interval."""

    either = (("power", "power_dbm"), ("noise_variance", "noise_dbm"))

    estimator: Annotated[Literal["perfect", "ls", "mmse"], AnyCase] = "perfect"
    """How the base station estimates the channel."""
    length: Count | None = None
    """τ, in symbols. Default: one per user. With fewer, user k sends pilot k mod τ."""
    power: Positive | None = None
    """Per user and symbol; under power control, the most that a user sends. Default 1."""
    power_dbm: Decibels | None = None
    """The same in dBm."""
    noise_variance: Positive | None = None
    """At the base station. Default 0.1; a `[cell]` replaces it."""
    noise_dbm: Decibels | None = None
    """The same in dBm."""
    target_snr_db: Decibels | None = None
    """Turns on power control: a user whose pilot SNR τpg/σ² would exceed this lowers its power."""
    compensation: Annotated[Positive, Field(le=1)] | None = None
    """The fraction of that excess, in dB, by which it does so. Default 1."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.estimator == "perfect":
            self.refuse_unused(["target_snr_db"], 'with pilots.estimator = "perfect"')
        if self.target_snr_db is None:
            self.refuse_unused(["compensation"], "without pilots.target_snr_db")
        return self


class Channel(FileKeys):
    """Small-scale fading."""

    per_user = ("doppler_hz",)

    model: Annotated[Literal["rayleigh", "local_scattering", "file"], AnyCase] = "rayleigh"
    """Where the channel comes from."""
    doppler_hz: EachNonNegative | None = None
    """Maximum Doppler shift. Given, fading is one continuous process through the drop, and 0 is a
    still channel. Absent, it is constant within an interval and independent between intervals."""
    angular_spread_deg: Degrees | None = None
    """`local_scattering`: standard deviation of the azimuth around each user's. Default 10."""
    elevation_spread_deg: Annotated[NonNegative, Field(le=90)] | None = None
    """The same for the elevation, with a planar array. Default 5."""
    rician_k_db: Decibels | None = None
    """Power of the direct path over that of the scattered ones, for users in line of sight.
    Default: no direct path."""

    def spreads_deg(self, planar: bool) -> tuple[float, float]:
        """The spreads of azimuth and elevation under local scattering."""
        azimuth, elevation = self.angular_spread_deg, self.elevation_spread_deg
        if elevation is None:
            elevation = ELEVATION_SPREAD_DEG if planar else 0.0
        return ANGULAR_SPREAD_DEG if azimuth is None else azimuth, elevation

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model != "local_scattering":
            spreads = ["angular_spread_deg", "elevation_spread_deg"]
            self.refuse_unused(spreads, 'unless channel.model = "local_scattering"')
        if self.model == "file":
            self.refuse_unused(["rician_k_db"], "on a channel file")
        if self.model != "file":
            self.refuse_unused(FileKeys.model_fields, 'unless channel.model = "file"')
        elif self.path is None:
            raise problem("path", ' is missing. Name the channel file, as in path = "h.mat".')
        return self


class Carrier(Table):
    """The radio carrier."""

    frequency_ghz: Positive = 3.5
    """Centre frequency."""
    bandwidth_mhz: Positive = 20.0
    """Turns bit/s/Hz into bit/s, and sets the thermal noise of a `[cell]`."""
