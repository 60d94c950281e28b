"""The tables that describe the base station, the users and the channel between them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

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
    nearest,
    problem,
)

AXES = ("drop", "interval", "antenna", "user")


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
    per_user = ("noise_variance", "noise_dbm", "gain_db", "weights")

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


def _axis(value: Any) -> str | int:
    if isinstance(value, str):
        if value.lower() not in AXES:
            raise problem("", f' = "{value}" is no axis. {nearest(value, AXES)}')
        return value.lower()
    if isinstance(value, bool) or not isinstance(value, int) or value < 0:
        raise problem("", f" = {value!r} must be one of {', '.join(AXES)}, or an index from 0.")
    return value


class Channel(Table):
    """Small-scale fading."""

    model: Annotated[Literal["rayleigh", "file"], AnyCase] = "rayleigh"
    """Where the channel comes from."""
    path: str | None = None
    """The channel file, relative to the scenario file."""
    variable: str | None = None
    """The channel's name in the file; needed only where it holds several candidates."""
    axes: (
        tuple[Annotated[Any, PlainValidator(_axis, json_schema_input_type=str | int)], ...] | None
    ) = None
    """One entry per axis, in the order that the writing program shows them: `"drop"`,
    `"interval"`, `"antenna"`, `"user"`, or an index from 0 that picks one entry."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model != "file":
            self.refuse_unused(("path", "variable", "axes"), 'unless channel.model = "file"')
        elif self.path is None:
            raise problem("path", ' is missing. Name the channel file, as in path = "h.mat".')
        return self


class Carrier(Table):
    """The radio carrier."""

    frequency_ghz: Positive = 3.5
    """Centre frequency."""
    bandwidth_mhz: Positive = 20.0
    """Turns bit/s/Hz into bit/s, and sets the thermal noise of a `[cell]`."""


class Cell(Table):
    """Users placed around the base station, anew in each drop. Powers are then in watts."""

    radius_m: Positive = 150.0
    """Users are uniform over the ring between `min_distance_m` and this."""
    min_distance_m: Positive = 10.0
    """The least distance from the mast, along the ground."""
    base_station_height_m: NonNegative = 10.0
    """Height of the array."""
    user_height_m: NonNegative = 1.5
    """Height of the users."""
    path_loss: Annotated[Literal["log_distance"], AnyCase] = "log_distance"
    """The propagation model."""
    loss_at_1m_db: Decibels = 35.3
    """`log_distance`: the loss is this plus 10 · exponent · lg(distance / 1 m)."""
    path_loss_exponent: Annotated[NonNegative, Field(le=10)] = 3.76
    """`log_distance`: the exponent."""
    shadowing_db: Annotated[NonNegative, Field(le=30)] = 4.0
    """Standard deviation of log-normal shadowing."""
    user_noise_figure_db: Annotated[Decibels, Field(ge=0)] = 7.0
    """The users' noise is −174 dBm/Hz over the bandwidth, plus this."""
    base_station_noise_figure_db: Annotated[Decibels, Field(ge=0)] = 5.0
    """The same for the pilots."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_distance_m > self.radius_m:
            raise problem(
                "min_distance_m",
                f" = {self.min_distance_m:g}, but cell.radius_m is {self.radius_m:g}. "
                "Make the radius the larger.",
            )
        return self
