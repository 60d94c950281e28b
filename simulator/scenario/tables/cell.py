"""The `[cell]` table: where users are, and what that does to their gain."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.errors import InputError
from simulator.scenario.fields import (
    AnyCase,
    Decibels,
    Flag,
    NonNegative,
    Number,
    Positive,
    Table,
    ZeroOrPositive,
    absent_if,
    problem,
)

Metres = Annotated[Number, Field(ge=-1e6, le=1e6)]
WallLoss = Annotated[Literal["materials", "fixed"], AnyCase]
Place = Annotated[tuple[Metres, ...], Field(min_length=2, max_length=2)]

_MODEL_DEFAULTS: dict[str, dict[str, Any]] = {
    "log_distance": {
        "base_station_height_m": 10.0,
        "loss_at_1m_db": 35.3,
        "path_loss_exponent": 3.76,
        "shadowing_db": 4.0,
        "shadowing_distance_m": 13.0,
    },
    "uma": {"base_station_height_m": 25.0, "line_of_sight": "random"},
    "umi": {"base_station_height_m": 10.0, "line_of_sight": "random"},
}


class Hotspot(Table):
    """A disc that holds a share of the users. The rest are uniform over the cell."""

    centre_m: Place
    """[x, y], with the mast at the origin and the array facing along x."""
    radius_m: Positive
    """Its users start uniformly within this distance."""
    share: Annotated[Positive, Field(le=1)]
    """Of all users. Hotspots take the lowest user numbers, in their order."""


class Cell(Table):
    """Users placed around the base station, anew in each drop. Powers are then in watts."""

    either = (("positions_m", "hotspots"),)
    per_user = ("positions_m",)

    radius_m: Annotated[Positive, Field(le=1e6)] = 150.0
    """Users start uniformly in the ring between `min_distance_m` and this, and stay in it."""
    min_distance_m: Positive = 10.0
    """The least distance from the mast, along the ground."""
    positions_m: tuple[Place, ...] | None = None
    """An [x, y] for each user, in place of random ones. The array faces along x."""
    hotspots: tuple[Hotspot, ...] | None = None
    base_station_height_m: NonNegative | None = None
    """Default 25 for `uma`, else 10."""
    user_height_m: NonNegative = 1.5
    """Height of the users."""
    path_loss: Annotated[Literal["log_distance", "uma", "umi"], AnyCase] = "log_distance"
    """`uma` and `umi` are the urban macro cell and street canyon of 3GPP TR 38.901."""
    line_of_sight: Annotated[Literal["random", "always", "never"], AnyCase] | None = None
    """`uma`, `umi`. Default `random`: by the model's probability."""
    loss_at_1m_db: Decibels | None = None
    """`log_distance`: the loss is this plus 10 · exponent · lg(distance / 1 m). Default 35.3."""
    path_loss_exponent: Annotated[NonNegative, Field(le=10)] | None = None
    """`log_distance`. Default 3.76."""
    shadowing_db: Annotated[NonNegative, Field(le=30)] | None = None
    """Standard deviation of log-normal shadowing. Default: 3GPP's, or 4 for `log_distance`."""
    shadowing_distance_m: ZeroOrPositive | None = None
    """Where its correlation falls to 1/e; 0 is independent for every user and site. Default:
    3GPP's, or 13 for `log_distance`."""
    indoor_share: Annotated[NonNegative, Field(le=1)] | None = None
    """`uma`, `umi`: the chance that a user is indoors, on a random floor. Default 0."""
    high_loss_share: Annotated[NonNegative, Field(le=1)] | None = None
    """The chance that such a building has coated glass, and a high loss. Default 0.5."""
    wall_loss: Annotated[WallLoss | None, absent_if("materials")] = None
    """`materials`, the default, is glass and concrete. `fixed` is 20 dB for every building, which
    TR 38.901 prescribes below 6 GHz (table 7.4.3-3)."""
    cars: Annotated[Flag | None, absent_if(False)] = None
    """Whether outdoor users sit in cars, and lose 9 ± 5 dB. Default false."""
    release: Annotated[Literal[16, 19] | None, absent_if(16)] = None
    """`uma`, `umi`: the release of TR 38.901. Default 16; 19 has newer clusters and coated
    glass."""
    user_noise_figure_db: Annotated[Decibels, Field(ge=0)] = 7.0
    """The users' noise is −174 dBm/Hz over the bandwidth, plus this."""
    base_station_noise_figure_db: Annotated[Decibels, Field(ge=0)] = 5.0
    """The same for the pilots."""

    @model_validator(mode="before")
    @classmethod
    def _model_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        model = str(data.get("path_loss", "log_distance")).strip().lower()
        fixed = str(data.get("wall_loss")).strip().lower() == "fixed"
        indoors = {"high_loss_share": 0.5} if "indoor_share" in data and not fixed else {}
        return _MODEL_DEFAULTS.get(model, {}) | indoors | data

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        reason = f'with cell.path_loss = "{self.path_loss}"'
        if (share := sum(hotspot.share for hotspot in self.hotspots or ())) > 1 + 1e-9:
            raise problem("hotspots", f" have shares that add up to {share:g}. Keep them within 1.")
        if self.indoor_share is None:
            self.refuse_unused(["high_loss_share", "wall_loss"], "without cell.indoor_share")
        if self.wall_loss == "fixed":
            self.refuse_unused(["high_loss_share"], 'with cell.wall_loss = "fixed"')
        if self.path_loss == "log_distance":
            self.refuse_unused(["line_of_sight", "indoor_share", "release"], reason)
            return self
        self.refuse_unused(["loss_at_1m_db", "path_loss_exponent"], reason)
        for key in ("base_station_height_m", "user_height_m"):
            if getattr(self, key) <= 1:
                raise problem(key, f" = {getattr(self, key):g}. It must be above 1 {reason}.")
        return self

    def check_ring(self, places: bool) -> None:
        """With `places`, also that the listed users and the hotspots lie in it."""
        if self.min_distance_m > self.radius_m:
            raise InputError(
                f"cell.min_distance_m = {self.min_distance_m:g}, but cell.radius_m is "
                f"{self.radius_m:g}. Make the radius the larger."
            )
        given = {f"positions_m[{k}]": (p, 0.0) for k, p in enumerate(self.positions_m or ())}
        for k, hotspot in enumerate(self.hotspots or ()):
            given[f"hotspots[{k}]"] = hotspot.centre_m, hotspot.radius_m
        for key, (place, reach) in given.items() if places else ():
            if fault := self.outside(place, reach):
                raise InputError(f"cell.{key}{fault}")

    def outside(self, place: tuple[float, ...], reach: float = 0.0) -> str | None:
        """The complaint about a place, or a disc around it, that is not in the ring."""
        distance = math.hypot(*place)
        if self.min_distance_m - reach / 2 <= distance <= self.radius_m:
            return None
        return (
            f" is {distance:g} m from the mast, but the cell reaches from {self.min_distance_m:g} "
            f"to {self.radius_m:g} m. Move it, or change cell.min_distance_m or cell.radius_m."
        )
