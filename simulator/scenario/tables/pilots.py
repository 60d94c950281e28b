"""The `[pilots]` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simulator.scenario.fields import (
    AnyCase,
    BuiltInName,
    Count,
    Decibels,
    EitherName,
    OwnName,
    Positive,
    Table,
)


class Pilots(Table):
    """Uplink training, at the start of each coherence interval."""

    either = (("power", "power_dbm"), ("noise_variance", "noise_dbm"))

    estimator: Annotated[
        Annotated[Literal["perfect", "ls", "mmse"], AnyCase, BuiltInName] | OwnName, EitherName
    ] = "perfect"
    """How the base station estimates the channel, or `module:Name` for your own estimator."""
    options: dict[str, Any] | None = None
    """The arguments of your own estimator's constructor."""
    length: Count | None = None
    """τ, in symbols. Default: one per user. With fewer, user k sends pilot k mod τ. In a network,
    the default is `reuse` times the users of a cell."""
    reuse: Count | None = None
    """In a network, the groups of cells that have orthogonal pilots. Default 1."""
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
        self.refuse_options("estimator", "options")
        if self.estimator == "perfect":
            self.refuse_unused(["target_snr_db"], 'with pilots.estimator = "perfect"')
        if self.target_snr_db is None:
            self.refuse_unused(["compensation"], "without pilots.target_snr_db")
        return self
