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
    absent_if,
)

HISTORY = 8
_Predictor = Annotated[
    Annotated[Literal["none", "wiener", "autoregressive"], AnyCase, BuiltInName] | OwnName,
    EitherName,
]


class Pilots(Table):
    """Uplink training, at the start of each coherence interval."""

    either = (("power", "power_dbm"), ("noise_variance", "noise_dbm"))

    estimator: Annotated[
        Annotated[Literal["perfect", "ls", "mmse"], AnyCase, BuiltInName] | OwnName, EitherName
    ] = "perfect"
    """How the base station estimates the channel, or `module:Name` for your own estimator."""
    options: dict[str, Any] | None = None
    """The arguments of your own estimator's constructor."""
    predictor: Annotated[_Predictor | None, absent_if("none")] = None
    """Predicts each downlink slot's channel from the latest estimates. `wiener` goes by each user's
    speed, and `autoregressive` by each link's own past. `module:Name` is your own predictor.
    Default `none`."""
    history: Annotated[Annotated[Count, Field(le=64)] | None, absent_if(HISTORY)] = None
    """How many of the latest pilot phases a predictor sees. Default 8."""
    predictor_options: dict[str, Any] | None = None
    """The arguments of your own predictor's constructor."""
    length: Count | None = None
    """τ, in symbols. Default: one per user and antenna. With fewer, user k sends pilot k mod τ.
    In a network, the default is `reuse` times that of a cell."""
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

    @property
    def phases(self) -> int:
        return self.history or HISTORY

    @model_validator(mode="before")
    @classmethod
    def _no_history(cls, data: Any) -> Any:
        """A sweep over predictors may include none."""
        if isinstance(data, dict) and str(data.get("predictor", "")).strip().lower() == "none":
            return {key: value for key, value in data.items() if key != "history"}
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.refuse_options("estimator", "options")
        self.refuse_options("predictor", "predictor_options")
        if self.predictor is None:
            self.refuse_unused(["history"], "without pilots.predictor")
        if self.estimator == "perfect":
            self.refuse_unused(["target_snr_db"], 'with pilots.estimator = "perfect"')
        if self.target_snr_db is None:
            self.refuse_unused(["compensation"], "without pilots.target_snr_db")
        return self
