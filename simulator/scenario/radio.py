"""The tables that describe the base station, the users and the channel between them."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from simulator.scenario.channel_file import FileKeys
from simulator.scenario.fields import (
    AnyCase,
    Count,
    Decibels,
    EachDecibels,
    EachNonNegative,
    EachPositive,
    Positive,
    Table,
    problem,
)


class BaseStation(Table):
    """The transmitter."""

    either = (("power", "power_dbm"),)

    antennas: Count
    """M. With a channel file, the file's size by default."""
    power: Positive | None = None
    """P, the total transmit power; watts in physical units. Default 1."""
    power_dbm: Decibels | None = None
    """P in dBm."""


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
    """Per user and symbol. Default 1."""
    power_dbm: Decibels | None = None
    """The same in dBm."""
    noise_variance: Positive | None = None
    """At the base station. Default 0.1; a `[cell]` replaces it."""
    noise_dbm: Decibels | None = None
    """The same in dBm."""


class Channel(FileKeys):
    """Small-scale fading."""

    per_user = ("doppler_hz",)

    model: Annotated[Literal["rayleigh", "file"], AnyCase] = "rayleigh"
    """Where the channel comes from."""
    doppler_hz: EachNonNegative | None = None
    """Maximum Doppler shift. Given, fading is one continuous process through the drop, and 0 is a
    still channel. Absent, it is constant within an interval and independent between intervals."""

    @model_validator(mode="after")
    def _check(self) -> Self:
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
