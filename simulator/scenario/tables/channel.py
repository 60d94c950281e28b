"""The `[channel]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    BuiltInName,
    Decibels,
    Degrees,
    EachNonNegative,
    EitherName,
    NonNegative,
    OwnName,
    problem,
)
from simulator.scenario.tables.channel_file import FileKeys

ANGULAR_SPREAD_DEG = 10.0
ELEVATION_SPREAD_DEG = 5.0
CDL_DEFAULTS = {"profile": "C", "delay_spread_ns": 100.0}


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


class Channel(FileKeys):
    """Small-scale fading."""

    per_user = ("doppler_hz",)

    model: Annotated[
        Annotated[
            Literal["rayleigh", "local_scattering", "tr38901", "cdl", "file"], AnyCase, BuiltInName
        ]
        | OwnName,
        EitherName,
    ] = "rayleigh"
    """Where the channel comes from, or `module:Name` for your own model. `tr38901` and `cdl` are
    the clustered models of 3GPP; the first needs `cell.path_loss = "uma"` or `"umi"`."""
    profile: Annotated[Literal["A", "B", "C", "D", "E"], BeforeValidator(_upper)] | None = None
    """`cdl`: which of the standard's tables. D and E have a direct ray. Default C."""
    options: dict[str, Any] | None = None
    """The arguments of your own model's constructor."""
    doppler_hz: EachNonNegative | None = None
    """Maximum Doppler shift. Given, fading is one continuous process through the drop, and 0 is a
    still channel. Absent, it is constant within an interval and independent between intervals."""
    angular_spread_deg: Degrees | None = None
    """`local_scattering`: standard deviation of the azimuth around each user's. Default 10."""
    elevation_spread_deg: Annotated[NonNegative, Field(le=90)] | None = None
    """The same for the elevation, with a planar array. Default 5."""
    delay_spread_ns: Annotated[NonNegative, Field(le=1e6)] | None = None
    """Of an exponential delay profile, which correlates the sub-bands; 0 is a flat channel.
    Default: independent sub-bands. For `cdl`, that of the profile, by default 100."""
    rician_k_db: Decibels | None = None
    """Power of the direct path over that of the scattered ones, for users in line of sight.
    Default: no direct path."""

    @property
    def clustered(self) -> bool:
        return self.model in ("tr38901", "cdl")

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
        if self.model != "cdl":
            self.refuse_unused(["profile"], 'unless channel.model = "cdl"')
        else:
            self.refuse_unused(["rician_k_db"], 'on "cdl", where the profile sets the direct ray')
        if self.model == "tr38901":
            reason = 'on "tr38901", which draws it for each link'
            self.refuse_unused(["rician_k_db", "delay_spread_ns"], reason)
        self.refuse_options("model", "options")
        if ":" in self.model:
            self.refuse_unused(["rician_k_db", "delay_spread_ns"], "on your own channel model")
        if self.model == "file":
            self.refuse_unused(["rician_k_db", "delay_spread_ns"], "on a channel file")
        if self.model != "file":
            self.refuse_unused(FileKeys.model_fields, 'unless channel.model = "file"')
        elif self.path is None:
            raise problem("path", ' is missing. Name the channel file, as in path = "h.mat".')
        return self
