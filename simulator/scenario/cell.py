"""The `[cell]` table: where users are, and what that does to their gain."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    Decibels,
    NonNegative,
    Positive,
    Table,
    problem,
)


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
